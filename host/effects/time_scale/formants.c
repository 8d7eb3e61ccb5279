/* For each frame: find the pitch, smooth the spectrum over that distance, and compare the result
 * with itself at the scaled frequencies. */
#include "formants.h"

/* The range in which the pitch is sought. */
#define LOWEST_PITCH_HZ 60.0
#define HIGHEST_PITCH_HZ 800.0
/* Of the mean power of a bin (-90 dB): added to the envelope, to keep its logarithm finite. */
#define ENVELOPE_FLOOR 1e-9
/* Up or down. Without a limit, noise would rise into the place of a formant. */
#define MOST_GAIN 30.0

rephase_status rp_formants_create(int bins, int sample_rate, double ratio, rp_formants *f) {
    *f = (rp_formants){.sample_rate = sample_rate,
                       .ratio = ratio,
                       .compressed = rp_alloc(bins, 2 * sizeof(float)),
                       .sums = rp_alloc(bins + 1, sizeof(double)),
                       .envelope = rp_alloc(bins, sizeof(double)),
                       .gains = rp_alloc(bins, sizeof(float))};
    return f->compressed && f->sums && f->envelope && f->gains ? REPHASE_OK : RP_NO_MEMORY();
}

void rp_formants_free(rp_formants *f) {
    rp_free(f->compressed);
    rp_free(f->sums);
    rp_free(f->envelope);
    rp_free(f->gains);
}

/* The spacing of the harmonics in bins, from the highest peak of an autocorrelation; without a
 * peak, that of the highest pitch. It transforms the fourth root of the power instead of the power,
 * so that loud harmonics count less. */
static double find_spacing(rp_formants *f, const rp_spectra *frame, double total_power) {
    const rp_geometry *g = &frame->transform->g;
    for (ptrdiff_t n = 0; n < g->bins; n++) /* the imaginary parts stay 0 */
        f->compressed[2 * n] = (float)sqrt(sqrt(frame->power[n] / total_power));
    /* rp_invert_frame points to where the window starts, but lag 0 is at the frame's start. */
    const float *correlation = rp_invert_frame(frame->transform, f->compressed) - g->offset;
    const int shortest = (int)fmax(f->sample_rate / HIGHEST_PITCH_HZ, 2);
    const int longest = (int)fmin(f->sample_rate / LOWEST_PITCH_HZ, g->win_length / 2.0 - 1);
    int period = 0; /* none yet */
    for (int lag = shortest; lag <= longest; lag++) {
        const bool is_peak =
            correlation[lag] > correlation[lag - 1] && correlation[lag] >= correlation[lag + 1];
        if (is_peak && (period == 0 || correlation[lag] > correlation[period]))
            period = lag;
    }
    return (double)g->n_fft / (period > 0 ? period : shortest);
}

/* values [count] at a fractional index, which is held within the array. */
static double interpolate(const double *values, int count, double index) {
    index = RP_CLAMP(index, 0, count - 1);
    const int n = RP_MIN((int)index, count - 2);
    return values[n] + (index - n) * (values[n + 1] - values[n]);
}

/* Sets the envelope to the moving average of values [bins], which may be the envelope itself. The
 * `width` is the spacing of the harmonics, in bins with a fraction. Below the first harmonic there
 * is nothing to measure, so those bins get the same result as it. */
static void smooth_into_envelope(rp_formants *f, const double *values, int bins, double width) {
    for (int n = 0; n < bins; n++)
        f->sums[n + 1] = f->sums[n] + values[n];
    for (int n = 0; n < bins; n++) {
        const double end = fmin(fmax(n, width) + 0.5 + width / 2, bins);
        const double sum =
            interpolate(f->sums, bins + 1, end) - interpolate(f->sums, bins + 1, end - width);
        f->envelope[n] = sum / width;
    }
}

static void find_envelope(rp_formants *f, const rp_spectra *frame, double total_power) {
    const int bins = frame->bins;
    const double spacing = find_spacing(f, frame, total_power);
    smooth_into_envelope(f, frame->power, bins, spacing);
    for (int n = 0; n < bins; n++)
        f->envelope[n] = 0.5 * log(fmax(f->envelope[n] / total_power, 0) + ENVELOPE_FLOOR / bins);
    smooth_into_envelope(f, f->envelope, bins, spacing);
}

const float *rp_formants_gains(rp_formants *f, const rp_spectra *frame) {
    const int bins = frame->bins;
    double total_power = 0;
    for (int n = 0; n < bins; n++)
        total_power += frame->power[n];
    if (total_power == 0)
        return NULL;
    find_envelope(f, frame, total_power);
    double new_power = 0;
    for (int n = 0; n < bins; n++) {
        const double gain = exp(interpolate(f->envelope, bins, n * f->ratio) - f->envelope[n]);
        f->gains[n] = (float)RP_CLAMP(gain, 1 / MOST_GAIN, MOST_GAIN);
        new_power += frame->power[n] * f->gains[n] * f->gains[n];
    }
    const float level = (float)sqrt(total_power / new_power);
    for (int n = 0; n < bins; n++)
        f->gains[n] *= level;
    return f->gains;
}
