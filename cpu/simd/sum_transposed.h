/* An rp_summing for small stencils that are constants to the compiler.
 *
 * Each weight's products are first summed over the frames, from aligned loads. The taps p and -p
 * have conjugate weights (Le Roux 2010, section 3.2.3), and so share those sums. Only then are the
 * sums moved along the bins, as in a transposed FIR filter, whose output comes `order` bins late.
 */
#ifndef RP_CPU_SIMD_SUM_TRANSPOSED_H
#define RP_CPU_SIMD_SUM_TRANSPOSED_H

#include "../kernels.h"
#include "shuffle.h"

/* In the order of the strips. */
typedef struct bin_block {
    vec strips[4];
} bin_block;

/* The stencils are at most this large, and give the bin itself no weight. */
enum { FIXED_REACH = 2, FIXED_TAPS = 11 };

typedef struct shape {
    int order, reach, quarters;
    bool odd_frame;
} shape;

/* Such a stencil's part of an rp_row_sweep, where no store can alias it. */
typedef struct fixed_frames {
    const float *rows[2 * FIXED_REACH + 1];
    vec weights[2 * FIXED_REACH + 1][FIXED_TAPS];
    vec own[2][FIXED_TAPS];
} fixed_frames;

/* Weight number `index` of the frame's own bins of one parity, if it is summed before any of them
 * changes; else 0. */
INLINE float own_weight(const rp_row_sweep *s, ptrdiff_t taps, ptrdiff_t parity, ptrdiff_t index) {
    const bool from_even_to_odd = !parity && (index + 1) & 2;
    return s->scheme == REPHASE_SCHEME_SEQUENTIAL ||
                   (s->scheme == REPHASE_SCHEME_MULTICOLOR && from_even_to_odd)
               ? 0
               : s->weights[s->reach * taps + index];
}

/* sums[i] = the sum over the frames of weight i times the block at `at`. */
INLINE void sum_fixed_frames(const fixed_frames *f, shape s, ptrdiff_t stride, ptrdiff_t at,
                             bin_block *sums) {
    const int taps = 1 + 2 * s.order;
    UNROLLED (k, 4) {
        const vec own = load_once(f->rows[s.reach] + at + k * stride);
        UNROLLED (i, taps)
            sums[i].strips[k] =
                i && (!s.quarters || rp_weight_symmetry(s.quarters, s.odd_frame, 0, (int)i))
                    ? f->own[k / 2][i] * own
                    : -(vec){0};
        UNROLLED (near, s.reach) {
            const int q = (int)near + 1;
            const vec before = load_once(f->rows[s.reach - q] + at + k * stride);
            const vec after = load_once(f->rows[s.reach + q] + at + k * stride);
            UNROLLED (i, taps) {
                const int sign = rp_weight_symmetry(s.quarters, s.odd_frame, q, (int)i);
                const vec weight = f->weights[s.reach + q][i];
                vec *sum = &sums[i].strips[k];
                if (!s.quarters)
                    *sum = *sum + f->weights[s.reach - q][i] * before + weight * after;
                else if (sign)
                    *sum += weight * (sign > 0 ? after + before : after - before);
            }
        }
    }
}

#define ONE_LATER(i) ((i) + LANES - 1)

/* The block one bin later. `carried` has the odd bins of the block before. */
INLINE bin_block delayed(bin_block b, cvec *carried) {
    const bin_block late = {{SHUFFLE(carried->re, b.strips[2], ONE_LATER),
                             SHUFFLE(carried->im, b.strips[3], ONE_LATER), b.strips[0],
                             b.strips[1]}};
    *carried = (cvec){b.strips[2], b.strips[3]};
    return late;
}

/* parts[0] + sign j parts[1] */
INLINE bin_block tap_of(const bin_block parts[2], int sign) {
    bin_block tap;
    UNROLLED (k, 4)
        tap.strips[k] = (k % 2 == 1) == (sign > 0) ? parts[0].strips[k] + parts[1].strips[k ^ 1]
                                                   : parts[0].strips[k] - parts[1].strips[k ^ 1];
    return tap;
}

INLINE bin_block added(bin_block a, bin_block b) {
    UNROLLED (k, 4)
        a.strips[k] += b.strips[k];
    return a;
}

/* Stores the filter's next block. `carried` [2 order] is its state. */
INLINE void sum_taps(const bin_block *sums, int order, cvec *carried, float *out,
                     ptrdiff_t stride) {
    bin_block sum = tap_of(sums + 2 * order - 1, 1);
    UNROLLED (i, order) {
        const ptrdiff_t p = order - 1 - i;
        sum = added(delayed(sum, carried++), p ? tap_of(sums + 2 * p - 1, 1) : *sums);
    }
    UNROLLED (i, order)
        sum = added(delayed(sum, carried++), tap_of(sums + 2 * i + 1, -1));
    UNROLLED (k, 4)
        store(out + k * stride, sum.strips[k]);
}

INLINE void sum_transposed(const rp_row_sweep *s, shape fixed, ptrdiff_t first, ptrdiff_t end) {
    const int taps = 1 + 2 * fixed.order;
    const ptrdiff_t stride = s->stride;
    float *out = s->sums;
    fixed_frames f;
    cvec carried[FIXED_TAPS - 1] = {0};
    bin_block sums[FIXED_TAPS];
    UNROLLED (row, 2 * fixed.reach + 1) {
        f.rows[row] = s->rows[row];
        UNROLLED (i, taps)
            f.weights[row][i] = filled(s->weights[row * taps + i]);
    }
    UNROLLED (i, taps)
        UNROLLED (parity, 2)
            f.own[parity][i] = filled(own_weight(s, taps, parity, i));
    end = RP_MIN(end, (s->n_fft / 2 + fixed.order) / BLOCK * LANES);
    for (ptrdiff_t at = first - LANES; at <= end; at += LANES) {
        sum_fixed_frames(&f, fixed, stride, at, sums);
        sum_taps(sums, fixed.order, carried, out + at, stride);
    }
}

#endif
