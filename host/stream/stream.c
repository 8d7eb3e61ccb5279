/* The public stream, which turns frames into samples as they arrive:
 *
 *     push:  decode -> expand mel bands -> sliding block -> fill -> overlap-add -> queue
 *     pull:  queue -> de-emphasis
 *
 * The sliding block (block.h) finds the phase, and delays each frame by the look-ahead. The fill
 * (features/fill.h) is noise above the top mel band. A push does all the work for its frames,
 * except in a flush: the pulls then finish the frames that are still in the block. */
#include "base/system.h"
#include "block.h"
#include "features/fill.h"
#include "features/rows.h"
#include "synthesis.h"

struct rephase_stream {
    rp_synthesis synthesis; /* which also holds the geometry */
    rp_codec codec;
    rp_block block;
    rp_fill fill;       /* all zero if there is none */
    float *fill_levels; /* [lookahead + 1], a ring: the fill's level for each frame in the block */
    float *decoded;     /* [codec.rows]: the frame in hand, as magnitudes of bins or mel bands */
    float *expanded;    /* [the record's pitch]: the magnitudes of its bins, if it has mel bands */
    float *scratch;     /* for unfolding a frame, and then for expanding it */
    float last_sample;  /* the de-emphasis filter's state */
    bool flushing;      /* from a flush until its last sample has been pulled */
};

static const rp_geometry *geometry_of(const rephase_stream *s) {
    return &s->synthesis.transform->g;
}

/* Fills a zeroed stream. The caller destroys it on failure. */
static rephase_status prepare(rephase_stream *s, const rephase_geometry *geometry,
                              const rephase_encoding *encoding,
                              const rephase_stream_options *options) {
    RP_TRY(rp_synthesis_create(geometry, 1, &s->synthesis));
    const rp_geometry *g = geometry_of(s);
    RP_TRY(rp_codec_create(encoding, g, &s->codec));
    RP_TRY(rp_block_create(g, options, &s->block));
    if (s->codec.encoding.fill != REPHASE_FILL_NONE)
        RP_TRY(rp_fill_create(&s->codec, g, &s->fill));
    s->fill_levels = rp_alloc(s->block.lookahead + 1, sizeof(float));
    const int pitch = s->block.model.record.pitch;
    s->decoded = rp_alloc(s->codec.rows, sizeof(float));
    s->expanded = rp_alloc(pitch, sizeof(float));
    s->scratch = rp_alloc(pitch + s->codec.rows, sizeof(float));
    if (!s->fill_levels || !s->decoded || !s->expanded || !s->scratch)
        return RP_NO_MEMORY();
    return REPHASE_OK;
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
    rp_free(s->expanded);
    rp_free(s->scratch);
    rp_free(s);
}

int64_t rephase_stream_latency(const rephase_stream *s) {
    if (!s)
        return 0;
    const rp_geometry *g = geometry_of(s);
    return (s->block.lookahead - 1LL) * g->hop + g->win_length;
}

static float *fill_level_of(const rephase_stream *s, int64_t frame) {
    return &s->fill_levels[frame % (s->block.lookahead + 1)];
}

/* Fills and synthesises the block's next final frame, and returns whether there was one. The output
 * is cut at `length` samples. */
static bool synthesize_next(rephase_stream *s, int64_t length) {
    const int64_t frame = s->block.popped;
    float *spectrum = rp_block_pop(&s->block, s->flushing);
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
    const int64_t frame = s->block.pushed;
    rp_unfold_rows(&s->codec, values, s->scratch);
    RP_TRY(rp_decode(&s->codec, s->scratch, frame, s->decoded));
    const float *magnitudes = s->decoded;
    if (s->codec.mel.bands) {
        rp_mel_expand(&s->codec.mel, s->decoded, s->expanded, s->block.model.record.pitch,
                      s->scratch);
        magnitudes = s->expanded;
    }
    RP_TRY(rp_block_push(&s->block, magnitudes, phase));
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
    const int64_t frames = s->block.pushed;
    const int64_t length = frames > 0 ? rp_default_length(geometry_of(s), frames) : 0;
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
    rp_block_reset(&s->block);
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
