/* The consistency coefficients, operators and measures, and the solver's stencil sweeps, against
 * their definitions in Le Roux 2010. */
#include "support.h"

/* A window with no symmetry, which shows up errors of sign and direction. */
static const double *lopsided(int length) {
    double *window = room(length, sizeof *window);
    for (int n = 0; n < length; n++)
        window[n] = (n + 1) * exp(-6.0 * n / length);
    return window;
}

Test(consistency, coefficients_have_their_closed_forms) {
    rephase_geometry g = geometry(256, 64, 0);
    double alpha[2];
    /* Hann squared is 3/8 - 1/2 cos + 1/8 cos 2x, and its overlaps sum to 3/2. */
    const double expected[] = {0.25 - 1, -1 / 6.0, 1 / 24.0, 0};
    for (int p = 0; p < COUNT(expected); p++) {
        OK(rephase_coefficient(transform_for(g), 0, p, alpha));
        BELOW(hypot(alpha[0] - expected[p], alpha[1]), 1e-12);
    }
    OK(rephase_coefficient(transform_for(g), 4, 0, alpha));
    cr_assert(alpha[0] == 0 && alpha[1] == 0);
}

Test(consistency, the_untruncated_stencil_equals_stft_after_istft) {
    /* Each n_fft, hop and win_length is tried with a Hann window, and then with a lopsided one. */
    const int sizes[][3] = {{32, 8, 32}, {33, 10, 33}, {40, 7, 25}};
    for (int i = 0; i < 2 * COUNT(sizes); i++) {
        rephase_geometry g = geometry(sizes[i / 2][0], sizes[i / 2][1], sizes[i / 2][2]);
        g.window_samples = i % 2 ? lopsided(g.win_length) : NULL;
        const clip c = clip_of(g, noise(400, i), 400);
        const float *wild = noise(2 * c.count, 9);
        float *exact = floats(2 * c.count);
        float *summed = floats(2 * c.count);
        OK(rephase_project(c.t, wild, c.frames, c.length, REPHASE_EXACT, exact));
        OK(rephase_project(c.t, wild, c.frames, c.length, g.n_fft / 2, summed));
        /* Leave out 5 frames at each end, where the sum ignores that the signal stops. */
        const int64_t edge = 2 * 5 * (int64_t)c.bins;
        BELOW(difference_db(summed + edge, exact + edge, 2 * c.count - 2 * edge), -110);

        /* The same for the backend's rotated stencil: a stepwise sweep of full order equals one
         * iteration of Griffin-Lim, or without the bin's own term one of the modified update. */
        for (int modified = 0; modified < 2; modified++) {
            rephase_options o = options(modified ? REPHASE_METHOD_MODIFIED : REPHASE_METHOD_GL, 1,
                                        REPHASE_BACKEND_CPU);
            o.init = REPHASE_INIT_RANDOM;
            const float *wanted = solve(&c, &o).spectrum;
            o.method = modified ? REPHASE_METHOD_LWS : REPHASE_METHOD_TRUNCATED;
            o.scheme = REPHASE_SCHEME_STEPWISE;
            o.order = g.n_fft / 2;
            o.threshold[0] = 0;
            BELOW(
                difference_db(solve(&c, &o).spectrum + edge, wanted + edge, 2 * c.count - 2 * edge),
                -90);
        }
    }
}

/* One sweep of Le Roux 2010, eq. 11, as printed: bin after bin, on frames that are not rotated.
 * Returns a new complex array. No window of the clip may overlap one more than 4 frames away. */
static float *sweep_by_the_paper(const clip *c, const float *start, int order) {
    const int n_fft = c->g.n_fft;
    float complex *h = memcpy(floats(2 * c->count), start, 2 * c->count * sizeof(float));
    for (int64_t m = 0; m < c->frames; m++)
        for (int n = 0; n < c->bins; n++) {
            double complex sum = 0;
            for (int q = -4; q <= 4; q++)
                for (int p = -order; p <= order && m - q >= 0 && m - q < c->frames; p++) {
                    const int k = (n - p + n_fft) % n_fft;
                    const float complex *frame = h + (m - q) * c->bins;
                    double alpha[2];
                    rephase_coefficient(c->t, q, p, alpha);
                    if (p || q)
                        sum += cexp(2 * M_PI * I * q * c->g.hop * n / n_fft) *
                               (alpha[0] + I * alpha[1]) *
                               (k < c->bins ? frame[k] : conjf(frame[n_fft - k]));
                }
            h[m * c->bins + n] = (float complex)(c->magnitudes[m * c->bins + n] * sum / cabs(sum));
        }
    return (float *)h;
}

Test(consistency, the_sequential_scheme_is_the_papers) {
    rephase_geometry g = geometry(40, 9, 0);
    g.window_samples = lopsided(40);
    const clip c = clip_of(g, noise(100, 1), 100);
    rephase_options o = options(REPHASE_METHOD_LWS, 0, REPHASE_BACKEND_CPU);
    o.init = REPHASE_INIT_RANDOM;
    o.scheme = REPHASE_SCHEME_SEQUENTIAL;
    o.order = 3;
    o.relaxation = 1;
    o.threshold[0] = 0;
    const float *wanted = sweep_by_the_paper(&c, solve(&c, &o).spectrum, o.order);
    o.iterations = 1;
    BELOW(difference_db(solve(&c, &o).spectrum, wanted, 2 * c.count), -70);
}

Test(consistency, measures_follow_their_definitions) {
    const clip c = clip_of(geometry(512, 128, 0), speech(8000, 16000), 16000);
    BELOW(inconsistency_db(&c, c.spectrum), -120);
    BELOW(convergence_db(&c, c.audio), -120);
    float *halved = floats(c.length);
    for (int64_t i = 0; i < c.length; i++)
        halved[i] = c.audio[i] / 2;
    BELOW(fabs(convergence_db(&c, halved) - 20 * log10(0.5)), 1e-4);

    /* Noise in every bin: the consistent part has about hop / n_fft of its energy. */
    const float *wild = noise(2 * c.count, 4);
    double exact;
    double truncated;
    BELOW(fabs(inconsistency_db(&c, wild) - 10 * log10(0.75)), 0.05);
    OK(rephase_inconsistency(c.t, wild, c.frames, c.length, REPHASE_EXACT, &exact, NULL));
    OK(rephase_inconsistency(c.t, wild, c.frames, c.length, 2, &truncated, NULL));
    BELOW(fabs(truncated / exact - 1), 0.01);
    cr_assert(truncated != exact);
}
