/* Time-scaling as the audio arrives. */
#include "base/system.h"
#include "guide.h"
#include "stream/block.h"

struct rephase_stretcher {
    rp_guide guide;
    rp_block block;
    rp_synthesis synthesis;
    float *window;  /* [span][channels]: the next frame's input so far, from a hop before it */
    float *spectra; /* [lookahead + 1]: rp_guide_analyze's, until the block gives the frame back */
    int span;       /* hop + win_length */
    double speed;
    double center;    /* of the next frame, in the input */
    int64_t received; /* samples */
    int64_t length;   /* of the output, once the input has ended; else -1 */
};

static void reset(rephase_stretcher *s) {
    rp_block_reset(&s->block);
    rp_synthesis_reset(&s->synthesis);
    memset(s->window, 0, sizeof(float) * s->guide.channels * s->span);
    s->center = 0;
    s->received = 0;
    s->length = -1;
}

static rephase_status prepare(rephase_stretcher *s, const rephase_geometry *geometry,
                              const rephase_stream_options *options, int channels) {
    RP_TRY(rp_guide_create(geometry, channels, &s->guide));
    RP_TRY(rp_synthesis_create(geometry, channels, &s->synthesis));
    const rp_geometry *g = &s->guide.transform->g;
    RP_TRY(rp_block_create(g, options, &s->block));
    s->span = g->hop + g->win_length;
    s->window = rp_alloc(s->span, channels * sizeof(float));
    s->spectra = rp_alloc(s->block.lookahead + 1, 2 * sizeof(float) * (channels + 1) * g->bins);
    if (!s->window || !s->spectra)
        return RP_NO_MEMORY();
    reset(s);
    return REPHASE_OK;
}

rephase_status rephase_stretcher_create(const rephase_geometry *geometry,
                                        const rephase_stream_options *options, int channels,
                                        double speed, rephase_stretcher **stretcher) {
    rephase_geometry centered;
    RP_REQUIRE(stretcher, "the place for the stretcher is NULL");
    *stretcher = NULL;
    RP_TRY(rp_stretch_geometry(geometry, channels, speed, &centered));
    rephase_stretcher *s = rp_alloc(1, sizeof *s);
    const rephase_status status = s ? prepare(s, &centered, options, channels) : RP_NO_MEMORY();
    if (status != REPHASE_OK) {
        rephase_stretcher_destroy(s);
        return status;
    }
    s->speed = speed;
    *stretcher = s;
    return REPHASE_OK;
}

void rephase_stretcher_destroy(rephase_stretcher *s) {
    if (!s)
        return;
    rp_block_free(&s->block);
    rp_guide_free(&s->guide);
    rp_synthesis_free(&s->synthesis);
    rp_free(s->window);
    rp_free(s->spectra);
    rp_free(s);
}

rephase_status rephase_stretcher_set_speed(rephase_stretcher *s, double speed) {
    RP_REQUIRE(s, "the stretcher is NULL");
    RP_TRY(rp_check_speed(speed));
    s->speed = speed;
    return REPHASE_OK;
}

static float *spectra_of(const rephase_stretcher *s, int64_t frame) {
    return s->spectra + frame % (s->block.lookahead + 1) * 2 * (s->guide.channels + 1) *
                            s->guide.transform->g.bins;
}

static bool emit(rephase_stretcher *s, bool ended) {
    float *spectra = spectra_of(s, s->block.popped);
    const float *solved = rp_block_pop(&s->block, ended);
    if (solved) {
        rp_guide_apply(&s->synthesis, spectra, solved);
        rp_synthesis_step(&s->synthesis, false, s->length < 0 ? INT64_MAX : s->length);
    }
    return solved != NULL;
}

/* Analyses the window as it stands, and moves it on. */
static rephase_status advance(rephase_stretcher *s) {
    const rp_geometry *g = &s->guide.transform->g;
    const ptrdiff_t channels = s->guide.channels;
    rp_guide_follow(&s->guide, s->window, s->span, g->hop, s->block.pushed == 0,
                    spectra_of(s, s->block.pushed));
    RP_TRY(rp_block_push(&s->block, s->guide.magnitudes, s->guide.start));
    emit(s, false);
    const int64_t start = rp_guide_start(&s->guide, s->center);
    s->center += g->hop * s->speed;
    const int64_t step = RP_MIN(rp_guide_start(&s->guide, s->center) - start, s->span);
    const int64_t kept = s->span - step;
    memmove(s->window, s->window + step * channels, kept * channels * sizeof(float));
    memset(s->window + kept * channels, 0, step * channels * sizeof(float));
    return REPHASE_OK;
}

static rephase_status push(rephase_stretcher *s, const float *audio, int64_t length,
                           int64_t *taken) {
    const int64_t channels = s->guide.channels;
    const int hop = s->guide.transform->g.hop;
    while (*taken < length) {
        const int64_t filled = s->received - rp_guide_start(&s->guide, s->center) + hop;
        if (filled == s->span && !rp_synthesis_has_room(&s->synthesis))
            break;
        if (filled < s->span) { /* at high speeds some samples lie under no window */
            const int64_t count = RP_MIN(filled < 0 ? -filled : s->span - filled, length - *taken);
            RP_TRY(rp_check_audio(audio + *taken * channels, count * channels));
            if (filled >= 0)
                memcpy(s->window + filled * channels, audio + *taken * channels,
                       count * channels * sizeof(float));
            s->received += count;
            *taken += count;
        } else {
            RP_TRY(advance(s));
        }
    }
    return REPHASE_OK;
}

rephase_status rephase_stretcher_push(rephase_stretcher *s, const float *audio, int64_t length,
                                      int64_t *taken) {
    RP_REQUIRE(s && taken && length >= 0 && (audio || !length),
               "the stretcher or an array is NULL");
    *taken = 0;
    RP_REQUIRE(s->length < 0, "the stretcher is being flushed: pull until nothing comes");
    const uint64_t mode = rp_flush_denormals();
    const rephase_status status = push(s, audio, length, taken);
    rp_restore_denormals(mode);
    return status;
}

/* One step of a flush; false when it is over. */
static bool drain(rephase_stretcher *s) {
    if (s->synthesis.written >= s->length)
        return false;
    const bool frames_left = s->block.swept == s->block.pushed &&
                             s->block.pushed < s->length / s->guide.transform->g.hop + 2;
    if (!(frames_left && advance(s) == REPHASE_OK) && !emit(s, true))
        rp_synthesis_step(&s->synthesis, true, s->length);
    return true;
}

int64_t rephase_stretcher_pull(rephase_stretcher *s, float *audio, int64_t room) {
    if (!s || !audio || room <= 0)
        return 0;
    const uint64_t mode = rp_flush_denormals();
    int64_t count = 0;
    do
        count += rp_synthesis_take(&s->synthesis, audio + count * s->guide.channels, room - count);
    while (count < room && s->length >= 0 && drain(s));
    if (s->length >= 0 && count < room)
        reset(s);
    rp_restore_denormals(mode);
    return count;
}

void rephase_stretcher_flush(rephase_stretcher *s) {
    if (!s || s->length >= 0)
        return;
    const int64_t rest = llround(((double)s->received - s->center) / s->speed);
    s->length = RP_MAX(s->block.pushed * s->guide.transform->g.hop + rest, 0);
}
