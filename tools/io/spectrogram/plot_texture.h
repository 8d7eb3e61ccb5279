/* What a plot's levels tell of the spectrogram that was drawn: how many cells it had, how long its
 * window was, and how many decibels its colours span. plot.c and picture.c ask this. */
#ifndef IO_PLOT_TEXTURE_H
#define IO_PLOT_TEXTURE_H

#include "io/base/common.h"

/* One channel's levels, with the lowest frequency first. */
typedef struct level_matrix {
    const float *levels; /* [size[ALONG_FREQUENCY]][size[ALONG_TIME]] */
    int64_t size[2];
} level_matrix;

typedef enum plot_axis { ALONG_FREQUENCY, ALONG_TIME } plot_axis;

/* Maps a place along an axis to one among the cells, both from 0 to 1. */
typedef double cell_place(double place, const void *context);

/* The cells that show as blocks of pixels along an axis. */
typedef struct cell_grid {
    int count;      /* 0: none show */
    double clarity; /* from 0 to 1 */
    double shift;   /* how far along they lie from where the ends would put them, in cells */
} cell_grid;

/* `hidden` pixels of the plot lie beyond each end of the levels. If `place` is NULL, the cells are
 * taken to be of one size. */
cell_grid find_cells(level_matrix values, plot_axis axis, double hidden, cell_place *place,
                     const void *context);

/* The distance in pixels, along an axis, at which the levels' fine texture has lost half of its
 * correlation. It is about 0.5 if neighbouring pixels are independent. */
double correlation_length(level_matrix values, plot_axis axis);

/* The decibels from level 0 to level `top`, to within about a quarter, for a plot of an FFT's bins.
 * It is 0 if there is no texture to tell by. */
double estimate_span_db(level_matrix values, double top);

#endif
