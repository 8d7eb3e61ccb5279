/* Reconstruction as the frames arrive. */
#include "support.h"

/* Takes the clip's magnitudes through the stream and flushes it, with at most `push` frames in each
 * push and `pull` samples in each pull. Returns how many samples came into `out`. */
static int64_t run_stream(rephase_stream *stream, const clip *c, const float *phase, int64_t push,
                          int64_t pull, float *out) {
    int64_t length = 0;
    int64_t frame = 0;
    while (frame < c->frames) {
        const int64_t left = c->frames - frame;
        int64_t taken;
        OK(rephase_stream_push(stream, c->magnitudes + frame * c->bins,
                               phase ? phase + 2 * frame * c->bins : NULL,
                               push < left ? push : left, &taken));
        frame += taken;
        length += rephase_stream_pull(stream, out + length, pull);
    }
    rephase_stream_flush(stream);
    int64_t pulled;
    do {
        pulled = rephase_stream_pull(stream, out + length, pull);
        length += pulled;
    } while (pulled > 0);
    return length;
}

static rephase_stream *stream_for(const clip *c, int lookahead) {
    rephase_stream_options o;
    rephase_stream *stream;
    rephase_stream_options_init(&o, sizeof o);
    o.lookahead = lookahead;
    OK(rephase_stream_create(&c->g, NULL, &o, &stream));
    return stream;
}

Test(stream, does_not_depend_on_the_blocks_and_starts_afresh_after_a_flush) {
    for (int pad = 0; pad <= REPHASE_PAD_NONE; pad++) {
        rephase_geometry g = geometry(300, 70, 256);
        g.pad = pad;
        const clip c = clip_of(g, speech(6000, 12000), 12000);
        const struct {
            int64_t push, pull;
        } cuts[] = {
            {.push = 1, .pull = 1000}, {.push = 1000, .pull = 100000}, {.push = 7, .pull = 33}};
        const int lookahead = 3 * pad; /* another for each padding, from 0 to 12 */
        rephase_stream *stream = stream_for(&c, lookahead);
        float *first = NULL;
        for (int i = 0; i < COUNT(cuts); i++) {
            float *out = floats(c.length + 1000);
            cr_assert_eq(run_stream(stream, &c, NULL, cuts[i].push, cuts[i].pull, out),
                         rephase_transform_length(c.t, c.frames));
            if (i == 0)
                first = out;
            cr_assert(same_bits(out, first, c.length));
        }
        BELOW(convergence_db(&c, first), -13);
        rephase_stream_destroy(stream);
    }
}

Test(stream, keeps_its_reported_latency) {
    const clip c = clip_of(geometry(512, 128, 0), speech(6000, 12000), 12000);
    rephase_stream *stream = stream_for(&c, 3);
    float *out = floats(c.length);
    int64_t length = 0;
    int64_t taken;
    cr_assert_eq(rephase_stream_latency(stream), 3 * 128 + 512 - 128);
    for (int64_t m = 0; m < c.frames; m++) {
        OK(rephase_stream_push(stream, c.magnitudes + m * c.bins, NULL, 1, &taken));
        length += rephase_stream_pull(stream, out, c.length);
        const int64_t window_end = m * 128 + 256;
        cr_assert_eq(length,
                     (int64_t)fmax(0, (double)(window_end - rephase_stream_latency(stream))));
    }
    rephase_stream_destroy(stream);
}

Test(stream, gains_from_look_ahead_and_from_a_given_phase) {
    const clip c = clip_of(geometry(1024, 256, 0), speech(0, 51200), 51200);
    const struct {
        int lookahead;
        const float *phase;
        double worst_db;
    } cases[] = {
        {.lookahead = 0, .worst_db = -16},
        {.lookahead = 3, .worst_db = -25},
        {.lookahead = 12, .worst_db = -26},
        {.lookahead = 12, .phase = c.spectrum, .worst_db = -32},
    };
    for (int i = 0; i < COUNT(cases); i++) {
        rephase_stream *stream = stream_for(&c, cases[i].lookahead);
        float *out = floats(c.length);
        run_stream(stream, &c, cases[i].phase, 5, 5000, out);
        BELOW(convergence_db(&c, out), cases[i].worst_db);
        rephase_stream_destroy(stream);
    }
}

Test(stream, takes_any_scale_and_survives_a_bad_frame) {
    const clip c = clip_of(geometry(256, 64, 0), speech(6000, 6400), 6400);
    rephase_stream *stream = stream_for(&c, 3);
    const float scales[] = {1e-20F, 1e20F, 1e20F}; /* one after another: 1e-20, 1 and 1e20 */
    float *out = floats(c.length);
    int64_t taken;
    for (int i = 0; i < COUNT(scales); i++) {
        for (int64_t n = 0; n < c.count; n++)
            c.magnitudes[n] *= scales[i];
        FAILS(rephase_stream_push(stream, noise(c.bins, 1), NULL, 1, &taken), REPHASE_ERROR_DATA,
              "negative");
        run_stream(stream, &c, NULL, 9, 999, out);
        BELOW(convergence_db(&c, out), -16);
    }
    rephase_stream_destroy(stream);
}

/* A stream's spectral convergence in dB, with the clip's `first_frames` multiplied by `first_gain`
 * and the others by `gain`. */
static double convergence_at(const clip *c, float first_gain, int64_t first_frames, float gain) {
    clip scaled = *c;
    scaled.magnitudes = floats(c->count);
    for (int64_t n = 0; n < c->count; n++)
        scaled.magnitudes[n] = c->magnitudes[n] * (n < first_frames * c->bins ? first_gain : gain);
    rephase_stream *stream = stream_for(c, 3);
    float *out = floats(c->length);
    run_stream(stream, &scaled, NULL, 9, 999, out);
    rephase_stream_destroy(stream);
    return convergence_db(&scaled, out);
}

Test(stream, is_as_good_at_every_level) {
    const clip c = clip_of(geometry(256, 64, 0), speech(0, 38400), 38400);
    const double usual = convergence_at(&c, 1, 0, 1);
    BELOW(usual, -19);
    for (int decade = -18; decade <= 6; decade++)
        BELOW(convergence_at(&c, 1, 0, powf(10, (float)decade)), usual + 1.5);
}

Test(stream, goes_on_when_a_very_quiet_start_turns_loud) {
    const clip c = clip_of(geometry(256, 64, 0), speech(0, 38400), 38400);
    const double usual = convergence_at(&c, 0, 100, 1);
    for (int decade = -30; decade <= -6; decade += 4) {
        BELOW(convergence_at(&c, powf(10, (float)decade), 100, 1), usual + 1.5);
        BELOW(convergence_at(&c, powf(10, (float)decade) * 1e-4F, 100, 1e-8F), usual + 1.5);
    }
}

Test(stream, refuses_a_frame_far_louder_than_the_first_sound) {
    const clip c = clip_of(geometry(256, 64, 0), speech(6000, 640), 640);
    rephase_stream *stream = stream_for(&c, 3);
    int64_t taken;
    c.magnitudes[5 * c.bins] = 1e10F;
    FAILS(rephase_stream_push(stream, c.magnitudes, NULL, 9, &taken), REPHASE_ERROR_LIMIT, "1e+09");
    cr_assert_eq(taken, 5);
    rephase_stream_destroy(stream);
}
