/* Where a decoder puts its samples. */
#ifndef IO_AUDIO_BLOCKS_H
#define IO_AUDIO_BLOCKS_H

#include "containers.h"
#include "io/base/storage.h"

typedef struct sound {
    int channels, rate;
    int64_t length;
    float *samples; /* [channels][length] */
} sound;

enum { AUDIO_BLOCK = 1 << 15 };

/* Takes `count` interleaved frames, which follow the s->length before them. All blocks but the last
 * hold AUDIO_BLOCK / channels. */
typedef bool (*block_taker)(void *user, const sound *s, const float *block, int64_t count);

typedef struct audio_blocks {
    sound *sound;
    block_taker take;
    void *user;
    float held[AUDIO_BLOCK];
    int64_t count;     /* frames in it */
    char trouble[200]; /* why the sound may not be whole, for a warning; or "" */
} audio_blocks;

/* The next part of a file has to be like the first. Else this notes the trouble. */
static inline bool blocks_accept(audio_blocks *b, int channels, int rate) {
    if (!b->sound->channels)
        *b->sound = (sound){.channels = channels, .rate = rate};
    if (b->sound->channels != channels || b->sound->rate != rate)
        snprintf(b->trouble, sizeof b->trouble,
                 "goes on with %d channel(s) at %d Hz, which is left out", channels, rate);
    return b->sound->channels == channels && b->sound->rate == rate;
}

/* Where the next frames go, and how many. */
static inline float *blocks_room(audio_blocks *b, int64_t *room) {
    *room = AUDIO_BLOCK / b->sound->channels - b->count;
    return b->held + b->count * b->sound->channels;
}

static inline bool blocks_add(audio_blocks *b, int64_t count, bool is_last) {
    b->count += count;
    if (!is_last && b->count < AUDIO_BLOCK / b->sound->channels)
        return true;
    TRY(b->take(b->user, b->sound, b->held, b->count));
    b->sound->length += b->count;
    b->count = 0;
    return true;
}

/* A part of a storage, for a library that reads through callbacks, so that pipes work for formats
 * that seek. */
typedef struct audio_source {
    const storage *data;
    int64_t start, size, position;
} audio_source;

static inline int64_t source_take(audio_source *s, void *out, int64_t count) {
    count = MIN(count, s->size - s->position);
    if (count <= 0 || !storage_read(s->data, s->start + s->position, count, out))
        return 0;
    s->position += count;
    return count;
}

#endif
