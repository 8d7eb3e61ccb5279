/* Adds, drops and moves the axes of an array, by changing its shape and strides; no value moves.
 * spectrogram.c brings each array into one form with these. Which axes hold channels, or the parts
 * of complex numbers, is the library's decision (<rephase/axes.h>). */
#ifndef IO_AXES_H
#define IO_AXES_H

#include "io/arrays/view.h"

/* Inserts an axis of size 1, which gets the number `at`. The rank must be below MAX_RANK. */
void insert_axis(array *a, int at);

/* Leaves only entry 0 of an axis. */
void remove_axis(array *a, int at);

/* What was done to an array, to bring it into the usual form. */
typedef struct arrangement {
    int given_rank;     /* before that */
    bool has_parts;     /* an axis held real and imaginary parts */
    int parts_axis;     /* which one */
    bool channels_last; /* the last axis held the channels */
    bool frames_first;  /* the two before it were evidently (frames, rows) */
} arrangement;

/* Merges a numeric array's parts and moves its channels forward, where the library finds any. The
 * first `leading` axes count items or patches, and stay as they are. */
bool arrange_axes(array *a, const rephase_settings *given, int leading, arrangement *done);

/* Does the same to an array with a value for each of the other's, such as a mask, as far as it has
 * those axes too. `channels` are the other's. */
void arrange_alike(array *a, const arrangement *done, int channels);

#endif
