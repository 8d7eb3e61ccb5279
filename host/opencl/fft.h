/* Batched complex FFTs on clFFT, between the backend's RP_FRAMES and RP_SPECTRA buffers. Each
 * transform carries a pair of real frames, one in its real part and one in its imaginary part.
 *
 * clFFT refuses some sizes, and on some drivers its kernels fail to build or give wrong values.
 * So several ways to compute the same transform are tried, until one passes a known-answer
 * check. A plan has a fixed batch size; transforms.c cuts a range into such batches. Hold the
 * lock for all of these. */
#ifndef RP_OPENCL_FFT_H
#define RP_OPENCL_FFT_H

#include "state.h"

/* Finds a way that works, and sets cl->fft up with one plan, for the smallest batch. The
 * RP_FRAMES and RP_SPECTRA buffers must exist. If no way works it returns REPHASE_ERROR_DEVICE,
 * with the first one's message. Call rp_cl_close_fft whether or not this succeeds. */
rephase_status rp_cl_open_fft(rp_cl *cl);

/* Destroys the plans and buffers in cl->fft, if there are any, and zeroes it. */
void rp_cl_close_fft(rp_cl *cl);

/* Adds the larger plans that a range of `pairs` pairs of rows would fill more than half. Their
 * checks overwrite RP_FRAMES and RP_SPECTRA. A plan that fails is not tried again, and the
 * smaller ones do its work. Does nothing if the backend has no use for clFFT. */
void rp_cl_plan_fft(rp_cl *cl, int pairs);

/* The plan for the next batch when `pairs` are left: the largest that they fill more than half,
 * or else the smallest. It is -1 if the backend has no use for clFFT. */
int rp_cl_pick_plan(const rp_cl *cl, int pairs);

/* Enqueues cl->fft.batches[plan] transforms, from RP_FRAMES to RP_SPECTRA, or back if `inverse`.
 * Neither direction is normalised, and the input may be overwritten. It does not wait. */
rephase_status rp_cl_transform(rp_cl *cl, int plan, bool inverse);

#endif
