/* An rp_summing for any stencil, which loads each tap from where it lies.
 *
 * It sums one block of bins at a time. In strips, the bins at a distance p from a vector of even
 * or odd bins are again consecutive floats, so each tap is one unaligned load for each of the
 * real and imaginary parts. sum_transposed.h avoids those loads, for the usual stencils. */
#ifndef RP_CPU_SIMD_SUM_DIRECT_H
#define RP_CPU_SIMD_SUM_DIRECT_H

#include "../kernels.h"
#include "vector.h"

/* Which of a row's taps a sum takes, by their distance in bins. */
enum { EVEN_TAPS = 1, ODD_TAPS = 2, ALL_TAPS = EVEN_TAPS | ODD_TAPS };

/* A block's sums so far, as eight independent chains of multiply-adds. They are indexed by the
 * parity of the bins being summed for, and by the part (0 real, 1 imaginary) of the bins read. */
typedef struct chains {
    vec straight[2][2]; /* the terms with the weights' real parts */
    vec crossed[2][2];  /* those with their imaginary parts, which still lack the factor j */
} chains;

/* The real (0) or imaginary (1) parts of the bins n, n + 2, ..., counted from the block's first
 * bin. */
INLINE vec load_part(const float *block, ptrdiff_t stride, int n, int part) {
    return load_once(block + ((n & 1) * 2 + part) * stride + (n >> 1));
}

/* Adds one frame's taps to a block's sums. `block` points into that frame's row, and `weights`
 * [1 + 2 order] are that frame's. The even bins take all taps, and the odd bins those of
 * `odd_takes`.
 *
 * The taps p and -p have conjugate weights, and w a + conj(w) b = Re w (a + b) + j Im w (a - b),
 * which halves the products (Le Roux 2010, section 3.2.3). */
INLINE void add_row(chains *sum, const float *block, ptrdiff_t stride, const float *weights,
                    int order, int odd_takes) {
#pragma GCC unroll 6
    for (int p = 0; p <= order; p++)
#pragma GCC unroll 4
        for (int i = 0; i < 4; i++) {
            const int part = i / 2;
            const int parity = i % 2;
            if (parity && !(odd_takes & (p % 2 ? ODD_TAPS : EVEN_TAPS)))
                continue;
            const vec below = load_part(block, stride, parity - p, part);
            const vec over = load_part(block, stride, parity + p, part);
            if (p == 0) {
                sum->straight[parity][part] += weights[0] * below;
                continue;
            }
            sum->straight[parity][part] += weights[2 * p - 1] * (below + over);
            sum->crossed[parity][part] += weights[2 * p] * (below - over);
        }
}

/* An rp_summing, with the stencil's size passed apart so that `order` can be a constant. */
INLINE void sum_direct(const rp_row_sweep *s, int order, ptrdiff_t reach, ptrdiff_t first,
                       ptrdiff_t end) {
    const ptrdiff_t stride = s->stride;
    const ptrdiff_t taps = 1 + 2 * order;
    const rephase_scheme scheme = s->scheme;
    const float *weights = s->weights;
    float *out = s->sums;
    for (ptrdiff_t at = first; at < end; at += LANES) {
        chains sum = {0};
        if (scheme == REPHASE_SCHEME_MULTICOLOR)
            add_row(&sum, s->rows[reach] + at, stride, weights + reach * taps, order, EVEN_TAPS);
        else if (scheme != REPHASE_SCHEME_SEQUENTIAL)
            add_row(&sum, s->rows[reach] + at, stride, weights + reach * taps, order, ALL_TAPS);
#pragma GCC unroll 1
        for (ptrdiff_t row = 0; row <= 2 * reach; row++)
            if (row != reach)
                add_row(&sum, s->rows[row] + at, stride, weights + row * taps, order, ALL_TAPS);
        UNROLLED (parity, 2) {
            float *to = out + at + rp_strip_index((int)parity + order, (int)stride);
            store(to, sum.straight[parity][0] - sum.crossed[parity][1]);
            store(to + stride, sum.straight[parity][1] + sum.crossed[parity][0]);
        }
    }
}

#endif
