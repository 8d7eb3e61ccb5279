/* An rp_summing for small stencils whose shape is a constant to the compiler.
 *
 * With w(q, p) the weight of bin n - p of the frame q away, the stencil's sum for bin n is
 *
 *   sum[n] = SUM_p T_p[n - p],   where   T_p[n] = SUM_q w(q, p) H(q, n).
 *
 * The direct form moves each frame's bins by p and then multiplies, which takes an unaligned
 * load for every tap of every frame. This form multiplies first and moves afterwards, in two
 * stages for each block of bins:
 *
 *   1. sum_fixed_frames sums over the frames, from one aligned load of each strip of each frame.
 *      The taps p and -p have conjugate weights (Le Roux 2010, section 3.2.3), so it sums with the
 *      weights' real and imaginary parts apart, R_p and I_p, and T_p and T_-p are R_p +- j I_p.
 *   2. sum_taps moves the T_p along the bins, as a transposed FIR filter does: it starts with
 *      T_order, and 2 order times delays its total by one bin and adds the next T. In strips such
 *      a delay takes just two shuffles. The filter cannot look ahead, so sum[n] comes out at bin
 *      n + order.
 *
 * At a hop of a quarter or a half of the FFT, the frames q and -q have equal or opposite
 * weights, and some weights are zero (rp_weight_symmetry). Stage 1 then needs about half of the
 * products.
 *
 * A block holds 4 (1 + 2 order) vectors between the stages, and the filter 4 order from block to
 * block, so larger stencils run out of registers. summing.h lists the shapes that use this form. */
#ifndef RP_CPU_SIMD_SUM_TRANSPOSED_H
#define RP_CPU_SIMD_SUM_TRANSPOSED_H

#include "../kernels.h"
#include "shuffle.h"

/* A block of complex bins, in the order of the strips: even re, even im, odd re, odd im. */
typedef struct bin_block {
    vec strips[4];
} bin_block;

/* The largest reach, and the most weights in a frame (1 + 2 order), that this form has room for. */
enum { FIXED_REACH = 2, FIXED_TAPS = 11 };

/* What the compiler knows of a stencil; only the weights' values are read at run time. The
 * stencil must give the bin itself no weight. */
typedef struct shape {
    int order, reach;
    int quarters;   /* as in rp_stencil; 0 relies on no symmetry */
    bool odd_frame; /* the frame's parity, which matters only if `quarters` is 1 */
} shape;

/* A local copy of an rp_row_sweep's rows and weights, with each weight in all lanes. Weight 0 is
 * that of p = 0; 2 p - 1 and 2 p are the real and imaginary parts of that of p. */
typedef struct fixed_frames {
    const float *rows[2 * FIXED_REACH + 1];
    vec weights[2 * FIXED_REACH + 1][FIXED_TAPS];
    vec own[2][FIXED_TAPS]; /* own_weight, for the frame's even and its odd bins */
} fixed_frames;

/* Weight number `index` with which the frame's own bins of one `parity` enter their neighbours'
 * sums. It is 0 where the scheme wants those bins' new values, which sweep.h adds itself. */
INLINE float own_weight(const rp_row_sweep *s, ptrdiff_t taps, ptrdiff_t parity, ptrdiff_t index) {
    const bool odd_distance = (index + 1) & 2; /* the distance is (index + 1) / 2 */
    const bool from_even_to_odd = parity == 0 && odd_distance;
    if (s->scheme == REPHASE_SCHEME_SEQUENTIAL ||
        (s->scheme == REPHASE_SCHEME_MULTICOLOR && from_even_to_odd))
        return 0;
    return s->weights[s->reach * taps + index];
}

/* Stage 1, for the block at index `at` of the strips: sums[i] = the sum over the frames of their
 * weight i times their block. So sums[0] is T_0, sums[2 p - 1] is R_p and sums[2 p] is I_p. */
INLINE void sum_fixed_frames(const fixed_frames *frames, shape fixed, ptrdiff_t stride,
                             ptrdiff_t at, bin_block *sums) {
    const int taps = 1 + 2 * fixed.order;
    const vec nothing = -(vec){0}; /* the compiler may drop an addition of -0, but not one of +0 */
    UNROLLED (k, 4) {
        const vec own = load_once(frames->rows[fixed.reach] + at + k * stride);
        UNROLLED (i, taps) {
            const bool has_weight =
                i > 0 &&
                (!fixed.quarters || rp_weight_symmetry(fixed.quarters, fixed.odd_frame, 0, (int)i));
            sums[i].strips[k] = has_weight ? frames->own[k / 2][i] * own : nothing;
        }
        UNROLLED (near, fixed.reach) {
            const int q = (int)near + 1;
            const vec before = load_once(frames->rows[fixed.reach - q] + at + k * stride);
            const vec after = load_once(frames->rows[fixed.reach + q] + at + k * stride);
            UNROLLED (i, taps) {
                const int sign = rp_weight_symmetry(fixed.quarters, fixed.odd_frame, q, (int)i);
                const vec weight = frames->weights[fixed.reach + q][i];
                vec *sum = &sums[i].strips[k];
                if (!fixed.quarters)
                    *sum = *sum + frames->weights[fixed.reach - q][i] * before + weight * after;
                else if (sign)
                    *sum += weight * (sign > 0 ? after + before : after - before);
            }
        }
    }
}

