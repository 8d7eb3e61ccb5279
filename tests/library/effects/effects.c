/* The functions of rephase/effects.h: restoring bins, designing windows, and hiding sound. */
#include "support.h"

/* Speech, analysed under the sine window. */
static clip sine_clip(int n_fft, int hop, int64_t start, int64_t length) {
    rephase_geometry g = geometry(n_fft, hop, 0);
    g.window = REPHASE_WINDOW_SINE;
    return clip_of(g, speech(start, length), length);
}

static float *copy_spectrum(const clip *c) {
    return memcpy(floats(2 * c->count), c->spectrum, 2 * c->count * sizeof(float));
}

/* The inverse STFT by `t`, which need not be the clip's own, at the clip's length. */
static float *inverse(const clip *c, rephase_transform *t, const float *spectrum) {
    float *audio = floats(c->length);
    OK(rephase_istft(t, spectrum, c->frames, audio, c->length));
    return audio;
}

/* The energy of `audio` over that of `reference`, in dB. */
static double level_db(const float *audio, const float *reference, int64_t length) {
    float *sum = floats(length);
    for (int64_t i = 0; i < length; i++)
        sum[i] = audio[i] + reference[i];
    return difference_db(sum, reference, length);
}

/* A mask with a random tenth of the clip's bins. */
static uint8_t *tenth_missing(const clip *c) {
    const float *draws = noise(c->count, 7);
    uint8_t *missing = room(c->count, 1);
    for (int64_t i = 0; i < c->count; i++)
        missing[i] = draws[i] > 0.8F;
    return missing;
}

Test(effects, missing_bins_come_back) {
    for (int pad = REPHASE_PAD_CENTER; pad <= REPHASE_PAD_REFLECT; pad++) {
        rephase_geometry g = geometry(512, 128, 0);
        g.pad = pad;
        const clip c = clip_of(g, speech(4000, 16000), 16000);
        const uint8_t *missing = tenth_missing(&c);
        float *holed = copy_spectrum(&c);
        for (int64_t i = 0; i < 2 * c.count; i++)
            holed[i] = missing[i / 2] ? 0 : holed[i];
        const double before = difference_db(inverse(&c, c.t, holed), c.audio, c.length);
        OK(rephase_restore(c.t, holed, missing, c.frames, c.length, NULL, 0, -1));
        BELOW(difference_db(inverse(&c, c.t, holed), c.audio, c.length) - before, -60);
        for (int64_t i = 0; i < 2 * c.count; i++)
            cr_assert(missing[i / 2] || holed[i] == c.spectrum[i]);
    }
}

/* With unreliable neighbours no choice is exact, and the weights decide where the error goes. */
Test(effects, weights_move_the_inconsistency_away) {
    const clip c = sine_clip(128, 32, 6000, 4000);
    const uint8_t *missing = tenth_missing(&c);
    const float *jitter = noise(2 * c.count, 2);
    float *weights = floats(c.bins);
    for (int n = 0; n < c.bins; n++)
        weights[n] = n % 4 ? 0.01F : 1;
    enum { UNWEIGHTED, BY_BIN, BY_MAGNITUDE, CHOICES };
    /* Each choice's inconsistency, measured with each kind of weight. */
    double by_bin[CHOICES] = {0};
    double by_magnitude[CHOICES] = {0};
    for (int choice = 0; choice < CHOICES; choice++) {
        float *spectrum = copy_spectrum(&c);
        float *residual = floats(2 * c.count);
        for (int64_t i = 0; i < 2 * c.count; i++)
            spectrum[i] += 0.01F * jitter[i];
        OK(rephase_restore(c.t, spectrum, missing, c.frames, c.length,
                           choice == BY_BIN ? weights : NULL, choice == BY_MAGNITUDE ? 1 : 0, -1));
        OK(rephase_residual(c.t, spectrum, c.frames, c.length, REPHASE_EXACT, residual));
        for (int64_t i = 0; i < 2 * c.count; i++) {
            by_bin[choice] += weights[i / 2 % c.bins] * residual[i] * residual[i];
            by_magnitude[choice] += c.magnitudes[i / 2] * residual[i] * residual[i];
        }
    }
    BELOW(by_bin[BY_BIN], 0.9 * by_bin[UNWEIGHTED]);
    BELOW(by_magnitude[BY_MAGNITUDE], by_magnitude[UNWEIGHTED]);
}

/* The share of the energy of G's coefficients that lies within `order`, for a hop of half the FFT.
 * Only adjacent frames then overlap, and the whole energy is 1/2. */
static double central_share(rephase_geometry g, int order) {
    double sum = 0;
    double alpha[2];
    for (int q = -1; q <= 1; q++)
        for (int p = -order; p <= order; p++) {
            OK(rephase_coefficient(transform_for(g), q, p, alpha));
            if (p == 0 && q == 0)
                alpha[0] += 1; /* the coefficients are F's, and G = F + 1 */
            sum += pow(alpha[0], 2) + pow(alpha[1], 2);
        }
    return 2 * sum;
}

