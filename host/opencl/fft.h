/* Batched complex FFTs on clFFT, between RP_FRAMES and RP_SPECTRA. Hold the lock for all of these.
 *
 * clFFT refuses some sizes, and on some drivers its kernels fail to build or give wrong values. So
 * the ways to compute the same transform are tried until one passes a known-answer check. */
#ifndef RP_OPENCL_FFT_H
#define RP_OPENCL_FFT_H

#include "state.h"

/* Finds a way that works, with a plan for small batches. */
rephase_status rp_cl_open_fft(rp_cl *cl);
void rp_cl_close_fft(rp_cl *cl);

/* Adds the plans that suit ranges of up to `pairs`, as far as they work and fit. */
void rp_cl_plan_fft(rp_cl *cl, int pairs);

/* The plan to take the next of `pairs` pairs with. */
int rp_cl_pick_plan(const rp_cl *cl, int pairs);

/* Unnormalised, and it spoils its input. */
rephase_status rp_cl_transform(rp_cl *cl, int plan, bool inverse);

#endif
