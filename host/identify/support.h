/* The inverse FFT of a frame's powers is the frame's autocorrelation, which ends where the window
 * does. That shows for a window of up to half the FFT, in exact values, and at the true scale
 * alone. */
#ifndef RP_SUPPORT_H
#define RP_SUPPORT_H

#include "score.h"

/* The lags up to which it is not zero, with the logs times `slope`; 0 if it has no end. */
rephase_status rp_find_support(const rp_patch *patch, int n_fft, double slope, int *support);

/* As in prior.h: of a window, given that support. */
double rp_support_cost(rephase_window window, int length, int support);

#endif
