#include "synthesis.h"

enum { QUEUED_HOPS = 16 };

rephase_status rp_synthesis_create(const rephase_geometry *geometry, int channels,
                                   rp_synthesis *s) {
    *s = (rp_synthesis){.channels = channels};
    RP_TRY(rephase_transform_create(geometry, &s->transform));
    const rp_geometry *g = &s->transform->g;
    RP_TRY(rp_check_overlap(g));
    s->capacity = (int64_t)QUEUED_HOPS * g->hop + RP_MAX(-g->front_pad, 0);
    s->sums = rp_alloc(g->win_length, channels * sizeof(float));
    s->queue = rp_alloc(s->capacity, channels * sizeof(float));
    return s->sums && s->queue ? REPHASE_OK : RP_NO_MEMORY();
}

void rp_synthesis_free(rp_synthesis *s) {
    rephase_transform_destroy(s->transform);
    rp_free(s->sums);
    rp_free(s->queue);
}

void rp_synthesis_reset(rp_synthesis *s) {
    memset(s->sums, 0, sizeof(float) * s->channels * s->transform->g.win_length);
    s->queued = s->frames = s->steps = s->written = 0;
}

bool rp_synthesis_has_room(const rp_synthesis *s) {
    return s->queued + s->transform->g.hop <= s->capacity;
}

void rp_synthesis_add(rp_synthesis *s, int channel, const float *spectrum) {
    const rp_geometry *g = &s->transform->g;
    const float *frame = rp_invert_frame(s->transform, spectrum);
    float *restrict sums = s->sums + (ptrdiff_t)channel * g->win_length;
    for (int n = 0; n < g->win_length; n++)
        sums[n] += g->synthesis_f[n] * frame[n];
}

void rp_synthesis_step(rp_synthesis *s, bool tail, int64_t length) {
    const rp_geometry *g = &s->transform->g;
    const int64_t start = s->steps * g->hop - g->front_pad;
    const bool edge = tail || s->steps < g->overlap - 1;
    s->frames += !tail;
    if (!edge && s->channels == 1 && s->written == start && start + g->hop <= length) {
        memcpy(s->queue + s->queued, s->sums, g->hop * sizeof(float));
        s->written += g->hop;
        s->queued += g->hop;
    }
    for (; s->written < RP_MIN(start + g->hop, length); s->written++, s->queued++) {
        const int64_t n = s->written - start; /* negative: before the first window */
        const float gain =
            edge && n >= 0 ? rp_edge_gain(g, s->steps, s->frames, (int)n, RP_FLOOR_SMOOTH) : 1;
        for (int64_t channel = 0; channel < s->channels; channel++)
            s->queue[s->queued * s->channels + channel] =
                n >= 0 ? gain * s->sums[channel * g->win_length + n] : 0;
    }
    for (ptrdiff_t channel = 0; channel < s->channels; channel++) {
        float *sums = s->sums + channel * g->win_length;
        memmove(sums, sums + g->hop, (g->win_length - g->hop) * sizeof(float));
        memset(sums + g->win_length - g->hop, 0, g->hop * sizeof(float));
    }
    s->steps++;
}

int64_t rp_synthesis_take(rp_synthesis *s, float *audio, int64_t room) {
    const int64_t count = RP_MIN(room, s->queued);
    const size_t size = s->channels * sizeof(float);
    memcpy(audio, s->queue, count * size);
    s->queued -= count;
    memmove(s->queue, s->queue + count * s->channels, s->queued * size);
    return count;
}