Test(effects, the_best_window_is_near_the_root_of_hann) {
    rephase_geometry g = geometry(512, 256, 0);
    double window[512];
    double share;
    OK(rephase_optimize_window(&g, 2, window, &share));
    for (int n = 0; n < 512; n++) {
        BELOW(fabs(window[n] - window[511 - n]), 1e-12);
        BELOW(fabs(pow(window[n], 2) + pow(window[(n + 256) % 512], 2) - 1), 1e-12);
        BELOW(fabs(window[n] - sin(M_PI * (n + 0.5) / 512)), 0.06);
    }
    g.window = REPHASE_WINDOW_SQRT_HANN;
    BELOW(central_share(g, 2), share);
    g.window_samples = window;
    BELOW(fabs(central_share(g, 2) - share), 1e-9);
}

Test(effects, only_the_right_window_reveals) {
    double keys[2][512];
    for (int i = 0; i < 2; i++)
        OK(rephase_key_window(i + 1, 512, keys[i]));
    enum { LONG_HOP = 1, KEY_WINDOWS = 2, SPEECH_ROOT = 4, COMBINATIONS = 8 };
    for (int choice = 0; choice < COMBINATIONS; choice++) {
        clip c = sine_clip(512, choice & LONG_HOP ? 256 : 128, 4000, 16000);
        rephase_geometry wrong = geometry(512, c.g.hop, 0);
        if (choice & KEY_WINDOWS) {
            c.g.window_samples = keys[0];
            wrong.window_samples = keys[1];
            c.t = transform_for(c.g);
        }
        float *hidden = floats(2 * c.count);
        const float *root = choice & SPEECH_ROOT ? speech(60000, 7000) : NULL;
        OK(rephase_conceal(c.t, c.audio, c.length, root, 7000, 100, 3, hidden));
        BELOW(difference_db(inverse(&c, c.t, hidden), c.audio, c.length), -60);
        BELOW(20, difference_db(inverse(&c, transform_for(wrong), hidden), c.audio, c.length));
    }
}

Test(effects, speech_can_be_made_silent) {
    const clip c = sine_clip(1024, 256, 0, 32000);
    const struct {
        int sweeps, iterations, least_sdr_db;
    } cases[] = {
        {.sweeps = 0, .iterations = -1, .least_sdr_db = 70},
        {.sweeps = 40, .iterations = 0, .least_sdr_db = 40},
        {.sweeps = 40, .iterations = 60, .least_sdr_db = 70},
    };
    for (int i = 0; i < COUNT(cases); i++) {
        float *silent = copy_spectrum(&c);
        float *magnitudes = floats(c.count);
        double sdr;
        OK(rephase_silence(c.t, silent, c.frames, c.length, cases[i].sweeps, cases[i].iterations,
                           &sdr));
        for (int64_t n = 0; n < c.count; n++)
            magnitudes[n] = hypotf(silent[2 * n], silent[2 * n + 1]);
        BELOW(difference_db(magnitudes, c.magnitudes, c.count), -cases[i].least_sdr_db);
        BELOW(fabs(difference_db(magnitudes, c.magnitudes, c.count) + sdr), 0.1);
        BELOW(level_db(inverse(&c, c.t, silent), c.audio, c.length), -90);
    }
}

/* With Hann the start is far from silent, so the sweeps have to do the work. */
Test(effects, the_stencil_form_seeks_silence) {
    const clip c = clip_of(geometry(512, 128, 0), speech(0, 16000), 16000);
    double sdr[2];
    for (int i = 0; i < 2; i++)
        OK(rephase_silence(c.t, copy_spectrum(&c), c.frames, c.length, 40 * i, 0, &sdr[i]));
    BELOW(sdr[0] + 10, sdr[1]);
}

Test(effects, lambda_leads_from_silence_through_b_to_a) {
    const clip a = sine_clip(1024, 256, 0, 32000);
    const clip b = sine_clip(1024, 256, 150000, 32000);
    float *out = floats(2 * a.count);
    OK(rephase_silence(a.t, a.spectrum, a.frames, a.length, -1, -1, NULL));
    OK(rephase_transfer(a.t, a.spectrum, b.spectrum, a.frames, 0, out));
    BELOW(level_db(inverse(&a, a.t, out), a.audio, a.length), -90);

    OK(rephase_transfer(a.t, a.spectrum, b.spectrum, a.frames, 1e-3, out));
    float *quiet = inverse(&a, a.t, out); /* roughly b times lambda / 2 */
    for (int64_t i = 0; i < a.length; i++)
        quiet[i] *= 2e3F;
    BELOW(difference_db(quiet, b.audio, a.length), -3);

    OK(rephase_transfer(a.t, a.spectrum, b.spectrum, a.frames, 1e3, out));
    BELOW(convergence_db(&a, inverse(&a, a.t, out)), -3);
}
