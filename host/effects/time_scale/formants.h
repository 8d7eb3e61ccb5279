/* The gains that leave a voice's envelope in place when its frequencies are then scaled.
 *
 * The envelope is the power averaged over the spacing of the harmonics, which takes them out, and
 * smoothed as widely again in dB. */
#ifndef RP_FORMANTS_H
#define RP_FORMANTS_H

#include "spectra.h"

typedef struct rp_formants {
    int sample_rate;
    double ratio;
    double *sums, *envelope; /* [bins + 1] */
    float *gains;            /* [bins], with room for complex ones */
} rp_formants;

/* Free it whether or not this succeeds. */
rephase_status rp_formants_create(int bins, int sample_rate, double ratio, rp_formants *f);
void rp_formants_free(rp_formants *f);

/* [bins], from the frame's power, which they keep. Valid until the next call. */
const float *rp_formants_gains(rp_formants *f, const rp_spectra *frame);

#endif
