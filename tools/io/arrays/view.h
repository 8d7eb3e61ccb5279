/* Reads a matrix within an array by frames. */
#ifndef IO_VIEW_H
#define IO_VIEW_H

#include "array.h"
#include "slab.h"

/* Several threads may read it at once. The offset and the strides are in bytes. */
typedef struct view {
    const array *array;
    int64_t offset, frames, frame_stride, row_stride;
    int rows;
    slab *slabs;
} view;

typedef enum reading {
    AS_REAL,  /* float: a complex number's magnitude */
    AS_PHASE, /* two floats: a real number is an angle in radians */
    AS_MASK   /* uint8_t: 1 unless zero */
} reading;

/* out: [frames][rows] */
bool view_read(view *v, reading how, int64_t first, int64_t frames, void *out);

/* The first value, if they are all floats in memory; else NULL. */
const float *view_in_place(const view *v);

void view_free(view *v);

#endif
