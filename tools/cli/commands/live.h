/* The two ends of --stream: raw float32 in, and raw PCM or an audio file out. */
#ifndef CLI_LIVE_H
#define CLI_LIVE_H

#include "io/audio/write.h"
#include "options/arguments.h"

/* A stream or a stretcher. */
typedef struct live_filter {
    void *handle;
    int width;    /* floats in one unit of input: a frame, or a sample of each channel */
    int channels; /* of the output */
    int rate;
    rephase_status (*push)(void *handle, const float *units, int64_t count, int64_t *taken);
    int64_t (*pull)(void *handle, float *audio, int64_t room);
    void (*flush)(void *handle);
    bool inverts; /* so that an odd level is a sign of wrong settings */
} live_filter;

/* Refuses the options that a stream cannot honour, and gives the others. */
bool stream_options(const arguments *args, rephase_stream_options *options);

/* An input that is no raw file. */
typedef struct live_input {
    void *handle;
    int64_t count; /* units */
    bool (*read)(void *handle, int64_t first, int64_t count, float *units);
} live_input;

/* Runs the input, or for NULL the raw input file, through the filter to -o. */
bool run_live(const arguments *args, const live_filter *e, const live_input *from);

#endif
