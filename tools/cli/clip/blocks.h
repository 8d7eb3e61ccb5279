/* Cuts an item into blocks of frames, each with enough frames around it that a transform of that
 * part gives the block what a transform of the whole would. */
#ifndef CLI_BLOCKS_H
#define CLI_BLOCKS_H

#include "io/audio/read.h"

typedef struct frame_block {
    int64_t first, count;  /* its own frames */
    int64_t before, after; /* the others of the part */
} frame_block;

/* The most of its own that a block has. */
int64_t block_frames(const rephase_settings *c);

/* The block after `b`, which starts zeroed; false past the item's `frames`. */
bool next_block(const rephase_settings *c, int64_t frames, frame_block *b);

static inline int64_t part_frames(const frame_block *b) {
    return b->before + b->count + b->after;
}

/* The samples under the part, of a channel that is padded with zeros to `*length`, which becomes
 * the part's. NULL on failure; free them. */
float *read_part(const spooled *audio, int channel, const rephase_settings *c, const frame_block *b,
                 int64_t *length);

/* For an error of the library's that starts with the number of a frame, counted from `first`: makes
 * it count from 0. Returns false. */
bool fail_from_frame(int64_t first);

#endif