/* The last lane of the first vector, and then all but the last of the second. */
#define ONE_LATER(i) ((i) + LANES - 1)

/* The block, moved up by one bin. Its even bins become the odd ones as they are. Its odd bins
 * become the even ones a lane further, and lane 0 comes from `carried`: the odd bins of the
 * block before, which this replaces with its own. */
INLINE bin_block delayed(bin_block b, cvec *carried) {
    const bin_block late = {{SHUFFLE(carried->re, b.strips[2], ONE_LATER),
                             SHUFFLE(carried->im, b.strips[3], ONE_LATER), b.strips[0],
                             b.strips[1]}};
    *carried = (cvec){b.strips[2], b.strips[3]};
    return late;
}

/* T_p for a sign of 1, or T_-p for -1: R_p + sign j I_p, with R_p and I_p in `parts`. The factor
 * j exchanges each real strip with its imaginary one, which is strip k ^ 1. */
INLINE bin_block tap_of(const bin_block parts[2], int sign) {
    bin_block tap;
    UNROLLED (k, 4) {
        const bool imaginary = k % 2 == 1;
        const bool adds = imaginary ? sign > 0 : sign < 0;
        tap.strips[k] = adds ? parts[0].strips[k] + parts[1].strips[k ^ 1]
                             : parts[0].strips[k] - parts[1].strips[k ^ 1];
    }
    return tap;
}

INLINE bin_block added(bin_block a, bin_block b) {
    UNROLLED (k, 4)
        a.strips[k] += b.strips[k];
    return a;
}

/* Stage 2: feeds one block's `sums` to the filter, and stores its output in the strips at `out`.
 * The first loop adds T_(order - 1) down to T_0, and the second T_-1 down to T_-order. `carried`
 * [2 order] is the filter's state, one entry for each delay. */
INLINE void sum_taps(const bin_block *sums, int order, cvec *carried, float *out,
                     ptrdiff_t stride) {
    bin_block sum = tap_of(sums + 2 * order - 1, 1);
    UNROLLED (i, order) {
        const ptrdiff_t p = order - 1 - i;
        sum = added(delayed(sum, &carried[i]), p ? tap_of(sums + 2 * p - 1, 1) : *sums);
    }
    UNROLLED (i, order)
        sum = added(delayed(sum, &carried[order + i]), tap_of(sums + 2 * i + 1, -1));
    UNROLLED (k, 4)
        store(out + k * stride, sum.strips[k]);
}

/* An rp_summing, for a stencil of the constant shape `fixed`. */
INLINE void sum_transposed(const rp_row_sweep *s, shape fixed, ptrdiff_t first, ptrdiff_t end) {
    const int taps = 1 + 2 * fixed.order;
    const ptrdiff_t stride = s->stride;
    float *out = s->sums;
    fixed_frames frames;
    cvec carried[FIXED_TAPS - 1] = {0};
    bin_block sums[FIXED_TAPS];
    UNROLLED (row, 2 * fixed.reach + 1) {
        frames.rows[row] = s->rows[row];
        UNROLLED (i, taps)
            frames.weights[row][i] = filled(s->weights[row * taps + i]);
    }
    UNROLLED (i, taps)
        UNROLLED (parity, 2)
            frames.own[parity][i] = filled(own_weight(s, taps, parity, i));
    /* The filter runs over one more block on each side: the one before fills its delays, and the
     * one after brings out the last `order` sums. So `order` must not exceed BLOCK. It stops at
     * the block where the last bin's sum comes out, since only padding follows. */
    end = RP_MIN(end, (s->n_fft / 2 + fixed.order) / BLOCK * LANES);
    for (ptrdiff_t at = first - LANES; at <= end; at += LANES) {
        sum_fixed_frames(&frames, fixed, stride, at, sums);
        sum_taps(sums, fixed.order, carried, out + at, stride);
    }
}

#endif
