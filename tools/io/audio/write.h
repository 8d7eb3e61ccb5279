/* Writes audio files, through libsndfile. The path's extension chooses the container. A file
 * appears whole or not at all (base/output.h), and equal samples always give equal bytes, however
 * they are divided among calls. The usual form is:
 *
 *     audio_writer w;
 *     return audio_close(&w, audio_open(&w, path, ...) && audio_write(&w, samples, length));
 *
 * Lengths are in samples of each channel. Errors do not name the file. */
#ifndef IO_WRITE_H
#define IO_WRITE_H

#include "containers.h"
#include "io/base/output.h"
#include "samples.h"

/* The words of --format, and in the same order their values. Ogg is always Vorbis, whichever is
 * given. */
#define SAMPLE_FORMATS "pcm16|pcm24|float"
typedef enum sample_format { PCM16, PCM24, FLOAT32 } sample_format;

/* The length of a stream whose end is not known yet. */
#define UNKNOWN_LENGTH (-1)

/* libsndfile's format for such a file; or 0, with the error set, if there is none. It touches no
 * file, so it can check an output before any work. A pipe without an extension gets WAV. WAV ends
 * at 4 GiB, so a longer file gets RF64. So does one of UNKNOWN_LENGTH, which audio_close then turns
 * into plain WAV if it fits. */
int audio_format(const char *path, sample_format format, int channels, int rate, int64_t length);

/* Callers may read `clipped` and `level`, also after audio_close. */
typedef struct audio_writer {
    output_file out;
    SNDFILE *file;        /* writes into `out` */
    sample_format format; /* in which libsndfile gets the samples */
    int container;        /* SF_FORMAT_WAV, SF_FORMAT_FLAC, ... */
    int channels;
    /* Ogg only, else NULL: samples that wait for a full block. The Vorbis encoder's bytes depend on
     * the sizes of the writes, so those are made equal. */
    float *held;
    int held_count;    /* floats in `held` */
    int64_t clipped;   /* samples of all channels at or beyond +-1; 0 for floats and for Ogg */
    audio_level level; /* of the samples as they were given */
    bool failed;       /* a write has failed and set the error; libsndfile overlooks some */
} audio_writer;

/* Starts a file. `rate` is in Hz. `length` serves only to choose the container, and may be
 * UNKNOWN_LENGTH. libsndfile keeps the address of `w`, so it must not move. Call audio_close
 * whether or not this succeeds. */
bool audio_open(audio_writer *w, const char *path, sample_format format, int channels, int rate,
                int64_t length);

/* Appends samples[count][channels], with full scale at +-1. */
bool audio_write(audio_writer *w, const float *samples, int64_t count);

/* Finishes the file and gives it its name if `whole`, and else drops it and leaves the error as it
 * is. Returns whether the file is there. With `whole` false, `w` may also be a zeroed struct. */
bool audio_close(audio_writer *w, bool whole);

#endif
