/* Keeps a speaker's formants in place while the pitch changes.
 *
 * The stretcher (stretcher.h) changes the pitch by resampling, which moves bin n to n * ratio, and
 * the spectral envelope with it. So beforehand the scaler multiplies each frame of its usual
 * vocoder by envelope(n * ratio) / envelope(n): each harmonic gets the level of the place that it
 * goes to.
 *
 * The envelope is the power averaged over the spacing of the harmonics, which takes them out, and
 * smoothed as widely again in dB. Each frame is treated alone. */
#ifndef RP_FORMANTS_H
#define RP_FORMANTS_H

#include "spectra.h"

typedef struct rp_formants {
    int sample_rate;
    double ratio;      /* by which the frequencies will be multiplied */
    float *compressed; /* scratch, complex [bins]: the spectrum that the pitch is found from */
    double *sums;      /* scratch, [bins + 1]: cumulative sums, of which the first is always 0 */
    double *envelope;  /* [bins]: in the end, the natural logarithm of a magnitude */
    float *gains;      /* [bins] */
} rp_formants;

/* Call rp_formants_free whether or not this succeeds. */
rephase_status rp_formants_create(int bins, int sample_rate, double ratio, rp_formants *f);
void rp_formants_free(rp_formants *f);

/* The gains [bins] for a frame whose `power` is set, or NULL if it is silent. They keep its total
 * power, and are valid until the next call. This uses the scratch of the frame's transform. */
const float *rp_formants_gains(rp_formants *f, const rp_spectra *frame);

#endif
