/* The CPU backend's inner loops, one table for each instruction set. */
#ifndef RP_CPU_KERNELS_H
#define RP_CPU_KERNELS_H

#include "backend.h"

/* One frame's part in a sweep. Rows are in strips (backend.h), and point at bin 0. */
typedef struct rp_row_sweep {
    const float *rows[2 * RP_MAX_REACH + 1]; /* the frames m - reach to m + reach */
    float *out;                              /* frame m, or a copy of it in the other plane */
    const float *weights;                    /* one table of an rp_stencil */
    const float *magnitude;                  /* [pitch]: the even bins, then the odd */
    const float *level;                      /* [pitch / RP_BAND] */
    const float *peak;                       /* for each block: its largest magnitude / level */
    float *scratch;                          /* [rp_strips.size] */
    int *active;                             /* [blocks] */
    int n_fft, pitch, stride, order, reach;
    rephase_scheme scheme;
    int parity; /* checkerboard: of the bins to update */
    float threshold, relaxation;
} rp_row_sweep;

/* Arrays of bins are aligned and padded to the record's pitch. */
typedef struct rp_kernels {
    rephase_isa isa;
    int block; /* bins that a sweep skips together */
    void (*sweep)(const rp_row_sweep *s);
    /* Fills rp_row_sweep.magnitude and .peak. */
    void (*rank)(const float *magnitude, const float *level, int pitch, float *split, float *peak);
    /* even[i] = in[2 i], odd[i] = in[2 i + 1], for i < count; and back. */
    void (*split)(const float *in, float *even, float *odd, int count);
    void (*merge)(const float *even, const float *odd, float *out, int count);
    /* out = window * (signal - momentum * previous); `previous` may be NULL. */
    void (*window)(float *out, const float *window, const float *signal, const float *previous,
                   float momentum, int count);
    /* out += window * frame, where only the first `filled` of `out` hold anything yet. */
    void (*overlap_add)(float *out, const float *window, const float *frame, int filled, int count);
    /* bin = |magnitude| unit(bin) */
    void (*impose)(float *real, float *imaginary, const float *magnitude, int pitch);
    /* magnitude = |bin|, rescaled to fit the mel `bands`; `gain` is scratch. */
    void (*fit_mel)(const rp_mel *mel, const float *bands, const float *real,
                    const float *imaginary, float *magnitude, float *gain, int pitch);

    /* From a packed FFT's [half + 1] outputs to the bins 0 to half, and back. `turn` holds the real
     * and then, `pitch` further, the imaginary twiddles. NULL: use plain FFTs. */
    void (*unpack)(float *packed, const float *turn, int half, int pitch, float *real,
                   float *imaginary);
    void (*pack)(float *packed, const float *turn, int half, int pitch, const float *real,
                 const float *imaginary);
    /* unpack, impose and pack in one pass. */
    void (*impose_packed)(float *packed, const float *turn, int half, int pitch,
                          const float *magnitude);
} rp_kernels;

extern const rp_kernels rp_kernels_scalar, rp_kernels_baseline, rp_kernels_avx2, rp_kernels_avx512;

/* Where a row holds the real part of bin n, mirrors too. The imaginary part is `stride` further. */
static inline int rp_strip_index(int n, int stride) {
    return (n & 1) * 2 * stride + (n >> 1);
}

/* Refreshes a row's margins. */
static inline void rp_mirror(float *row, int n_fft, int order, int stride) {
    const int last = n_fft / 2;
    for (int p = 1; p <= order; p++) {
        const float *low = row + rp_strip_index(p, stride);
        const float *high = row + rp_strip_index(n_fft - last - p, stride);
        float *below = row + rp_strip_index(-p, stride);
        float *above = row + rp_strip_index(last + p, stride);
        below[0] = low[0];
        below[stride] = -low[stride];
        above[0] = high[0];
        above[stride] = -high[stride];
    }
}

#endif
