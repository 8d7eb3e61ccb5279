/* The public consistency operators and measures, on whole arrays (Le Roux 2010, section 2).
 *
 * G(H) = STFT(iSTFT(H)) is computed in one of two ways: exactly, through transform.h, or as a sum
 * over neighbouring bins with stencil.h's coefficients. Both are plain reference code, which the
 * solver's iterations do not use: those run on a backend. */
#include "stencil.h"
#include "transform.h"

#include <assert.h>

rephase_status rephase_coefficient(const rephase_transform *transform, int q, int p,
                                   double alpha[2]) {
    RP_REQUIRE(transform && alpha, "the transform or the output is NULL");
    const double complex value = rp_coefficient(&transform->g, q, p);
    /* rp_coefficient is G's. F = G - 1 differs from it in the weight of the bin itself. */
    const bool is_own_bin = q == 0 && p % transform->g.n_fft == 0;
    alpha[0] = is_own_bin ? creal(value) - 1 : creal(value);
    alpha[1] = cimag(value);
    return REPHASE_OK;
}

/* out = G(spectrum), through a signal of about `length` samples, or the longest if it is -1. */
static rephase_status project_exactly(rephase_transform *t, const float *spectrum, int64_t frames,
                                      int64_t length, float *out) {
    length = rp_fitting_length(&t->g, frames, length < 0 ? INT64_MAX : length);
    float *audio = rp_alloc(length, sizeof(float));
    if (!audio)
        return RP_NO_MEMORY();
    rp_istft(t, spectrum, frames, audio, length, RP_FLOOR_EXACT);
    rp_stft(t, audio, length, out, frames);
    rp_free(audio);
    return REPHASE_OK;
}

/* Bin n of a frame's full FFT, for -n_fft < n <= n_fft, from the half that is stored. The signal is
 * real, so bins 0 and n_fft / 2 are real, and bin -n is the conjugate of bin n. */
static double complex bin_at(const rp_geometry *g, const float *frame, int n) {
    assert(n > -g->n_fft && n <= g->n_fft);
    n = n < 0 ? n + g->n_fft : n % g->n_fft;
    if (n == 0 || 2 * n == g->n_fft)
        return frame[2 * n];
    if (n < g->bins)
        return frame[2 * n] + I * frame[2 * n + 1];
    return frame[2 * (g->n_fft - n)] - I * frame[2 * (g->n_fft - n) + 1];
}

/* out = G(spectrum) = spectrum + F(spectrum), by Le Roux 2010, eq. 2, with p from -order to order:
 *
 *     G(H)(m, n) = sum over q and p of exp(j 2 pi q hop n / n_fft) c(q, p) H(m - q, n - p),
 *
 * where c is rp_coefficient. The paper's q / Q is q hop / n_fft here, which holds for any hop.
 * Frames outside the array count as zero. */
static rephase_status project_truncated(const rp_geometry *g, const float *spectrum, int64_t frames,
                                        int order, float *out) {
    /* p takes `taps` values from `lowest` up, and never the same one twice modulo n_fft. */
    const int lowest = -RP_MIN(order, g->n_fft / 2);
    const int taps = RP_MIN(order, (g->n_fft - 1) / 2) - lowest + 1;
    double complex *alpha = rp_alloc(taps, sizeof *alpha);
    if (!alpha)
        return RP_NO_MEMORY();
    memset(out, 0, frames * g->bins * 2 * sizeof(float));
    for (int q = 1 - g->overlap; q < g->overlap; q++) {
        const int64_t shift = (g->n_fft - q * g->hop) % g->n_fft; /* -q hop, modulo n_fft */
        for (int i = 0; i < taps; i++)
            alpha[i] = rp_coefficient(g, q, lowest + i);
        for (int64_t m = RP_MAX(q, 0); m < frames + RP_MIN(q, 0); m++)
            for (int n = 0; n < g->bins; n++) {
                double complex sum = 0;
                for (int i = 0; i < taps; i++)
                    sum += alpha[i] * bin_at(g, spectrum + (m - q) * 2 * g->bins, n - lowest - i);
                sum *= g->twiddle[shift * n % g->n_fft];
                out[2 * (m * g->bins + n)] += (float)creal(sum);
                out[2 * (m * g->bins + n) + 1] += (float)cimag(sum);
            }
    }
    rp_free(alpha);
    return REPHASE_OK;
}

rephase_status rephase_project(rephase_transform *transform, const float *spectrum, int64_t frames,
                               int64_t length, int order, float *out) {
    RP_REQUIRE(transform && out && out != spectrum,
               "the transform or the output is NULL, or the output is the input");
    RP_REQUIRE(order >= REPHASE_EXACT, "`order` must not be negative");
    RP_TRY(rp_check_array(spectrum, frames, transform->g.bins, 2));
    if (order == REPHASE_EXACT)
        return project_exactly(transform, spectrum, frames, length, out);
    return project_truncated(&transform->g, spectrum, frames, order, out);
}

rephase_status rephase_residual(rephase_transform *transform, const float *spectrum, int64_t frames,
                                int64_t length, int order, float *out) {
    RP_TRY(rephase_project(transform, spectrum, frames, length, order, out));
    for (int64_t i = 0; i < frames * transform->g.bins * 2; i++)
        out[i] -= spectrum[i];
    return REPHASE_OK;
}

/* The sum of the squares of `count` floats. */
static double energy(const float *array, int64_t count) {
    double sum = 0;
    for (int64_t i = 0; i < count; i++)
        sum += (double)array[i] * array[i];
    return sum;
}

rephase_status rephase_inconsistency(rephase_transform *transform, const float *spectrum,
                                     int64_t frames, int64_t length, int order, double *criterion,
                                     double *db) {
    RP_REQUIRE(transform, "the transform is NULL");
    RP_TRY(rp_check_frames(frames));
    const int64_t count = frames * transform->g.bins * 2;
    float *residual = rp_alloc(count, sizeof(float));
    if (!residual)
        return RP_NO_MEMORY();
    const rephase_status status =
        rephase_residual(transform, spectrum, frames, length, order, residual);
    if (status == REPHASE_OK) {
        const double sum = energy(residual, count);
        if (criterion)
            *criterion = sum;
        if (db)
            *db = rp_decibels(sum, energy(spectrum, count));
    }
    rp_free(residual);
    return status;
}

rephase_status rephase_spectral_convergence(rephase_transform *transform, const float *magnitudes,
                                            int64_t frames, const float *audio, int64_t length,
                                            double *db) {
    RP_REQUIRE(transform && db, "the transform or the output is NULL");
    const rp_geometry *g = &transform->g;
    RP_TRY(rp_check_array(magnitudes, frames, g->bins, 1));
    RP_TRY(rp_check_audio(audio, length));
    double error = 0;
    for (int64_t m = 0; m < frames; m++) {
        const float *bins = rp_analyze_at(transform, audio, length, m * g->hop - g->front_pad);
        for (int n = 0; n < g->bins; n++) {
            const double difference = sqrt(energy(bins + 2 * n, 2)) - magnitudes[m * g->bins + n];
            error += difference * difference;
        }
    }
    *db = rp_decibels(error, energy(magnitudes, frames * g->bins));
    return REPHASE_OK;
}
