/* Keeps the stereo width of a stretched sound. Each vocoder (vocoder.h) with several channels has
 * one of these around its synthesis.
 *
 * The rotations that all channels share suit what they have in common, the mid: their mean. The
 * side, which is each channel's difference from that mean, is left less consistent, and partly
 * cancels in the overlap-add. That would narrow the sound. So the output is analysed again, and in
 * each band the mid and the side of later frames are raised by what they have lately lost. */
#ifndef RP_WIDTH_H
#define RP_WIDTH_H

#include "spectra.h"

enum { RP_WIDTH_BANDS = 48 }; /* enough for the largest FFT */

/* Two energies, or two gains. */
typedef struct rp_mid_side {
    double mid, side;
} rp_mid_side;

typedef struct rp_width {
    rp_track output;    /* the latest synthesised samples */
    rp_spectra spectra; /* a frame of them, analysed again */
    int bands;
    int edges[RP_WIDTH_BANDS + 1]; /* band b has the bins from edges[b] to before edges[b + 1] */
    rp_mid_side *pending; /* a ring of [bands]: energies of the corrected frames, until measured */
    /* Decaying sums of each band's energy over the measured frames: as it went into the synthesis,
     * and as it was found in the output. */
    rp_mid_side sent[RP_WIDTH_BANDS], found[RP_WIDTH_BANDS];
    int64_t corrected, measured; /* the next frame to be corrected, and to be measured */
} rp_width;

/* The geometry is the vocoder's. Call rp_width_reset before the first frame, and rp_width_free
 * whether or not this succeeds. */
rephase_status rp_width_create(const rephase_geometry *geometry, int channels, rp_width *w);
void rp_width_free(rp_width *w);
void rp_width_reset(rp_width *w);

/* Corrects the next frame, complex [channels][bins], in place. Call it before its synthesis. */
void rp_width_correct(rp_width *w, float *spectra);

/* Call it after each frame's synthesis, with the audio [count][channels] that this completed. It
 * measures an earlier frame, once all the samples under that one's window have come. */
void rp_width_measure(rp_width *w, const float *audio, int64_t count);

#endif
