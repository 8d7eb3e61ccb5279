/* The library's only use of FFTW: pairs of plans for real frames of one size, which are made under
 * a lock and run without one. transform.h uses them, and so does the CPU backend at the sizes for
 * which it has no FFT of its own. */
#ifndef RP_FFT_H
#define RP_FFT_H

#include "base/base.h"

/* A forward and an inverse FFT of `size` real samples. Neither is normalised.
 *
 * - A plain one maps the samples to size / 2 + 1 complex bins.
 * - A packed one, for even sizes, reads the samples as size / 2 complex numbers and takes their
 *   complex FFT. The caller has to untangle that into the real signal's bins, and can fuse that
 *   step with other work. */
typedef struct rp_fft rp_fft;

/* Returns NULL, without a message, if it fails. Any thread may create or destroy an FFT. */
rp_fft *rp_fft_create(int size, bool packed);

/* NULL is ignored. */
void rp_fft_destroy(rp_fft *fft);

/* These run out of place, on arrays that are aligned as rp_alloc's are. Several threads may run one
 * FFT at once, each on its own arrays. The plain inverse destroys the contents of `bins`. */
void rp_fft_forward(const rp_fft *fft, float *samples, float *bins);
void rp_fft_inverse(const rp_fft *fft, float *bins, float *samples);

/* Whether `size`, which must be positive, has no prime factor above `largest`. */
static inline bool rp_has_only_factors_to(int64_t size, int largest) {
    for (int factor = 2; factor <= largest; factor++)
        while (size % factor == 0)
            size /= factor;
    return size == 1;
}

/* The largest size that a device transforms in one work-group (kernels/fft.cl). */
enum { RP_LARGEST_GROUP_FFT = 1 << 14 };

/* Whether clFFT and kernels/fft.cl can take this size directly: it has no radix above 13. */
static inline bool rp_is_smooth(int size) {
    return rp_has_only_factors_to(size, 13);
}

#endif
