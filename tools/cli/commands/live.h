/* The input and output of --stream, which `invert` (stream.c) and `stretch` share. It pushes input
 * into a filter as it arrives, and writes whatever can be pulled out, all on the calling thread.
 *
 * Input is raw float32 in this machine's byte order, or comes from a file that the caller has
 * opened. Output is an audio file if -o is a file with such an extension. Otherwise it is raw,
 * little-endian samples in --format, which a pipe or a device gets without delay. */
#ifndef CLI_LIVE_H
#define CLI_LIVE_H

#include "io/audio/write.h"
#include "options/arguments.h"

/* A rephase_stream or a rephase_stretcher. Its input comes in units: a frame for a stream, and one
 * sample of each channel for a stretcher. The functions behave as rephase_stream_push, _pull and
 * _flush do. */
typedef struct live_filter {
    void *handle;
    int width;    /* floats in a unit */
    int channels; /* of the output, which is interleaved */
    int rate;     /* of the output, in Hz */
    rephase_status (*push)(void *handle, const float *units, int64_t count, int64_t *taken);
    int64_t (*pull)(void *handle, float *audio, int64_t room);
    void (*flush)(void *handle);
    bool inverts; /* its input is a spectrogram, so an odd level is a sign of wrong settings */
} live_filter;

/* An input that is not raw, such as a .npy or a .wav file. */
typedef struct live_input {
    void *handle;
    int64_t count; /* units in all */
    /* Reads units [count][width]. On failure it sets the error. */
    bool (*read)(void *handle, int64_t first, int64_t count, float *units);
} live_input;

/* Gives the stream's options from the command line, and refuses flags that a stream cannot
 * honour. */
bool stream_options(const arguments *args, rephase_stream_options *options);

/* Runs all of `input` through the filter to -o, and prints the warnings and --json. If `input` is
 * NULL, the command line's input is read as raw units. After a failure a file is dropped, but what
 * a pipe has got stays sent. Errors name the input or the output. */
bool run_live(const arguments *args, const live_filter *filter, const live_input *input);

#endif
