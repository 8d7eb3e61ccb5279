/* Streaming and time-scaling. */
#include "support.h"

/* Pushes and pulls in pieces of the sizes given, and returns how many samples came. */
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

Test(stream, does_not_depend_on_the_pieces_and_starts_afresh_after_a_flush) {
    for (int pad = 0; pad <= REPHASE_PAD_NONE; pad++) {
        rephase_geometry g = geometry(300, 70, 256);
        g.pad = pad;
        const clip c = clip_of(g, speech(6000, 12000), 12000);
        const int64_t pieces[][2] = {{1, 1000}, {1000, 100000}, {7, 33}};
        rephase_stream *stream = stream_for(&c, 3 * pad);
        float *first = NULL;
        for (int i = 0; i < COUNT(pieces); i++) {
            float *out = floats(c.length + 1000);
            cr_assert_eq(run_stream(stream, &c, NULL, pieces[i][0], pieces[i][1], out),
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

enum { RATE = 16000, TONE = 440 };

/* Left and right hold one tone at different levels and signs. */
static float *stereo_tone(int64_t length, float right) {
    float *audio = floats(2 * length);
    for (int64_t i = 0; i < length; i++) {
        audio[2 * i] = (float)(0.5 * sin(2 * M_PI * TONE * (double)i / RATE));
        audio[2 * i + 1] = right * audio[2 * i];
    }
    return audio;
}

static void check_tone(const float *audio, int64_t length, float right) {
    int crossings = 0;
    double energy = 0;
    for (int64_t i = 1024; i < length - 1024; i++) {
        crossings += audio[2 * i] > 0 && audio[2 * i - 2] <= 0;
        energy += audio[2 * i] * audio[2 * i];
        BELOW(fabsf(audio[2 * i + 1] - right * audio[2 * i]), 1e-4);
    }
    BELOW(fabs(crossings * (double)RATE / (double)(length - 2048) / TONE - 1), 0.003);
    BELOW(fabs(energy / (double)(length - 2048) / 0.125 - 1), 0.1);
}

/* The speed changes to `later` half-way through. */
static int64_t run_stretcher(const float *audio, int64_t length, double speed, double later,
                             int64_t piece, float *out) {
    const rephase_geometry g = geometry(1024, 256, 0);
    rephase_stretcher *s;
    int64_t made = 0;
    OK(rephase_stretcher_create(&g, NULL, 2, speed, &s));
    for (int64_t at = 0, taken; at < length; at += taken) {
        const int64_t left = (at < length / 2 ? length / 2 : length) - at;
        OK(rephase_stretcher_set_speed(s, at < length / 2 ? speed : later));
        OK(rephase_stretcher_push(s, audio + 2 * at, piece < left ? piece : left, &taken));
        made += rephase_stretcher_pull(s, out + 2 * made, piece);
    }
    rephase_stretcher_flush(s);
    for (int64_t got; (got = rephase_stretcher_pull(s, out + 2 * made, piece)) > 0;)
        made += got;
    rephase_stretcher_destroy(s);
    return made;
}

Test(stretch, keeps_the_pitch_the_level_and_the_image) {
    const rephase_geometry g = geometry(1024, 256, 0);
    const double speeds[] = {0.25, 0.7, 1, 1.3, 4};
    for (int i = 0; i < COUNT(speeds); i++) {
        const int64_t length = (int64_t)(16000 * speeds[i]) + 11;
        const int64_t wanted = llround((double)length / speeds[i]);
        const float right = i % 2 ? -1 : 0.3F;
        const float *audio = stereo_tone(length, right);
        float *out[] = {floats(2 * wanted), floats(2 * wanted + 2), floats(2 * wanted + 2)};
        OK(rephase_stretch(&g, NULL, audio, length, 2, speeds[i], out[0]));
        check_tone(out[0], wanted, right);
        cr_assert(llabs(run_stretcher(audio, length, speeds[i], speeds[i], 100, out[1]) - wanted) <=
                  1);
        check_tone(out[1], wanted, right);
        run_stretcher(audio, length, speeds[i], speeds[i], 1 << 20, out[2]);
        cr_assert(same_bits(out[1], out[2], 2 * wanted));
    }
}

Test(stretch, follows_a_change_of_speed) {
    float *out = floats(200000);
    const int64_t made = run_stretcher(stereo_tone(32000, 1), 32000, 2, 0.5, 500, out);
    /* The new speed holds from the next frame's center, half a window back. */
    BELOW(fabs((double)made - (16000 - 512) / 2.0 - (16000 + 512) / 0.5), 2 * 512);
    check_tone(out, made, 1);
}

Test(stretch, at_speed_one_gives_the_input_back) {
    const rephase_geometry g = geometry(1024, 256, 0);
    const float *audio = speech(0, 30000);
    float *out = floats(30000);
    OK(rephase_stretch(&g, NULL, audio, 30000, 1, 1, out));
    BELOW(difference_db(out, audio, 30000), -18);
    FAILS(rephase_stretch(&g, NULL, audio, 30000, 1, NAN, out), REPHASE_ERROR_ARGUMENT, "`speed`");
}
