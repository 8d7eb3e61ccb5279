/* A real FFT as the complex FFT of its `half` pairs of samples.
 *
 * The usual sizes run on cpu/simd/fft.h, which has the wider vectors. FFTW serves the others. */
#ifndef RP_CPU_PACKED_H
#define RP_CPU_PACKED_H

#include "kernels.h"

/* The first of the `choices`, which end in NULL, whose own FFT suits the size takes it. Free the
 * plan whether or not this succeeds. */
bool rp_packed_create(const rp_geometry *g, int pitch, const rp_kernels *const *choices,
                      rp_packed_fft *f);
void rp_packed_free(rp_packed_fft *f);

/* Unnormalised. They spoil both arrays, to take little of the cache. The inverse leaves its samples
 * in `packed`; `work` holds n_fft floats. */
void rp_packed_forward(const rp_packed_fft *f, float *samples, float *packed, float *work);
void rp_packed_inverse(const rp_packed_fft *f, float *packed, float *work);

#endif
