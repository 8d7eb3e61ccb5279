/* Reconstruction as the frames arrive. */
#include "support.h"

/* Pushes and pulls in blocks of the sizes given, and returns how many samples came. */
static int64_t run_stream(rephase_stream *stream, const clip *c, const float *phase, int64_t push,
                          int64_t pull, float *out) {
    int64_t length = 0;
    for (int64_t m = 0, taken; m < c->frames; m += taken) {
        OK(rephase_stream_push(stream, c->magnitudes + m * c->bins,
                               phase ? phase + 2 * m * c->bins : NULL,
                               push < c->frames - m ? push : c->frames - m, &taken));
        length += rephase_stream_pull(stream, out + length, pull);
    }
    rephase_stream_flush(stream);
    for (int64_t got; (got = rephase_stream_pull(stream, out + length, pull)) > 0;)
        length += got;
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
        const int64_t blocks[][2] = {{1, 1000}, {1000, 100000}, {7, 33}};
        rephase_stream *stream = stream_for(&c, 3 * pad);
        float *first = NULL;
        for (int i = 0; i < COUNT(blocks); i++) {
            float *out = floats(c.length + 1000);
            cr_assert_eq(run_stream(stream, &c, NULL, blocks[i][0], blocks[i][1], out),
                         rephase_transform_length(c.t, c.frames));
            first = first ? first : out;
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
        cr_assert_eq(length,
                     (int64_t)fmax(0, (double)(m * 128 + 256 - rephase_stream_latency(stream))));
    }
    rephase_stream_destroy(stream);
}

Test(stream, gains_from_look_ahead_and_from_a_given_phase) {
    const clip c = clip_of(geometry(1024, 256, 0), speech(0, 51200), 51200);
    const double cases[][3] = {{0, 0, -16}, {3, 0, -25}, {12, 0, -26}, {12, 1, -32}};
    for (int i = 0; i < COUNT(cases); i++) {
        rephase_stream *stream = stream_for(&c, (int)cases[i][0]);
        float *out = floats(c.length);
        run_stream(stream, &c, cases[i][1] > 0 ? c.spectrum : NULL, 5, 5000, out);
        BELOW(convergence_db(&c, out), cases[i][2]);
        rephase_stream_destroy(stream);
    }
}

Test(stream, takes_any_scale_and_survives_a_bad_frame) {
    const clip c = clip_of(geometry(256, 64, 0), speech(6000, 6400), 6400);
    rephase_stream *stream = stream_for(&c, 3);
    const float scales[] = {1e-20F, 1e20F, 1e20F};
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
