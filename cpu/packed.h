/* A real FFT of an even size, as the complex FFT of its n_fft / 2 pairs of samples. The result
 * is a "packed spectrum" (rp_packed_fft), which the kernels of simd/spectrum.h turn into bins.
 *
 * The usual sizes run on simd/fft.h, which can use wider vectors than FFTW and take the window
 * into its own passes. FFTW serves the others. Any number of threads may share a plan. */
#ifndef RP_CPU_PACKED_H
#define RP_CPU_PACKED_H

#include "kernels.h"

/* Makes a plan for g->n_fft, and for spectra of that `pitch`. `choices` lists at least one table
 * of kernels, and ends in NULL. The first whose own FFT suits the size is taken; if none does,
 * FFTW is. Returns false when out of memory. Free the plan whether or not this succeeds. */
bool rp_packed_create(const rp_geometry *g, int pitch, const rp_kernels *const *choices,
                      rp_packed_fft *fft);

/* Also takes a plan that is all zero. */
void rp_packed_free(rp_packed_fft *fft);

/* From `samples` [n_fft] to `packed` [2 pitch], unnormalised. It may spoil `samples` and `work`
 * [n_fft]; reusing arrays takes less of the cache. All are aligned as by rp_alloc. */
void rp_packed_forward(const rp_packed_fft *fft, float *samples, float *packed, float *work);

/* The unnormalised inverse, in place: the first n_fft floats of `packed` become the samples. */
void rp_packed_inverse(const rp_packed_fft *fft, float *packed, float *work);

#endif
