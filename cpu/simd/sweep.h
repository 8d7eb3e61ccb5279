/* The SIMD template's stencil sweep. A block is one vector of even bins and one of odd bins. */
#ifndef RP_CPU_SIMD_SWEEP_H
#define RP_CPU_SIMD_SWEEP_H

#include "../plain.h"
#include "vector.h"

enum { BLOCK = 2 * LANES };

/* Which of a row's taps a sum takes, by their distance in bins. */
enum { NO_TAPS, EVEN_TAPS, ODD_TAPS, ALL_TAPS };

/* The terms with the weights' real and imaginary parts run as separate chains: [parity][part of
 * the bins that they read]. */
typedef struct chains {
    vec straight[2][2], crossed[2][2];
} chains;

INLINE vec load_part(const float *block, ptrdiff_t stride, int n, int part) {
    return load_once(block + ((n & 1) * 2 + part) * stride + (n >> 1));
}

/* w a + conj(w) b = Re w (a + b) + j Im w (a - b): the saving of Le Roux 2010, section 3.2.3. */
INLINE void add_row(chains *sum, const float *block, ptrdiff_t stride, const float *weights,
                    int order, int even_takes, int odd_takes) {
    const int takes[2] = {even_takes, odd_takes};
#pragma GCC unroll 6
    for (int p = 0; p <= order; p++)
#pragma GCC unroll 4
        for (int i = 0; i < 4; i++) {
            const int part = i / 2;
            const int parity = i % 2;
            if (!(takes[parity] & (p % 2 ? ODD_TAPS : EVEN_TAPS)))
                continue;
            const vec below = load_part(block, stride, parity - p, part);
            const vec above = load_part(block, stride, parity + p, part);
            if (p == 0) {
                sum->straight[parity][part] += weights[0] * below;
                continue;
            }
            sum->straight[parity][part] += weights[2 * p - 1] * (below + above);
            sum->crossed[parity][part] += weights[2 * p] * (below - above);
        }
}

INLINE cvec total(const chains *sum, int parity) {
    return (cvec){sum->straight[parity][0] - sum->crossed[parity][1],
                  sum->straight[parity][1] + sum->crossed[parity][0]};
}

/* Lists the blocks above the threshold by their first index in a strip. */
static int find_active(const rp_row_sweep *s) {
    const float threshold = s->threshold;
    const float *peak = s->peak;
    const int blocks = s->pitch / BLOCK;
    int *active = s->active;
    int count = 0;
    for (int block = 0; block < blocks; block++) {
        active[count] = block * LANES;
        count += peak[block] > threshold;
    }
    return count;
}

/* scratch[block] = the sums of its even and its odd bins. */
INLINE void sum_blocks(const rp_row_sweep *s, int count, int order, int even_own, int odd_own,
                       int even_others, int odd_others) {
    const ptrdiff_t stride = s->stride;
    const int reach = s->reach;
    const int taps = 1 + 2 * order;
    cvec *sums = (cvec *)s->scratch;
    const float *weights = s->weights;
    for (int i = 0; i < count; i++) {
        const int at = s->active[i];
        chains sum = {0};
        add_row(&sum, s->rows[reach] + at, stride, weights + reach * taps, order, even_own,
                odd_own);
        for (ptrdiff_t row = 0; row <= 2 * reach; row++)
            if (row != reach)
                add_row(&sum, s->rows[row] + at, stride, weights + row * taps, order, even_others,
                        odd_others);
        sums[2 * i] = total(&sum, 0);
        sums[2 * i + 1] = total(&sum, 1);
    }
}

/* update_bin on one parity of every active block, whose sums first take `taps` of the own row. Two
 * loops with one root each keep more blocks in flight than one with both. */
