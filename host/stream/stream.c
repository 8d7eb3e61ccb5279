/* Frames in, samples out. */
#include "base/system.h"
#include "block.h"
#include "features/fill.h"
#include "features/rows.h"
#include "synthesis.h"

struct rephase_stream {
    rp_synthesis synthesis;
    rp_codec codec;
    rp_block block;
    rp_fill fill;
    float *fill_levels; /* [lookahead + 1]: of the frames that are under way */
    float *decoded, *magnitudes, *scratch;
    float last_sample; /* the de-emphasis filter's state */
    bool flushing;
};

static rephase_status prepare(rephase_stream *s, const rephase_geometry *geometry,
                              const rephase_encoding *encoding,
                              const rephase_stream_options *options) {
    RP_TRY(rp_synthesis_create(geometry, 1, &s->synthesis));
    const rp_geometry *g = &s->synthesis.transform->g;
    RP_TRY(rp_codec_create(encoding, g, &s->codec));
    RP_TRY(rp_block_create(g, options, &s->block));
    if (s->codec.encoding.fill != REPHASE_FILL_NONE)
        RP_TRY(rp_fill_create(&s->codec, g, &s->fill));
    s->fill_levels = rp_alloc(s->block.lookahead + 1, sizeof(float));
    const int pitch = s->block.model.record.pitch;
    s->decoded = rp_alloc(s->codec.rows, sizeof(float));
    s->magnitudes = rp_alloc(pitch, sizeof(float));
    s->scratch = rp_alloc(pitch + s->codec.rows, sizeof(float));
    return s->fill_levels && s->decoded && s->magnitudes && s->scratch ? REPHASE_OK
                                                                       : RP_NO_MEMORY();
}

rephase_status rephase_stream_create(const rephase_geometry *geometry,
                                     const rephase_encoding *encoding,
                                     const rephase_stream_options *options,
                                     rephase_stream **stream) {
    RP_REQUIRE(stream, "the place for the stream is NULL");
    *stream = rp_alloc(1, sizeof **stream);
    const rephase_status status =
        *stream ? prepare(*stream, geometry, encoding, options) : RP_NO_MEMORY();
    if (status != REPHASE_OK) {
        rephase_stream_destroy(*stream);
        *stream = NULL;
    }
    return status;
}

void rephase_stream_destroy(rephase_stream *s) {
    if (!s)
        return;
    rp_block_free(&s->block);
    rp_codec_free(&s->codec);
    rp_synthesis_free(&s->synthesis);
    rp_fill_free(&s->fill);
    rp_free(s->fill_levels);
    rp_free(s->decoded);
    rp_free(s->magnitudes);
    rp_free(s->scratch);
    rp_free(s);
}

int64_t rephase_stream_latency(const rephase_stream *s) {
    const rp_geometry *g = s ? &s->synthesis.transform->g : NULL;
    return g ? (s->block.lookahead - 1LL) * g->hop + g->win_length : 0;
}

static float *fill_level(const rephase_stream *s, int64_t frame) {
    return &s->fill_levels[frame % (s->block.lookahead + 1)];
}

/* Passes the block's next finished frame on to the synthesis, if there is one. */
static bool pop_frame(rephase_stream *s, bool ended) {
    const int64_t frame = s->block.popped;
    float *spectrum = rp_block_pop(&s->block, ended);
    if (!spectrum)
        return false;
    rp_fill_frame(&s->fill, *fill_level(s, frame), 0, frame, spectrum, spectrum + 1, 2);
    rp_synthesis_add(&s->synthesis, 0, spectrum);
    return true;
}

static rephase_status push_frame(rephase_stream *s, const float *values, const float *phase) {
    rp_unfold_rows(&s->codec, values, s->scratch);
    RP_TRY(rp_decode(&s->codec, s->scratch, s->block.pushed, s->decoded));
    if (s->codec.mel.bands)
        rp_mel_expand(&s->codec.mel, s->decoded, s->magnitudes, s->block.model.record.pitch,
                      s->scratch);
    RP_TRY(rp_block_push(&s->block, s->codec.mel.bands ? s->magnitudes : s->decoded, phase));
    if (s->fill.shape)
        *fill_level(s, s->block.pushed - 1) = rp_fill_level(&s->fill, s->decoded, 1);
    if (pop_frame(s, false))
        rp_synthesis_step(&s->synthesis, false, INT64_MAX);
    return REPHASE_OK;
}

rephase_status rephase_stream_push(rephase_stream *s, const float *values, const float *phase,
                                   int64_t frames, int64_t *taken) {
    RP_REQUIRE(s && taken && frames >= 0 && (values || !frames), "the stream or an array is NULL");
    *taken = 0;
    RP_REQUIRE(!s->flushing, "the stream is being flushed: pull until nothing comes");
    const int64_t bins = s->synthesis.transform->g.bins;
    const uint64_t mode = rp_flush_denormals();
    rephase_status status = REPHASE_OK;
    while (status == REPHASE_OK && *taken < frames && rp_synthesis_has_room(&s->synthesis)) {
        status = push_frame(s, values + *taken * s->codec.given_rows,
                            phase ? phase + 2 * *taken * bins : NULL);
        *taken += status == REPHASE_OK;
    }
    rp_restore_denormals(mode);
    return status;
}

/* One step of a flush; false when it is over. */
static bool drain(rephase_stream *s) {
    const int64_t frames = s->block.pushed;
    const int64_t length = frames ? rp_default_length(&s->synthesis.transform->g, frames) : 0;
    if (s->synthesis.written >= length)
        return false;
    rp_synthesis_step(&s->synthesis, !pop_frame(s, true), length);
    return true;
}

int64_t rephase_stream_pull(rephase_stream *s, float *audio, int64_t room) {
    if (!s || !audio || room <= 0)
        return 0;
    const uint64_t mode = rp_flush_denormals();
    const float emphasis = (float)s->codec.encoding.preemphasis;
    int64_t count = 0;
    do
        count += rp_synthesis_take(&s->synthesis, audio + count, room - count);
    while (count < room && s->flushing && drain(s));
    for (int64_t i = 0; emphasis != 0 && i < count; i++)
        s->last_sample = audio[i] += emphasis * s->last_sample;
    if (s->flushing && count < room) {
        rp_synthesis_reset(&s->synthesis);
        rp_block_reset(&s->block);
        s->last_sample = 0;
        s->flushing = false;
    }
    rp_restore_denormals(mode);
    return count;
}

void rephase_stream_flush(rephase_stream *s) {
    if (s)
        s->flushing = true;
}
