#include "blocks.h"

enum { BLOCK_BINS = 1 << 20 };

/* A frame may lie an FFT's length past a signal's end, and mirror as much again. */
static int64_t margin_of(const rephase_settings *c) {
    return 2LL * c->geometry->n_fft / c->geometry->hop + 2;
}

int64_t block_frames(const rephase_settings *c) {
    return MAX(BLOCK_BINS / c->bins, 4 * margin_of(c));
}

bool next_block(const rephase_settings *c, int64_t frames, frame_block *b) {
    const int64_t margin = margin_of(c);
    b->first += b->count;
    b->count = MIN(block_frames(c), frames - b->first);
    b->before = MIN(margin, b->first);
    b->after = MIN(margin, frames - b->first - b->count);
    return b->count > 0;
}

float *read_part(const spooled *audio, int channel, const rephase_settings *c, const frame_block *b,
                 int64_t *length) {
    const int64_t hop = c->geometry->hop;
    const int64_t start = (b->first - b->before) * hop;
    *length = MIN(*length - start, (part_frames(b) + 1) * hop + 2LL * c->geometry->n_fft);
    float *samples = allocate(*length, sizeof(float));
    bool read = samples && spooled_read(audio, channel, start, *length, samples);
    for (int64_t i = 0; read && i < *length; i++)
        read = isfinite(samples[i]) || FAIL("sample %lld is NaN or Inf", (long long)(start + i));
    if (read)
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
