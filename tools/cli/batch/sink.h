/* Turns results into one output file: audio, or a complex spectrogram as .npy.
 *
 * The solver delivers each channel on its own, in blocks and perhaps from different threads, while
 * a file holds its channels interleaved. So a sink usually collects everything in a spool (memory,
 * or a scratch file if it is large), and writes the file when it is closed. That also lets
 * --normalize see the peak first. Only long audio that arrives in the file's own order is written
 * directly. Either way the file appears whole or not at all (io/base/output.h). */
#ifndef CLI_SINK_H
#define CLI_SINK_H

#include "io/audio/read.h"
#include "io/audio/write.h"
#include "io/base/storage.h"
#include "options/arguments.h"

typedef struct sink {
    /* The caller fills in these, and zeroes the others. */
    const char *path;      /* not owned */
    const arguments *args; /* for --format and --normalize */
    int channels;
    int rate;           /* Hz */
    int64_t count;      /* samples, or frames, in each channel */
    int bins;           /* 0: the output is audio. Else it is a spectrogram with this many bins. */
    int rank;           /* a spectrogram's axes: 3 with one for the channels, else 2 */
    bool frames_first;  /* a spectrogram's last axes are (frames, bins), not (bins, frames) */
    bool channels_last; /* a spectrogram's channels come after those two, not before them */
    bool interleaved;   /* audio arrives as [samples][channels], all of it as channel 0 */

    bool direct;         /* there is no spool: blocks go straight to `writer` */
    storage spool;       /* [channels][count], or if `interleaved` [count][channels] */
    audio_writer writer; /* its `clipped` and `level` may be read after sink_close */
} sink;

/* Checks that the file's type can hold the audio, and makes room for the spool. The output itself
 * is not touched yet. Close the sink whether or not this succeeds, and do not move it till then. */
bool sink_open(sink *s);

/* Takes `count` samples, or frames of `bins` complex numbers, from position `first` of a channel.
 * Different threads may write different channels at once. One channel's blocks must come one at a
 * time and in order, but may start again at 0, as they do when the CPU takes over from a GPU. */
bool sink_write(sink *s, int channel, int64_t first, int64_t count, const float *values);

/* If `whole`, writes and publishes the file, and warns of clipping. Otherwise drops it, and leaves
 * this thread's error as it is. Returns whether the file was published. No write may be under way.
 * A sink that was filled in but never opened may be closed with `whole` false. */
bool sink_close(sink *s, bool whole);

/* Writes a sound that is in memory, as --format and --normalize say. An error names the path. */
bool sound_write(const char *path, const arguments *args, const sound *from);

#endif
