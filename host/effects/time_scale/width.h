/* Keeps the width of a sound with several channels.
 *
 * Their shared phase suits what they have in common. What differs between them is less consistent,
 * and partly cancels in the overlap-add. So the output is analysed again, and in each band the
 * channels' mean and their differences from it are raised by what they have lately lost. */
#ifndef RP_WIDTH_H
#define RP_WIDTH_H

#include "spectra.h"

enum { RP_WIDTH_BANDS = 48 };

typedef struct rp_mid_side {
    double mid, side;
} rp_mid_side;

typedef struct rp_width {
    rp_track output;
    rp_spectra again;
    int bands, edges[RP_WIDTH_BANDS + 1];                   /* bins */
    rp_mid_side *given;                                     /* a ring of frames' energies [bands] */
    rp_mid_side sent[RP_WIDTH_BANDS], kept[RP_WIDTH_BANDS]; /* sums of energies, which decay */
    int64_t frames, measured;
} rp_width;

/* Free it whether or not this succeeds. */
rephase_status rp_width_create(const rephase_geometry *geometry, int channels, rp_width *w);
void rp_width_free(rp_width *w);
void rp_width_reset(rp_width *w);

/* Corrects the next frame, complex [channels][bins], before its synthesis. */
void rp_width_correct(rp_width *w, float *spectra);

/* Takes the samples [count][channels] that this frame has completed. */
void rp_width_measure(rp_width *w, const float *audio, int64_t count);

#endif
