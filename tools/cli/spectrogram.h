/* A spectrogram in a file: its array, what the axes are, and what the numbers mean. */
#ifndef CLI_SPECTROGRAM_H
#define CLI_SPECTROGRAM_H

#include "audio.h"
#include "convention.h"

typedef struct spectrogram {
    array array; /* always of rank 4: items, channels, and the two of the layout */
    int rank;    /* in the file, without the items */
    convention convention;
    int64_t items, frames;
    int channels, rows;
    bool rate_assumed;
} spectrogram;

/* Free it whether or not this succeeds. */
bool spectrogram_open(const char *path, const settings *flags, spectrogram *s);
void spectrogram_free(spectrogram *s);

view spectrogram_view(const spectrogram *s, int64_t item, int channel);

/* The same part of an array that gives a phase or a mask for each of the spectrogram's bins. An
 * array without items or channels serves them all. */
bool companion_view(const spectrogram *s, const array *companion, int64_t item, int channel,
                    view *v);

/* The first item, whole: [channels][frames][rows], or NULL. Free it. */
void *spectrogram_read(const spectrogram *s, reading how);

/* Writes [channels][frames][rows] floats, or pairs of floats, as .npy or with the convention as
 * .npz. A single channel gets no axis. */
bool spectrogram_write(const char *path, const convention *c, const float *values, bool complex,
                       int channels, int64_t frames);

/* Refuses an output's name unless it ends in .npy or .npz. */
bool check_array_name(const char *path);

#endif
