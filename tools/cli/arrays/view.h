/* Reads a matrix within an array by frames. */
#ifndef CLI_VIEW_H
#define CLI_VIEW_H

#include "array.h"

/* One thread uses it at a time. */
typedef struct view {
    const array *array;
    int64_t offset, frames, frame_stride, row_stride;
    int rows;
    unsigned char *slab; /* frames of a file that were read ahead */
    int64_t slab_first, slab_frames, slab_room;
} view;

typedef enum reading {
    AS_REAL,  /* float: a complex number's magnitude */
    AS_PHASE, /* two floats: a real number is an angle in radians */
    AS_MASK   /* uint8_t: 1 unless zero */
} reading;

/* out: [frames][rows] */
bool view_read(view *v, reading how, int64_t first, int64_t frames, void *out);
void view_free(view *v);

#endif
