/* Collects a file's channels, which arrive apart and in blocks, and writes the file. */
#ifndef CLI_SINK_H
#define CLI_SINK_H

#include "io/audio/read.h"
#include "io/audio/write.h"
#include "io/base/storage.h"
#include "options/arguments.h"

typedef struct sink {
    const char *path;
    const arguments *args;
    int channels, rate;
    int64_t count;     /* samples, or frames, in each channel */
    int bins;          /* 0: audio; else a complex .npy */
    int rank;          /* of that */
    bool frames_first; /* its layout */
    bool mixed;        /* audio arrives interleaved, all as channel 0 */
    bool direct;       /* a long file that is mono or mixed is written as it arrives */
    storage spool;     /* the others wait here, channel after channel */
    audio_writer writer;
} sink;

/* Fill in the fields up to `mixed` first. Close it whether or not this succeeds. */
bool sink_open(sink *s);

/* Different channels may be written at once. A channel may start again at 0. */
bool sink_write(sink *s, int channel, int64_t first, int64_t count, const float *values);

/* As output_close. Warns of clipping. */
bool sink_close(sink *s, bool whole);

/* Writes a whole sound, as --format and --normalize say. */
bool sound_write(const char *path, const arguments *args, const sound *from);

#endif
