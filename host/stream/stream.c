/* The public stream, which turns frames into samples as they arrive:
 *
 *     push:  decode -> expand mel bands -> sliding block -> fill -> overlap-add -> queue
 *     pull:  queue -> de-emphasis
 *
 * The sliding block (block.h) finds the phase. It and the expander (expander.h) together delay each
 * frame by the look-ahead. The fill (features/fill.h) is noise above the top mel band. A push does
 * all the work for its frames, except in a flush: the pulls then finish the frames that are left.
 */
#include "base/system.h"
#include "expander.h"
#include "features/fill.h"
#include "features/padding.h"
#include "features/rows.h"
#include "synthesis.h"

struct rephase_stream {
    rp_synthesis synthesis; /* which also holds the geometry */
    rp_codec codec;
    rp_detail detail;
    rp_expander expander; /* all zero without mel bands */
    rp_block block;
    int lookahead;      /* frames, in the expander and the block together */
    int64_t frames;     /* that have been pushed */
    rp_fill fill;       /* all zero if there is none */
    float *fill_levels; /* [lookahead + 1], a ring: the fill's level for each frame that waits */
    float *unfolded;    /* [codec.rows]: the frame in hand, still encoded */
    float *decoded;     /* [codec.rows]: the same, as magnitudes of bins or mel bands */
    float last_sample;  /* the de-emphasis filter's state */
    bool flushing;      /* from a flush until its last sample has been pulled */
};

static const rp_geometry *geometry_of(const rephase_stream *s) {
    return &s->synthesis.transform->g;
}

/* What the block is to do. A named method or an option of the stencil selects sweeps, and a named
 * start leaves the detail out. */
static rp_model model_for(const rephase_stream *s, const rephase_stream_options *options) {
    rp_model model = {.geometry = geometry_of(s)};
    const bool names_sweeps =
        options->method != REPHASE_METHOD_AUTO || options->order >= 0 || options->relaxation > 0;
    if (!s->codec.mel.bands || names_sweeps)
        return model;
    model.mel = &s->codec.mel;
    model.detail = &s->detail;
    model.detail_level = options->init == REPHASE_INIT_AUTO ? s->detail.most : RP_NO_DETAIL;
    return model;
}

/* Creates the block and any expander, which share the look-ahead. */
static rephase_status create_block(rephase_stream *s, const rephase_stream_options *given) {
    rephase_stream_options options;
    RP_TRY(rp_read_stream_options(given, geometry_of(s), &options));
    const rp_model model = model_for(s, &options);
    const rp_expander_delay delay = rp_expander_delay_for(&model, options.lookahead);
    s->lookahead = options.lookahead;
    options.lookahead -= delay.pghi + delay.network;
    RP_TRY(rp_block_create(&model, &options, &s->block));
    if (!s->codec.mel.bands)
        return REPHASE_OK;
    return rp_expander_create(&s->codec.mel, &s->block, delay, &s->expander);
}

/* Fills a zeroed stream. The caller destroys it on failure. */
static rephase_status prepare(rephase_stream *s, const rephase_geometry *geometry,
                              const rephase_encoding *encoding,
                              const rephase_stream_options *options) {
    RP_TRY(rp_synthesis_create(geometry, 1, &s->synthesis));
    const rp_geometry *g = geometry_of(s);
    RP_TRY(rp_codec_create(encoding, g, &s->codec));
    RP_TRY(rp_detail_create(&s->codec, g, &s->detail));
    RP_TRY(create_block(s, options));
    if (s->codec.encoding.fill != REPHASE_FILL_NONE)
        RP_TRY(rp_fill_create(&s->codec, g, &s->fill));
    s->fill_levels = rp_alloc(s->lookahead + 1, sizeof(float));
    s->unfolded = rp_alloc(s->codec.rows, sizeof(float));
    s->decoded = rp_alloc(s->codec.rows, sizeof(float));
    return s->fill_levels && s->unfolded && s->decoded ? REPHASE_OK : RP_NO_MEMORY();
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
    rp_expander_free(&s->expander);
    rp_block_free(&s->block);
    rp_detail_free(&s->detail);
    rp_codec_free(&s->codec);
    rp_synthesis_free(&s->synthesis);
    rp_fill_free(&s->fill);
    rp_free(s->fill_levels);
    rp_free(s->decoded);
    rp_free(s->unfolded);
    rp_free(s);
}

int64_t rephase_stream_latency(const rephase_stream *s) {
    if (!s)
        return 0;
    const rp_geometry *g = geometry_of(s);
    return (s->lookahead - 1LL) * g->hop + g->win_length;
}

static float *fill_level_of(const rephase_stream *s, int64_t frame) {
    return &s->fill_levels[frame % (s->lookahead + 1)];
}

/* As rp_block_pop. Frames that the expander has ready go into the block first, until one is final.
 */
