#include "expander.h"

#include "start/start.h"

#include <assert.h>

/* A frame's exponent is a multiple of this, so sounds within 2^this of 1 are not scaled at all. */
enum { EXPONENT_STEP = 32 };

rp_expander_delay rp_expander_delay_for(const rp_model *model, int lookahead) {
    /* PGHI, and then the network, gain more from a frame of look-ahead than the block's projections
     * do, as long as those keep one. A block that sweeps keeps all of it. */
    const int spare = model->mel ? RP_MAX(lookahead - 1, 0) : 0;
    const int pghi = RP_MIN(spare, 1);
    const int context = rp_predicts_detail(model) ? RP_NETWORK_CONTEXT : 0;
    return (rp_expander_delay){.pghi = pghi, .network = RP_MIN(spare - pghi, context)};
}

rephase_status rp_expander_create(const rp_mel *mel, const rp_block *block, rp_expander_delay delay,
                                  rp_expander *e) {
    const rp_model *model = &block->model;
    e->mel = mel;
    e->detail = rp_predicts_detail(model) ? model->detail : NULL;
    e->convolve = block->backend->convolve;
    e->bins = model->geometry->bins;
    e->pitch = model->record.pitch;
    e->delay = delay;
    for (rp_expanded *frame = e->ring; frame < e->ring + RP_NETWORK_FRAMES; frame++) {
        frame->bands = rp_alloc(mel->bands, sizeof(float));
        frame->magnitudes = rp_alloc(e->pitch, sizeof(float));
        frame->phase = rp_alloc(e->bins, 2 * sizeof(float));
        if (!frame->bands || !frame->magnitudes || !frame->phase)
            return RP_NO_MEMORY();
    }
    e->bands = rp_alloc(mel->bands, sizeof(float));
    e->magnitudes = rp_alloc(e->pitch, sizeof(float));
    e->next = rp_alloc(e->pitch, sizeof(float));
    e->scratch = rp_alloc(e->pitch + mel->bands, sizeof(float));
    return e->bands && e->magnitudes && e->next && e->scratch ? REPHASE_OK : RP_NO_MEMORY();
}

void rp_expander_free(rp_expander *e) {
    for (rp_expanded *frame = e->ring; frame < e->ring + RP_NETWORK_FRAMES; frame++) {
        rp_free(frame->bands);
        rp_free(frame->magnitudes);
        rp_free(frame->phase);
    }
    rp_free(e->bands);
    rp_free(e->magnitudes);
    rp_free(e->next);
    rp_free(e->scratch);
}

void rp_expander_reset(rp_expander *e) {
    e->kept = 0;
    e->detailed = 0;
    e->given = 0;
}

static rp_expanded *frame_at(rp_expander *e, int64_t frame) {
    assert(frame >= 0 && frame <= e->kept && frame >= e->kept - RP_NETWORK_FRAMES);
    return &e->ring[frame % RP_NETWORK_FRAMES];
}

/* to = from * 2^exponent */
static void copy_scaled(const float *from, int count, int exponent, float *to) {
    const float factor = ldexpf(1, exponent);
    for (int i = 0; i < count; i++)
        to[i] = from[i] * factor;
}

const float *rp_expander_expand(rp_expander *e, const float *bands) {
    /* So the frame that this one replaces in the ring is no longer needed. */
    assert(e->kept - e->detailed <= e->delay.network && e->detailed - e->given <= e->delay.pghi);
    rp_expanded *frame = frame_at(e, e->kept);
    float peak = 0;
    rp_survey(bands, e->mel->bands, &peak);
    frame->exponent = isnormal(peak) ? ilogbf(peak) / EXPONENT_STEP * EXPONENT_STEP : 0;
    copy_scaled(bands, e->mel->bands, -frame->exponent, frame->bands);
    rp_mel_expand(e->mel, frame->bands, frame->magnitudes, e->pitch, e->scratch);
    copy_scaled(frame->magnitudes, e->bins, frame->exponent, e->magnitudes);
    return e->magnitudes;
}

void rp_expander_keep(rp_expander *e, const float *phase) {
    rp_expanded *frame = frame_at(e, e->kept);
    e->kept++;
    frame->has_phase = phase != NULL;
    if (phase)
        memcpy(frame->phase, phase, 2 * sizeof(float) * e->bins);
    if (!e->detail)
        return;
    rp_network_take_logs(frame->magnitudes, e->bins, &frame->logs);
    for (int i = 0; i < RP_PATCH_BINS; i++)
        for (int patch = 0; patch < RP_PATCHES; patch++)
            frame->logs.of[i][patch] += (float)(frame->exponent * RP_ACTIVATION_UNIT);
}

static void add_detail(rp_expander *e, int64_t number) {
    rp_expanded *frame = frame_at(e, number);
    const rp_network_logs *frames[RP_NETWORK_FRAMES];
    for (int k = 0; k < RP_NETWORK_FRAMES; k++)
        frames[k] = &frame_at(e, RP_CLAMP(number + k - RP_NETWORK_CONTEXT, 0, e->kept - 1))->logs;
    rp_network_run(frames, &e->detail->settings, e->convolve, &e->network);
    rp_detail_apply(e->detail, &e->network, frame->magnitudes, &frame->slopes);
    for (int update = 0; update < RP_DETAIL_UPDATES; update++)
        rp_mel_update(e->mel, frame->bands, frame->magnitudes, e->pitch, e->scratch);
}

bool rp_expander_take(rp_expander *e, bool ended, rp_block_frame *out) {
    const rp_expander_delay delay = ended ? (rp_expander_delay){0} : e->delay;
    for (; e->detailed < e->kept - delay.network; e->detailed++)
        if (e->detail)
            add_detail(e, e->detailed);
    if (e->given >= e->detailed - delay.pghi)
        return false;
    const rp_expanded *frame = frame_at(e, e->given);
    e->given++;
    copy_scaled(frame->bands, e->mel->bands, frame->exponent, e->bands);
    copy_scaled(frame->magnitudes, e->bins, frame->exponent, e->magnitudes);
    *out = (rp_block_frame){.magnitudes = e->magnitudes,
                            .bands = e->bands,
                            .slopes = &frame->slopes,
                            .phase = frame->has_phase ? frame->phase : NULL};
    if (e->given < e->detailed) {
        const rp_expanded *next = frame_at(e, e->given);
        copy_scaled(next->magnitudes, e->bins, next->exponent, e->next);
        out->next = e->next;
    }
    return true;
}
