/* What the decoders in decode.c and mp3.c share: the way out for their samples, and the way in for
 * their bytes.
 *
 * A decoder produces samples in runs of any length. audio_blocks gathers them into blocks of one
 * size, and hands each to a block_taker, of which read.c has two. In this folder a length or a
 * count is in samples of each channel, unless it says otherwise. */
#ifndef IO_AUDIO_BLOCKS_H
#define IO_AUDIO_BLOCKS_H

#include "containers.h"
#include "io/base/storage.h"

#include <assert.h>

typedef struct sound {
    int channels;
    int rate;       /* in Hz */
    int64_t length; /* samples of each channel */
    float *samples; /* [channels][length], with full scale at +-1; NULL if they are elsewhere */
} sound;

enum { AUDIO_BLOCK = 1 << 15 }; /* floats in a block, of all channels together */

/* The length of a full block. */
static inline int64_t blocks_length(int channels) {
    return AUDIO_BLOCK / channels;
}

/* Takes block[count][channels], which is valid only during the call. s->length is the length of all
 * blocks before it. Each block is full but the last, which may even be empty. To stop the decoding,
 * it sets the error and returns false. */
typedef bool (*block_taker)(void *user, const sound *s, const float *block, int64_t count);

typedef struct audio_blocks {
    sound *sound; /* starts zeroed; gets the format, and the length of the blocks handed over */
    block_taker take;
    void *user;              /* for `take` */
    float held[AUDIO_BLOCK]; /* the block that is being filled: [count][channels] */
    int64_t count;
    char trouble[200]; /* why the sound may not be whole, as in "is cut off"; or "" */
} audio_blocks;

/* A decoder calls this at the start of each part of a file. The first part sets the sound's format.
 * For a later one that differs, this notes the trouble and returns false, but sets no error: the
 * sound ends there. */
static inline bool blocks_accept(audio_blocks *blocks, int channels, int rate) {
    if (blocks->sound->channels == 0)
        *blocks->sound = (sound){.channels = channels, .rate = rate};
    if (blocks->sound->channels == channels && blocks->sound->rate == rate)
        return true;
    snprintf(blocks->trouble, sizeof blocks->trouble,
             "goes on with %d channel(s) at %d Hz, which is left out", channels, rate);
    return false;
}

/* Returns where the decoder puts its next samples, as [*room][channels]. `*room` is at least 1. */
static inline float *blocks_room(audio_blocks *blocks, int64_t *room) {
    *room = blocks_length(blocks->sound->channels) - blocks->count;
    assert(*room > 0);
    return blocks->held + blocks->count * blocks->sound->channels;
}

/* Counts what the decoder has put there, and hands the block over if it is full or the last. */
static inline bool blocks_add(audio_blocks *blocks, int64_t count, bool is_last) {
    const int64_t full = blocks_length(blocks->sound->channels);
    blocks->count += count;
    assert(blocks->count <= full);
    if (!is_last && blocks->count < full)
        return true;
    TRY(blocks->take(blocks->user, blocks->sound, blocks->held, blocks->count));
    blocks->sound->length += blocks->count;
    blocks->count = 0;
    return true;
}

/* A range of a storage, which libsndfile or libmpg123 reads through callbacks as if it were a whole
 * file. They can seek in it even if the input was a pipe. */
typedef struct audio_source {
    const storage *data;
    int64_t start, size; /* the range, in bytes */
    int64_t position;    /* of the next read, from `start` */
} audio_source;

/* Reads up to `count` bytes, and returns how many: 0 at the end, and on a failure. */
static inline int64_t source_take(audio_source *source, void *out, int64_t count) {
    count = MIN(count, source->size - source->position);
    if (count <= 0 || !storage_read(source->data, source->start + source->position, count, out))
        return 0;
    source->position += count;
    return count;
}

#endif
