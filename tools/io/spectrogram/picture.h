/* Turns a picture's pixels into a spectrogram's values, and says what they are taken for. */
#ifndef IO_PICTURE_H
#define IO_PICTURE_H

#include "io/arrays/array.h"

/* Whether it came from a picture, or is one's pixels: its last axis is 3 or 4 bytes. */
bool is_picture(const array *a);

typedef struct picture_reading {
    char *options;    /* "name=value ...", which the caller's override; free it */
    bool is_guess;    /* the picture has no scale or level of its own */
    char remark[200]; /* what was assumed, for a notice; or "" */
    bool is_upside_down;
} picture_reading;

/* Replaces the array by (channels, rows, frames), with the lowest row first and the pixels' own
 * unit. `given` are the caller's settings. */
bool picture_read(array *a, const rephase_settings *given, picture_reading *r);

#endif
