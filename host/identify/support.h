/* Reads a short window's length straight from the magnitudes, for search.c.
 *
 * The inverse FFT of a frame's powers is the frame's circular autocorrelation, which is zero at
 * lags beyond the window's length. The lags below that are its "support". The end shows only if
 * the window is at most half of n_fft, if the values have not been quantised or made noisy, and
 * under the true scale. So finding it also proves the scale. */
#ifndef RP_SUPPORT_H
#define RP_SUPPORT_H

#include "score.h"

/* Sets `support` to the number of lags before the autocorrelation ends, for the magnitudes
 * exp(`slope` * logs); 0 if it has no end. It fails only for lack of memory. */
rephase_status rp_find_support(const rp_patch *patch, int n_fft, double slope, int *support);

/* The cost (prior.h) of a window of `length` samples, given the support that was found. */
double rp_support_cost(rephase_window window, int length, int support);

#endif
