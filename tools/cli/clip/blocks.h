/* Lets `analyze` and `measure` work through a long channel in blocks of frames, in memory that does
 * not grow with its length.
 *
 * The library's transforms take whatever they are given for a whole signal, and pad its ends. So a
 * block is transformed together with a margin of frames on each side, which takes up the effect of
 * that padding and is then thrown away. The block with its margins is called a part:
 *
 *     | before |        count        | after |
 *              ^ first
 *
 * The block's own frames then come out as they would from a transform of the whole channel. */
#ifndef CLI_BLOCKS_H
#define CLI_BLOCKS_H

#include "io/audio/read.h"

typedef struct frame_block {
    int64_t first, count;  /* the block's own frames */
    int64_t before, after; /* frames in the margins, which stop at the channel's ends */
} frame_block;

/* How many frames of its own each block but the last has. */
int64_t block_frames(const rephase_settings *convention);

/* Moves `block`, which starts zeroed, to the next block of a channel of `frames` frames. Returns
 * false when there is none. */
bool next_block(const rephase_settings *convention, int64_t frames, frame_block *block);

/* The channel's frame at which the part starts. */
static inline int64_t part_start(const frame_block *block) {
    return block->first - block->before;
}

static inline int64_t part_frames(const frame_block *block) {
    return block->before + block->count + block->after;
}

/* Reads the samples whose STFT starts with the part's frames, and sets `*length` to their number.
 * The channel is taken to have `channel_length` samples, with zeros past the audio's end. Returns
 * NULL with the error set if reading fails or a sample is not finite. Free the result. */
float *read_part(const spooled *audio, int channel, int64_t channel_length,
                 const rephase_settings *convention, const frame_block *block, int64_t *length);

/* Corrects this thread's error after the library has refused frames that start at frame `first` of
 * a channel. It counts from the first frame that it was given, so in a message that starts with
 * "frame N" this adds `first` to N. Returns false, as FAIL does. */
bool fail_from_frame(int64_t first);

#endif
