/* `sums` is one window long. Each hop moves its first samples into the queue, and shifts the others
 * down to make room for the next frame. */
#include "synthesis.h"

#include <assert.h>

enum { QUEUED_HOPS = 16 };

rephase_status rp_synthesis_create(const rephase_geometry *geometry, int channels,
                                   rp_synthesis *s) {
    *s = (rp_synthesis){.channels = channels};
    RP_TRY(rephase_transform_create(geometry, &s->transform));
    const rp_geometry *g = &s->transform->g;
    RP_TRY(rp_check_overlap(g));
    /* If the first window starts inside the signal, the first hop also queues the silence before
     * it. */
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
    s->queued = 0;
    s->frames = 0;
    s->hops = 0;
    s->written = 0;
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

/* Queues the present hop's samples that lie in the signal. `is_edge` says that some of the frames
 * that would overlap there do not exist, so that the sums need a gain. */
static void queue_hop(rp_synthesis *s, bool is_edge, int64_t length) {
    const rp_geometry *g = &s->transform->g;
    const int64_t start = s->hops * g->hop - g->front_pad; /* the time of sums[0] in the signal */
    const int64_t end = RP_MIN(start + g->hop, length);
    const int64_t count = RP_MAX(end - s->written, 0);
    assert(s->queued + count <= s->capacity);
    float *out = s->queue + s->queued * s->channels;
    if (!is_edge && s->channels == 1 && s->written == start) {
        memcpy(out, s->sums, count * sizeof(float));
    } else {
        for (int64_t i = 0; i < count; i++) {
            const int64_t n = s->written + i - start;
            const bool is_covered = n >= 0; /* or it lies before the first window */
            float gain = 1;
            if (is_edge && is_covered)
                gain = rp_edge_gain(g, s->hops, s->frames, (int)n, RP_FLOOR_SMOOTH);
            for (int64_t channel = 0; channel < s->channels; channel++)
                out[i * s->channels + channel] =
                    is_covered ? gain * s->sums[channel * g->win_length + n] : 0;
        }
    }
    s->written += count;
    s->queued += count;
}

/* Moves `sums` on to the next frame's window. */
static void advance(rp_synthesis *s) {
    const rp_geometry *g = &s->transform->g;
    for (ptrdiff_t channel = 0; channel < s->channels; channel++) {
        float *sums = s->sums + channel * g->win_length;
        memmove(sums, sums + g->hop, (g->win_length - g->hop) * sizeof(float));
        memset(sums + g->win_length - g->hop, 0, g->hop * sizeof(float));
    }
    s->hops++;
}

void rp_synthesis_end_frame(rp_synthesis *s, int64_t length) {
    assert(s->frames == s->hops); /* no frame follows the tail */
    const bool lacks_earlier_frames = s->hops < s->transform->g.overlap - 1;
    s->frames++;
    queue_hop(s, lacks_earlier_frames, length);
    advance(s);
}

void rp_synthesis_step_tail(rp_synthesis *s, int64_t length) {
    queue_hop(s, true, length);
    advance(s);
}

int64_t rp_synthesis_take(rp_synthesis *s, float *audio, int64_t room) {
    const int64_t count = RP_MIN(room, s->queued);
    const size_t size = s->channels * sizeof(float);
    memcpy(audio, s->queue, count * size);
    s->queued -= count;
    memmove(s->queue, s->queue + count * s->channels, s->queued * size);
    return count;
}
