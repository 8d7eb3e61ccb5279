#include "expander.h"

#include "start/start.h"

#include <assert.h>

/* A frame's exponent is a multiple of this, so sounds within 2^this of 1 are not scaled at all. */
enum { EXPONENT_STEP = 32 };

int rp_expander_delay(int lookahead) {
    /* The network gains more from a frame of look-ahead than the block does, as long as the block
     * keeps one. */
    return RP_CLAMP(lookahead - 1, 0, RP_NETWORK_CONTEXT);
}

rephase_status rp_expander_create(const rp_mel *mel, const rp_block *block, int delay,
                                  rp_expander *e) {
    const rp_model *model = &block->model;
    assert(delay >= 0 && delay <= RP_NETWORK_CONTEXT);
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
    e->scratch = rp_alloc(e->pitch + mel->bands, sizeof(float));
    return e->bands && e->magnitudes && e->scratch ? REPHASE_OK : RP_NO_MEMORY();
}

void rp_expander_free(rp_expander *e) {
    for (rp_expanded *frame = e->ring; frame < e->ring + RP_NETWORK_FRAMES; frame++) {
        rp_free(frame->bands);
        rp_free(frame->magnitudes);
        rp_free(frame->phase);
    }
    rp_free(e->bands);
    rp_free(e->magnitudes);
    rp_free(e->scratch);
}

void rp_expander_reset(rp_expander *e) {
    e->kept = 0;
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
    assert(e->kept - e->given <= e->delay); /* so the frame that this replaces is not needed */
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

/* Gives the next frame to be taken its detail, and sets e->slopes. */
static void add_detail(rp_expander *e, rp_expanded *frame) {
    const rp_network_logs *frames[RP_NETWORK_FRAMES];
    for (int k = 0; k < RP_NETWORK_FRAMES; k++)
        frames[k] = &frame_at(e, RP_CLAMP(e->given + k - RP_NETWORK_CONTEXT, 0, e->kept - 1))->logs;
    rp_network_run(frames, &e->detail->settings, e->convolve, &e->network);
    rp_detail_apply(e->detail, &e->network, frame->magnitudes, &e->slopes);
    for (int update = 0; update < RP_DETAIL_UPDATES; update++)
        rp_mel_update(e->mel, frame->bands, frame->magnitudes, e->pitch, e->scratch);
}

bool rp_expander_take(rp_expander *e, bool ended, rp_block_frame *out) {
    if (e->kept - e->given <= (ended ? 0 : e->delay))
        return false;
    rp_expanded *frame = frame_at(e, e->given);
    if (e->detail)
        add_detail(e, frame);
    e->given++;
    copy_scaled(frame->bands, e->mel->bands, frame->exponent, e->bands);
    copy_scaled(frame->magnitudes, e->bins, frame->exponent, e->magnitudes);
    *out = (rp_block_frame){.magnitudes = e->magnitudes,
                            .bands = e->bands,
                            .slopes = &e->slopes,
                            .phase = frame->has_phase ? frame->phase : NULL};
    return true;
}
