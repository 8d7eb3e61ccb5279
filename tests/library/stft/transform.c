/* The STFT against a direct DFT, and its inverse by round trips. The references here are written
 * from the definitions, and share no code with the library. */
#include "support.h"

static double window_at(rephase_window window, int n, int length) {
    const double turn = 2 * M_PI * n / length;
    const double sigma = length / (2 * sqrt(2 * log(100)));
    const double values[] = {pow(sin(turn / 2), 2),
                             sin(M_PI * (n + 0.5) / length),
                             sqrt(0.5 - 0.5 * cos(turn)),
                             0.54 - 0.46 * cos(turn),
                             0.42 - 0.5 * cos(turn) + 0.08 * cos(2 * turn),
                             exp(-0.5 * pow((n - length / 2.0) / sigma, 2)),
                             1};
    return values[window];
}

/* Sample t of the clip, which may lie outside it, as its padding extends it. */
static double padded_sample(const clip *c, int64_t t) {
    const bool mirror = c->g.pad == REPHASE_PAD_REFLECT || c->g.pad == REPHASE_PAD_SAME_REFLECT;
    while (mirror && (t < 0 || t >= c->length))
        t = t < 0 ? -t : 2 * (c->length - 1) - t;
    return t >= 0 && t < c->length ? c->audio[t] : 0;
}

/* The clip's STFT, complex [frames][bins], by the DFT's sum. It knows the paddings up to
 * REPHASE_PAD_SAME_REFLECT. */
static float *direct_stft(const clip *c) {
    const rephase_geometry *g = &c->g;
    const int offset = g->window_align == REPHASE_ALIGN_LEFT ? 0 : (g->n_fft - g->win_length) / 2;
    const int same = (g->n_fft - g->hop) / 2;
    /* The samples by which frame 0 starts before the signal. */
    const int pads[] = {[REPHASE_PAD_CENTER] = g->n_fft / 2,
                        [REPHASE_PAD_REFLECT] = g->n_fft / 2,
                        [REPHASE_PAD_SAME] = same,
                        [REPHASE_PAD_FULL] = offset + g->win_length - g->hop,
                        [REPHASE_PAD_NONE] = 0,
                        [REPHASE_PAD_SAME_REFLECT] = same};
    float *out = floats(2 * c->count);
    for (int64_t i = 0; i < c->count; i++) {
        double complex sum = 0;
        const int64_t frame = i / c->bins;
        for (int n = 0; n < g->win_length; n++)
            sum += window_at(g->window, n, g->win_length) *
                   padded_sample(c, frame * g->hop - pads[g->pad] + offset + n) *
                   cexp(-2 * M_PI * I * (double)(i % c->bins) * (offset + n) / g->n_fft);
        out[2 * i] = (float)creal(sum);
        out[2 * i + 1] = (float)cimag(sum);
    }
    return out;
}

Test(transform, equals_a_direct_dft) {
    /* n_fft, hop, win_length and the signal's length. Each is tried with every combination of 7
     * windows, 6 paddings and 2 alignments. */
    const int sizes[][4] = {{32, 8, 32, 150}, {31, 7, 20, 99}, {48, 5, 17, 64}, {32, 8, 32, 9}};
    for (int i = 0; i < COUNT(sizes); i++)
        for (int choice = 0; choice < 7 * 6 * 2; choice++) {
            rephase_geometry g = geometry(sizes[i][0], sizes[i][1], sizes[i][2]);
            g.window = choice % 7;
            g.pad = choice / 7 % 6;
            g.window_align = choice / 42;
            if (g.pad == REPHASE_PAD_NONE && sizes[i][3] < g.n_fft)
                continue;
            const clip c = clip_of(g, noise(sizes[i][3], choice), sizes[i][3]);
            BELOW(difference_db(c.spectrum, direct_stft(&c), 2 * c.count), -120);
        }
}

/* The error of noise after an STFT and its inverse. Samples that no window covers, or only a
 * window's very edge, cannot come back, so the ends are left out unless the padding covers them. */
static double round_trip_db(rephase_geometry g, int64_t length) {
    const clip c = clip_of(g, noise(length, 3), length);
    const bool whole = g.pad == REPHASE_PAD_FULL ||
                       (g.pad <= REPHASE_PAD_REFLECT && g.window_align == REPHASE_ALIGN_CENTER);
    const int64_t edge = whole ? 0 : g.n_fft + g.hop;
    float *back = floats(length);
    OK(rephase_istft(c.t, c.spectrum, c.frames, back, length));
    return difference_db(back + edge, c.audio + edge, length - 2 * edge);
}

