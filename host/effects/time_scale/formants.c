#include "formants.h"

#define LOWEST_PITCH 60.0 /* Hz */
#define HIGHEST_PITCH 800.0
#define RANGE 1e-9     /* of the envelope's power */
#define MOST_GAIN 30.0 /* or noise would rise into the place of a formant */

rephase_status rp_formants_create(int bins, int sample_rate, double ratio, rp_formants *f) {
    *f = (rp_formants){sample_rate, ratio, rp_alloc(bins + 1, sizeof(double)),
                       rp_alloc(bins + 1, sizeof(double)), rp_alloc(bins, 2 * sizeof(float))};
    return f->sums && f->envelope && f->gains ? REPHASE_OK : RP_NO_MEMORY();
}

void rp_formants_free(rp_formants *f) {
    rp_free(f->sums);
    rp_free(f->envelope);
    rp_free(f->gains);
}

/* In bins, from the highest peak of an autocorrelation in which loud harmonics count less. */
static double find_spacing(rp_formants *f, const rp_spectra *frame, double total) {
    const rp_geometry *g = &frame->transform->g;
    for (ptrdiff_t n = 0; n < g->bins; n++) {
        f->gains[2 * n] = (float)sqrt(sqrt(frame->power[n] / total));
        f->gains[2 * n + 1] = 0;
    }
    const float *lags = rp_invert_frame(frame->transform, f->gains) - g->offset;
    const int shortest = (int)fmax(f->sample_rate / HIGHEST_PITCH, 2);
    const int longest = (int)fmin(f->sample_rate / LOWEST_PITCH, g->win_length / 2.0 - 1);
    int best = 0;
    for (int lag = shortest; lag <= longest; lag++)
        if (lags[lag] > lags[lag - 1] && lags[lag] >= lags[lag + 1] &&
            (!best || lags[lag] > lags[best]))
            best = lag;
    return (double)g->n_fft / (best ? best : shortest);
}

static double between(const double *values, int count, double place) {
    place = RP_CLAMP(place, 0, count - 1);
    const int n = RP_MIN((int)place, count - 2);
    return values[n] + (place - n) * (values[n + 1] - values[n]);
}

/* Below the first harmonic there is nothing to measure, so the result there is as at it. */
static void average(rp_formants *f, const double *values, int bins, double width) {
    for (int n = 0; n < bins; n++)
        f->sums[n + 1] = f->sums[n] + values[n];
    for (int n = 0; n < bins; n++) {
        const double high = fmin(fmax(n, width) + 0.5 + width / 2, bins);
        f->envelope[n] =
            (between(f->sums, bins + 1, high) - between(f->sums, bins + 1, high - width)) / width;
    }
}

const float *rp_formants_gains(rp_formants *f, const rp_spectra *frame) {
    const int bins = frame->bins;
    double total = 0;
    double changed = 0;
    for (int n = 0; n < bins; n++)
        total += frame->power[n];
    if (total == 0)
        return NULL;
    const double spacing = find_spacing(f, frame, total);
    average(f, frame->power, bins, spacing);
    for (int n = 0; n < bins; n++)
        f->envelope[n] = 0.5 * log(fmax(f->envelope[n] / total, 0) + RANGE / bins);
    average(f, f->envelope, bins, spacing);
    for (int n = 0; n < bins; n++) {
        const double gain = exp(between(f->envelope, bins, n * f->ratio) - f->envelope[n]);
        f->gains[n] = (float)RP_CLAMP(gain, 1 / MOST_GAIN, MOST_GAIN);
        changed += frame->power[n] * f->gains[n] * f->gains[n];
    }
    const float level = (float)sqrt(total / changed);
    for (int n = 0; n < bins; n++)
        f->gains[n] *= level;
    return f->gains;
}
