/* FFTW plans. */
#ifndef RP_FFT_H
#define RP_FFT_H

#include "base/base.h"

/* Unnormalised FFTs of `size` real samples. Any thread may run a plan, on arrays from rp_alloc.
 * A plain plan maps to size / 2 + 1 complex bins, and its inverse overwrites its input. A packed
 * plan (even sizes) is the complex FFT of size / 2 pairs of samples. */
typedef struct rp_fft rp_fft;

rp_fft *rp_fft_create(int size, bool packed);
void rp_fft_destroy(rp_fft *fft);
void rp_fft_forward(const rp_fft *fft, float *samples, float *bins);
void rp_fft_inverse(const rp_fft *fft, float *bins, float *samples);

/* Whether a positive size has no prime factor above the `largest`. */
static inline bool rp_has_only_factors_to(int64_t size, int largest) {
    for (int factor = 2; factor <= largest; factor++)
        while (size % factor == 0)
            size /= factor;
    return size == 1;
}

/* As clFFT needs. */
static inline bool rp_is_smooth(int size) {
    return rp_has_only_factors_to(size, 13);
}

#endif
