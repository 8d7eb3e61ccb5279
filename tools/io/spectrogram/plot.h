/* Resamples a plot's levels onto an STFT, for picture.c.
 *
 * In a plot a pixel is not one bin of one frame. The caller's `duration`, `freq_axis`, `fmin` and
 * `fmax` say where each pixel lies. The sound comes out best under the STFT that was drawn, so
 * unless the caller gives one, that is estimated from the levels (plot_texture.h). */
#ifndef IO_PLOT_H
#define IO_PLOT_H

#include "io/arrays/array.h"

/* The program that drew a plot, as far as its colour map tells. */
typedef enum plot_maker { BY_MATPLOTLIB, BY_LIBROSA, BY_SOX, BY_FFMPEG } plot_maker;

/* The STFT that a plot was resampled onto. All zero stands for no plot. */
typedef struct plot_grid {
    int n_fft, hop;
    bool n_fft_is_estimated; /* and not the caller's */
    int n_mels;              /* 0 for linear bins */
    int64_t length;          /* in samples */
    char axis[80]; /* what its height was taken for, such as "a linear axis from 0 to 8000 Hz" */
} plot_grid;

/* Whether the caller's settings, or their preset, make a plot's rows mel bands. */
bool plot_is_mel(const rephase_settings *given, bool *is_mel);

/* Replaces `levels`, float32 (channels, height, width) with the bottom line first, by those of the
 * grid, (channels, rows, frames). `line_width` is that of the axes that were cut off around them.
 * Without a `duration`, a column of pixels is a hop if that is given, and otherwise 10 ms. */
bool plot_resample(const rephase_settings *given, plot_maker maker, int line_width, array *levels,
                   plot_grid *grid);

/* Sets the grid's options in `*settings`, which it makes if they are NULL. */
bool plot_settings(const plot_grid *grid, rephase_settings **settings);

#endif
