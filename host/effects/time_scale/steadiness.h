/* Chooses, band by band, between the long window and the usual one. The scaler (scaler.h) shows it
 * every frame of the long vocoder, and blends the two vocoders' results as it says.
 *
 * The window that suits a sound gathers its energy in fewer bins. The measure of that is a band's
 * evenness: its mean magnitude over its RMS magnitude, which is 1 for a flat spectrum and small for
 * a few sharp peaks. The long window's evenness over the usual one's is 0.55 for steady tones, and
 * about 1 for noise and speech. A band takes the long window while that ratio is below a threshold.
 * The ratio is averaged over most of a second, since each change of window costs a jump in phase.
 *
 * The bands are triangles, as in a mel bank: each reaches from the center of the one below to the
 * center of the one above. */
#ifndef RP_STEADINESS_H
#define RP_STEADINESS_H

#include "spectra.h"

enum {
    RP_MOST_BANDS = 40,  /* enough for the highest sample rate that the scaler passes */
    RP_HELD_CHOICES = 64 /* long frames; more than the long vocoder ever runs ahead */
};

typedef struct rp_steadiness {
    rp_spectra spectra; /* scratch, under the usual window */
    int sample_rate, bands;
    double centers[RP_MOST_BANDS]; /* Hz: from 0 to the first one above half the sample rate */
    /* Decaying sums over the long frames, whose quotient is each band's mean ratio of evenness. */
    double weighted_ratios[RP_MOST_BANDS], weights[RP_MOST_BANDS];
    bool takes_long[RP_HELD_CHOICES][RP_MOST_BANDS]; /* the choices: a ring, by long frame */
    int64_t frames;                                  /* long frames so far */
} rp_steadiness;

/* `usual` is the geometry of the usual window. Call rp_steadiness_free whether or not this
 * succeeds. */
rephase_status rp_steadiness_create(const rephase_geometry *usual, int sample_rate, int channels,
                                    rp_steadiness *s);
void rp_steadiness_free(rp_steadiness *s);
void rp_steadiness_reset(rp_steadiness *s);

/* Makes the choices for the next long `frame`, whose power must be set. It is centered on the
 * sample `center` of the input, which is `advance` samples after the last one's. */
void rp_steadiness_add(rp_steadiness *s, const rp_spectra *frame, const rp_track *input,
                       int64_t center, double advance);

/* Sets shares [bins of the usual window] to the long window's share in each bin, from 0 to 1. They
 * are the choices, interpolated between the bands' centers and between the two long frames around
 * `frame`, which must both have been added. Returns false if all shares are 0. */
bool rp_steadiness_shares(const rp_steadiness *s, double frame, float *shares);

#endif
