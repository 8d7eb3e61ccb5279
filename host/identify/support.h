/* Reads a short window's length straight from the magnitudes, for search.c.
 *
 * The inverse FFT of a frame's powers is the frame's circular autocorrelation, which is zero at
 * lags beyond the window's length. The lags below that are its "support". The end shows only if
 * the window is at most half of n_fft, if the values have not been quantised or made noisy, and
 * under the true scale. So finding it also proves the scale. */
#ifndef RP_SUPPORT_H
#define RP_SUPPORT_H

#include "inspect/score.h"

/* Sets `support` to the number of lags before the autocorrelation ends, for the magnitudes
 * exp(`slope` * logs); 0 if it has no end. It fails only for lack of memory. */
rephase_status rp_find_support(const rp_patch *patch, int n_fft, double slope, int *support);

/* Whether a window of `length` samples can have that support. The more smoothly a window ends, the
 * sooner its autocorrelation is as good as zero: for Blackman's, at 0.87 of its length or later. */
static inline bool rp_fits_support(int length, int support) {
    const double least_share = 0.86;
    return length >= support && least_share * length <= support;
}

#endif
