/* Writes a spectrogram by blocks of frames: as .npy, or with its settings as .npz or .png, by the
 * name's extension. A single channel gets no axis. The file appears only when it is whole. This is
 * the counterpart of spectrogram.h. */
#ifndef IO_WRITER_H
#define IO_WRITER_H

#include "io/arrays/npz_write.h"
#include "io/base/output.h"
#include "spectrogram.h"

/* Set the first three fields and zero the rest. It serves one thread at a time. */
typedef struct spectrogram_writer {
    const char *path;
    const spectrogram *about; /* for its sizes, its convention and `secret`; its array is unused */
    bool complex;             /* a value is a pair of floats; not for a picture */
    output_file out;          /* of a .npy */
    npz_member main;          /* of a .npz: the array's bytes, until the archive is written */
    float *decibels;          /* of a picture: all its values, until it is written */
    int64_t header;           /* bytes of the .npy header; 0 until the first block */
} spectrogram_writer;

/* Writes `count` frames of a channel from frame `first` on, in any order of calls. values:
 * [count][rows], whatever the file's layout. An error starts with the path. */
bool spectrogram_put(spectrogram_writer *w, int channel, int64_t first, int64_t count,
                     const float *values);

/* Frees the writer. If `whole`, it finishes the file and returns whether that succeeded. If not, it
 * discards the file, leaves the error as it is, and returns false. */
bool spectrogram_close(spectrogram_writer *w, bool whole);

/* Writes a file at once, from values [channels][frames][rows]. */
bool spectrogram_write(const char *path, const spectrogram *s, const float *values, bool complex);

/* Refuses an output's name unless it ends in .npy, .npz or .png, or is a stream, which gets
 * .npy. */
bool check_array_name(const char *path);

#endif