Test(transform, round_trips_in_every_field_geometry) {
    for (int i = 0; i < COUNT(field_sizes); i++)
        for (int choice = 0; choice < 6 * 2; choice++) { /* 6 paddings, 2 alignments */
            rephase_geometry g = geometry(field_sizes[i][0], field_sizes[i][1], field_sizes[i][2]);
            g.pad = choice % 6;
            g.window_align = choice / 6;
            BELOW(round_trip_db(g, 3 * g.n_fft + 77), -100);
        }
    BELOW(round_trip_db(geometry(4096, 1024, 0), 5119), -100);
}

Test(transform, round_trips_with_the_callers_windows) {
    double analysis[100];
    double synthesis[100];
    for (int n = 0; n < 100; n++) {
        analysis[n] = (n + 1) * exp(-n / 20.0);
        synthesis[n] = 1 + n % 7;
    }
    rephase_geometry g = geometry(128, 30, 100);
    g.window_samples = analysis;
    BELOW(round_trip_db(g, 1000), -100);
    g.synthesis_samples = synthesis;
    BELOW(round_trip_db(g, 1000), -100);
}

/* The least-squares residual is orthogonal to the STFT of every signal. */
Test(transform, the_inverse_is_least_squares) {
    const clip c = clip_of(geometry(63, 11, 50), noise(500, 1), 500);
    const float *wild = noise(2 * c.count, 2);
    float *residual = floats(2 * c.count);
    OK(rephase_residual(c.t, wild, c.frames, c.length, REPHASE_EXACT, residual));
    double product = 0;
    double size = 0;
    for (int64_t i = 0; i < 2 * c.count; i++) {
        /* n_fft is odd, so every bin but 0 also stands for its mirror image. */
        const int copies = i / 2 % c.bins == 0 ? 1 : 2;
        const double term = copies * (double)residual[i] * c.spectrum[i];
        product += term;
        size += fabs(term);
    }
    BELOW(fabs(product) / size, 1e-6);
}

Test(transform, counts_frames_and_samples) {
    /* For each rephase_pad in turn: the frames of 5000 samples, and the length that those give. */
    const int64_t expected[][2] = {{20, 4864}, {20, 4864}, {19, 4864},
                                   {23, 5120}, {16, 4864}, {19, 4864}};
    for (int pad = 0; pad < COUNT(expected); pad++) {
        rephase_geometry g = geometry(1024, 256, 0);
        g.pad = pad;
        const rephase_transform *t = transform_for(g);
        cr_assert_eq(rephase_transform_frames(t, 5000), expected[pad][0]);
        cr_assert_eq(rephase_transform_length(t, expected[pad][0]), expected[pad][1]);
    }
}

Test(transform, takes_gaps_on_request) {
    enum { LENGTH = 4000, HOP = 100 };
    rephase_geometry g = geometry(64, HOP, 0);
    rephase_solver *solver;
    rephase_stream *stream;
    g.allow_gaps = true;
    const clip c = clip_of(g, noise(LENGTH, 1), LENGTH);
    float *out = floats(LENGTH);
    OK(rephase_istft(c.t, c.spectrum, c.frames, out, LENGTH));
    for (int i = 0; i < LENGTH; i++) {
        const int distance = abs((i + HOP / 2) % HOP - HOP / 2); /* to the nearest frame's centre */
        BELOW(fabsf(out[i] - (distance < 32 ? c.audio[i] : 0)), 1e-3);
    }
    FAILS(rephase_solver_create(&g, NULL, NULL, &solver), REPHASE_ERROR_ARGUMENT, "gaps");
    FAILS(rephase_stream_create(&g, NULL, NULL, &stream), REPHASE_ERROR_ARGUMENT, "gaps");
}

Test(transform, refuses_only_gaps_in_the_interior) {
    rephase_transform *t;
    rephase_geometry g = geometry(64, 64, 0);
    FAILS(rephase_transform_create(&g, &t), REPHASE_ERROR_ARGUMENT, "gap");
    g.window = REPHASE_WINDOW_SINE;
    g.pad = REPHASE_PAD_FULL;
    BELOW(round_trip_db(g, 640), -100);
    g.hop = 65;
    FAILS(rephase_transform_create(&g, &t), REPHASE_ERROR_ARGUMENT, "gap");
}
