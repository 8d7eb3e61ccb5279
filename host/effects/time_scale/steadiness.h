/* Chooses, band by band, between the long window and the usual one.
 *
 * The window that suits a sound gathers its energy in fewer bins, so that at equal energy its
 * magnitudes have the smaller sum. The ratio of the sums is 0.55 for steady tones, and about 1 for
 * noise and speech. It is averaged over most of a second, since each change of window costs a jump
 * in phase. */
#ifndef RP_STEADINESS_H
#define RP_STEADINESS_H

#include "spectra.h"

enum { RP_MOST_BANDS = 40, RP_HELD_CHOICES = 64 };

typedef struct rp_steadiness {
    rp_spectra spectra; /* under the usual window */
    int sample_rate, bands;
    double centers[RP_MOST_BANDS]; /* Hz; a band reaches to its neighbours' */
    double ratios[RP_MOST_BANDS], weights[RP_MOST_BANDS]; /* sums that decay */
    bool choices[RP_HELD_CHOICES][RP_MOST_BANDS];         /* a ring, by long frame; true: long */
    int64_t frames;
} rp_steadiness;

/* Free it whether or not this succeeds. */
rephase_status rp_steadiness_create(const rephase_geometry *usual, int sample_rate, int channels,
                                    rp_steadiness *s);
void rp_steadiness_free(rp_steadiness *s);
void rp_steadiness_reset(rp_steadiness *s);

/* Takes the next long frame's power. It lies at `center` in the input, `step` after the last. */
void rp_steadiness_add(rp_steadiness *s, const rp_spectra *frame, const rp_track *input,
                       int64_t center, double step);

/* The long window's share, 0 to 1, in each of the usual window's bins, between two long frames.
 * False if all are 0. */
bool rp_steadiness_shares(const rp_steadiness *s, double frame, float *shares);

#endif
