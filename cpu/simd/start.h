/* The SIMD template's work on a row that is being started: the levels and peaks that sweeps
 * compare their thresholds with, and bins from magnitudes and PGHI's angles. */
#ifndef RP_CPU_SIMD_START_H
#define RP_CPU_SIMD_START_H

#include "../plain.h"
#include "words.h"

/* `values` is `count` segments of `size` floats, a multiple of LANES. Lane i of the result
 * combines the values of segment `first` + i. Lanes past the last segment repeat it. */
INLINE vec fold_segments(const float *values, ptrdiff_t size, int first, int count,
                         vec (*combine)(vec, vec)) {
    vec rows[LANES];
    UNROLLED (i, LANES) {
        const float *segment = values + RP_MIN(first + i, count - 1) * size;
        rows[i] = load(segment);
        UNROLLED (k, size / LANES - 1)
            rows[i] = combine(rows[i], load(segment + (k + 1) * LANES));
    }
    return fold_each(rows, combine);
}

/* A band's level is the geometric mean of the row's `level` and the band's own mean magnitude. */
static void local_levels(const float *magnitude, float level, int pitch, float *levels) {
    for (int band = 0; band < pitch / RP_LEVEL_BINS; band += LANES) {
        const vec sums = fold_segments(magnitude, RP_LEVEL_BINS, band, pitch / RP_LEVEL_BINS, plus);
        store(levels + band, root(level * (sums / RP_LEVEL_BINS)) + RP_LEAST_LEVEL);
    }
}

#define BAND_OF_BLOCK(i) ((i)*BLOCK / RP_LEVEL_BINS)

/* A sweep tests peak > threshold for a block, but magnitude > threshold * level for a bin. Peaks
 * are raised by this factor, so that rounding never makes it skip a block with a bin that
 * passes. */
#define PEAK_MARGIN 1.0001F

/* A block's peak is 0 only if none of its magnitudes is positive. It writes whole vectors of
 * peaks. */
static void prepare_sweep(const float *magnitude, const float *level, int pitch,
                          float *split_magnitude, float *peak) {
    split(magnitude, split_magnitude, split_magnitude + pitch / 2, pitch / 2);
    for (int block = 0; block < pitch / BLOCK; block += LANES) {
        const vec largest = fold_segments(magnitude, BLOCK, block, pitch / BLOCK, larger);
        const vec levels = load(level + BAND_OF_BLOCK(block));
        const vec ratio = PEAK_MARGIN * largest / SHUFFLE(levels, levels, BAND_OF_BLOCK) + RP_TINY;
        store(peak + block, choose(above(largest, filled(0)), ratio, filled(0)));
    }
}

#define QUARTER_TURN 0x40000000U
#define SIGN_BIT 0x80000000U

/* magnitude exp(j angle), to about 1e-7, for angles in 2^-32 turns.
 *
 * Dropping the angle's top bit reduces it to x quarter turns, with x from -1 to 1, where
 * least-squares polynomials give cos(pi x / 2) and sin(pi x / 2). Angles in the left half of the
 * plane lose half a turn that way, which negating the magnitude makes up for. */
INLINE cvec from_polar(vec magnitude, words angle) {
    const vec x = as_floats(angle << 1) * 0x1p-31F;
    const vec y = x * x;
    const vec signed_magnitude = (vec)((words)magnitude ^ ((angle + QUARTER_TURN) & SIGN_BIT));
    const vec cosine =
        0.999999953F +
        y * (-1.23369821F + y * (0.25365071F + y * (-0.0208105714F + y * 0.000858162543F)));
    const vec sine =
        1.57079629F +
        y * (-0.645963358F + y * (0.0796884748F + y * (-0.00467222026F + y * 0.00015081716F)));
    return (cvec){signed_magnitude * cosine, signed_magnitude * x * sine};
}

static void set_angles(const float *magnitude, const uint32_t *angles, int pitch, ptrdiff_t stride,
                       float *row) {
    for (ptrdiff_t n = 0; n < pitch; n += BLOCK) {
        /* In these two, .re is the block's even bins and .im its odd bins. */
        const cvec sizes = load_pairs(magnitude + n);
        const cvec turns =
            unzipped((vec)load_words(angles + n), (vec)load_words(angles + n + LANES));
        const cvec even = from_polar(sizes.re, (words)turns.re);
        const cvec odd = from_polar(sizes.im, (words)turns.im);
        store(row + n / 2, even.re);
        store(row + n / 2 + stride, even.im);
        store(row + n / 2 + 2 * stride, odd.re);
        store(row + n / 2 + 3 * stride, odd.im);
    }
}

#endif
