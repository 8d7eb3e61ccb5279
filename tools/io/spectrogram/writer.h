/* Writes a spectrogram by blocks of frames: as .npy, or with its convention as .npz or .png. A
 * single channel gets no axis. */
#ifndef IO_WRITER_H
#define IO_WRITER_H

#include "io/arrays/npz_write.h"
#include "io/base/output.h"
#include "spectrogram.h"

typedef struct spectrogram_writer {
    const char *path;
    const spectrogram *about; /* its sizes and its convention */
    bool complex;
    output_file out; /* of a .npy */
    member main;     /* of a .npz, until that is whole */
    float *decibels; /* of a picture, likewise */
    int64_t header;  /* bytes; 0 until the first block */
} spectrogram_writer;

/* values: [count][rows] floats, or pairs of floats. Fill in the fields up to `complex` first. */
bool spectrogram_put(spectrogram_writer *w, int channel, int64_t first, int64_t count,
                     const float *values);

/* As output_close. */
bool spectrogram_close(spectrogram_writer *w, bool whole);

/* All at once: [channels][frames][rows]. */
bool spectrogram_write(const char *path, const spectrogram *s, const float *values, bool complex);

/* Refuses an output's name unless it ends in .npy, .npz or .png. */
bool check_array_name(const char *path);

#endif
