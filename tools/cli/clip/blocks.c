/* A part starts at a whole number of hops, so its frames lie exactly on the channel's. */
#include "blocks.h"

#include <assert.h>

enum {
    BLOCK_BINS = 1 << 20, /* the usual size of a block, in frames times bins */
    FEWEST_MARGINS = 4    /* a block is at least this many margins long, to bound the extra work */
};

/* How far, in samples, the padding at a signal's end can have an effect: a frame may reach n_fft
 * samples past the end, and mirrored padding reads as many again from before it. */
static int64_t padding_reach(const rephase_settings *convention) {
    return 2LL * convention->geometry->n_fft;
}

static int64_t margin_frames(const rephase_settings *convention) {
    return padding_reach(convention) / convention->geometry->hop + 2;
}

int64_t block_frames(const rephase_settings *convention) {
    return MAX(BLOCK_BINS / convention->bins, FEWEST_MARGINS * margin_frames(convention));
}

bool next_block(const rephase_settings *convention, int64_t frames, frame_block *block) {
    const int64_t margin = margin_frames(convention);
    block->first += block->count;
    assert(block->first <= frames);
    block->count = MIN(block_frames(convention), frames - block->first);
    block->before = MIN(margin, block->first);
    block->after = MIN(margin, frames - block->first - block->count);
    return block->count > 0;
}

/* The library checks its samples too, but would count them from the part's start. */
static bool check_finite(const float *samples, int64_t length, int64_t start) {
    for (int64_t i = 0; i < length; i++)
        if (!isfinite(samples[i]))
            return FAIL("sample %lld is NaN or Inf", (long long)(start + i));
    return true;
}

float *read_part(const spooled *audio, int channel, int64_t channel_length,
                 const rephase_settings *convention, const frame_block *block, int64_t *length) {
    const int64_t hop = convention->geometry->hop;
    const int64_t start = part_start(block) * hop;
    const int64_t enough = (part_frames(block) + 1) * hop + padding_reach(convention);
    *length = MIN(channel_length - start, enough);
    float *samples = allocate(*length, sizeof(float));
    if (samples && spooled_read(audio, channel, start, *length, samples) &&
        check_finite(samples, *length, start))
        return samples;
    free(samples);
    return NULL;
}

bool fail_from_frame(int64_t first) {
    const char *word = "frame ";
    if (strncmp(error_text(), word, strlen(word)) == 0) {
        char *rest;
        const long long frame = first + strtoll(error_text() + strlen(word), &rest, 10);
        set_error(error_status(), "%s%lld%s", word, frame, rest);
    }
    return false;
}