INLINE void update_blocks(const rp_row_sweep *s, int count, int order, int parity, int taps) {
    const ptrdiff_t stride = s->stride;
    const float relaxation = s->relaxation;
    const float threshold = s->threshold;
    const float *own_weights = s->weights + s->reach * (1 + 2 * order);
    const float *magnitudes = s->magnitude + parity * (s->pitch / 2);
    const float *level = s->level;
    const int *active = s->active;
    cvec *sums = (cvec *)s->scratch + parity;
    float *out = s->out;
    float *bins = out + 2 * stride * parity;
    for (ptrdiff_t i = 0; i < count; i++) {
        const ptrdiff_t at = active[i];
        cvec sum = sums[2 * i];
        if (taps != NO_TAPS) {
            chains more = {.straight = {{sum.re, sum.im}, {sum.re, sum.im}}};
            add_row(&more, out + at, stride, own_weights, order, taps, taps);
            sum = total(&more, parity);
        }
        const vec pull = relaxation * load(magnitudes + at);
        const vec stay = (1 - relaxation) * root(square(sum));
        sums[2 * i] = (cvec){pull * sum.re + stay * load(bins + at),
                             pull * sum.im + stay * load(bins + stride + at)};
    }
    for (ptrdiff_t i = 0; i < count; i++) {
        const size_t at = (unsigned)active[i];
        const cvec moved = sums[2 * i];
        const vec magnitude = load(magnitudes + at);
        const vec size = square(moved);
        const vec gain = over_root(magnitude, size);
        const vec_mask change =
            (magnitude > threshold * level[at / (RP_BAND / 2)]) & (size > RP_TINY);
        store(bins + at, choose(change, moved.re * gain, load(bins + at)));
        store(bins + stride + at, choose(change, moved.im * gain, load(bins + stride + at)));
    }
    const int first = 2 * active[0];
    const int end = 2 * active[count - 1] + BLOCK;
    if (first <= order || end > s->n_fft / 2 - order)
        rp_mirror(out, s->n_fft, order, (int)stride);
}

static void update_sequentially(const rp_row_sweep *s, int count) {
    const cvec *sums = (const cvec *)s->scratch;
    for (int i = 0; i < count; i++)
        for (int bin = 0; bin < BLOCK; bin++) {
            const int n = 2 * s->active[i] + bin;
            const float magnitude = active_magnitude(s, n);
            const cvec *others = &sums[2 * i + bin % 2];
            if (magnitude > 0)
                update_on_the_fly(s, n, magnitude,
                                  (float[2]){others->re[bin / 2], others->im[bin / 2]});
        }
}

INLINE void sweep_order(const rp_row_sweep *s, int count, int order) {
    if (s->scheme == REPHASE_SCHEME_MULTICOLOR) {
        sum_blocks(s, count, order, ALL_TAPS, EVEN_TAPS, ALL_TAPS, ALL_TAPS);
        update_blocks(s, count, order, 0, NO_TAPS);
        update_blocks(s, count, order, 1, ODD_TAPS);
    } else if (s->scheme == REPHASE_SCHEME_SEQUENTIAL) {
        sum_blocks(s, count, order, NO_TAPS, NO_TAPS, ALL_TAPS, ALL_TAPS);
        update_sequentially(s, count);
    } else {
        if (s->scheme == REPHASE_SCHEME_STEPWISE)
            sum_blocks(s, count, order, ALL_TAPS, ALL_TAPS, ALL_TAPS, ALL_TAPS);
        else if (s->parity == 0)
            sum_blocks(s, count, order, ALL_TAPS, NO_TAPS, ALL_TAPS, NO_TAPS);
        else
            sum_blocks(s, count, order, NO_TAPS, ALL_TAPS, NO_TAPS, ALL_TAPS);
        for (int parity = 0; parity < 2; parity++)
            if (s->scheme == REPHASE_SCHEME_STEPWISE || parity == s->parity)
                update_blocks(s, count, order, parity, NO_TAPS);
    }
}

/* The usual orders are constants to the compiler, which unrolls them and shares their loads. */
static void sweep(const rp_row_sweep *s) {
    const int count = find_active(s);
    if (count == 0)
        return;
    switch (s->order) {
#ifdef NDEBUG /* they take minutes to build under a sanitizer */
    case 2:
        sweep_order(s, count, 2);
        break;
    case 3:
        sweep_order(s, count, 3);
        break;
    case 4:
        sweep_order(s, count, 4);
        break;
    case 5:
        sweep_order(s, count, 5);
        break;
#endif
    default:
        sweep_order(s, count, s->order);
    }
}

/* Peaks err on the high side, so that rounding never hides a bin from its own test. */
static void rank(const float *magnitude, const float *level, int pitch, float *halves,
                 float *peak) {
    split(magnitude, halves, halves + pitch / 2, pitch / 2);
    for (int n = 0; n < pitch; n += BLOCK) {
        vec largest = larger(load(magnitude + n), load(magnitude + n + LANES));
        FOLD(largest, larger);
        peak[n / BLOCK] = largest[0] > 0 ? 1.0001F * largest[0] / level[n / RP_BAND] + RP_TINY : 0;
    }
}

#endif