static float *pop_final_frame(rephase_stream *s) {
    for (;;) {
        float *spectrum = rp_block_pop(&s->block, false);
        if (spectrum)
            return spectrum;
        rp_block_frame next;
        if (!rp_expander_take(&s->expander, s->flushing, &next))
            return rp_block_pop(&s->block, s->flushing);
        rp_block_add(&s->block, &next);
    }
}

/* Fills and synthesises the block's next final frame, and returns whether there was one. The output
 * is cut at `length` samples. */
static bool synthesize_next(rephase_stream *s, int64_t length) {
    const int64_t frame = s->block.popped;
    float *spectrum = pop_final_frame(s);
    if (!spectrum)
        return false;
    const uint64_t seed = 0;
    rp_fill_frame(&s->fill, *fill_level_of(s, frame), seed, frame, spectrum, spectrum + 1, 2);
    rp_synthesis_add(&s->synthesis, 0, spectrum);
    rp_synthesis_end_frame(&s->synthesis, length);
    return true;
}

/* Takes one frame in, and synthesises the one that this makes final. The queue must have room. A
 * frame that is refused leaves the stream unchanged. */
static rephase_status push_frame(rephase_stream *s, const float *values, const float *phase) {
    const int64_t frame = s->frames;
    rp_unfold_rows(&s->codec, values, s->unfolded);
    RP_TRY(rp_decode(&s->codec, s->unfolded, frame, s->decoded));
    /* A stream does not know its end, so it goes only by what one frame can tell. */
    if (rp_padding_rule_of(&s->codec) == RP_PADDED_ANYWHERE &&
        isfinite(rp_flat_value(&s->codec, values, s->unfolded)))
        memset(s->decoded, 0, s->codec.rows * sizeof *s->decoded);
    if (s->codec.mel.bands) {
        const float *magnitudes = rp_expander_expand(&s->expander, s->decoded);
        RP_TRY(rp_block_admit(&s->block, frame, magnitudes, phase));
        rp_expander_keep(&s->expander, phase);
    } else {
        RP_TRY(rp_block_push(&s->block, s->decoded, phase));
    }
    s->frames++;
    if (s->fill.shape)
        *fill_level_of(s, frame) = rp_fill_level(&s->fill, s->decoded, 1);
    synthesize_next(s, INT64_MAX);
    return REPHASE_OK;
}

rephase_status rephase_stream_push(rephase_stream *s, const float *values, const float *phase,
                                   int64_t frames, int64_t *taken) {
    RP_REQUIRE(s && taken && frames >= 0 && (values || !frames), "the stream or an array is NULL");
    *taken = 0;
    RP_REQUIRE(!s->flushing, "the stream is being flushed: pull until nothing comes");
    const int64_t bins = geometry_of(s)->bins;
    const uint64_t mode = rp_flush_denormals();
    rephase_status status = REPHASE_OK;
    while (*taken < frames && rp_synthesis_has_room(&s->synthesis)) {
        status = push_frame(s, values + *taken * s->codec.given_rows,
                            phase ? phase + 2 * *taken * bins : NULL);
        if (status != REPHASE_OK)
            break;
        *taken += 1;
    }
    rp_restore_denormals(mode);
    return status;
}

/* Synthesises one more hop of a flush: from a frame that is left in the block, or after those from
 * the tail of the overlap-add. Returns false if the output is complete. */
static bool continue_flush(rephase_stream *s) {
    const int64_t length = s->frames > 0 ? rp_default_length(geometry_of(s), s->frames) : 0;
    if (s->synthesis.written >= length)
        return false;
    if (!synthesize_next(s, length))
        rp_synthesis_step_tail(&s->synthesis, length);
    return true;
}

/* Undoes the encoding's pre-emphasis on the next samples of the output, in place. */
static void deemphasize(rephase_stream *s, float *audio, int64_t count) {
    const float emphasis = (float)s->codec.encoding.preemphasis;
    if (emphasis == 0)
        return;
    for (int64_t i = 0; i < count; i++) {
        audio[i] += emphasis * s->last_sample;
        s->last_sample = audio[i];
    }
}

static void reset(rephase_stream *s) {
    rp_synthesis_reset(&s->synthesis);
    rp_expander_reset(&s->expander);
    rp_block_reset(&s->block);
    s->frames = 0;
    s->last_sample = 0;
    s->flushing = false;
}

int64_t rephase_stream_pull(rephase_stream *s, float *audio, int64_t room) {
    if (!s || !audio || room <= 0)
        return 0;
    const uint64_t mode = rp_flush_denormals();
    int64_t count = rp_synthesis_take(&s->synthesis, audio, room);
    while (s->flushing && count < room && continue_flush(s))
        count += rp_synthesis_take(&s->synthesis, audio + count, room - count);
    deemphasize(s, audio, count);
    if (s->flushing && count < room) /* that was the end */
        reset(s);
    rp_restore_denormals(mode);
    return count;
}

void rephase_stream_flush(rephase_stream *s) {
    if (s)
        s->flushing = true;
}
