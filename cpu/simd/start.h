/* The SIMD template's work on a row that is being started. */
#ifndef RP_CPU_SIMD_START_H
#define RP_CPU_SIMD_START_H

#include "../plain.h"
#include "words.h"

/* Lane i combines the `size` values of group `first` + i, or of the last of the `groups`. */
INLINE vec fold_groups(const float *values, ptrdiff_t size, int first, int groups,
                       vec (*combine)(vec, vec)) {
    vec rows[LANES];
    UNROLLED (i, LANES) {
        const float *group = values + RP_MIN(first + i, groups - 1) * size;
        rows[i] = load(group);
        UNROLLED (k, size / LANES - 1)
            rows[i] = combine(rows[i], load(group + (k + 1) * LANES));
    }
    return fold_each(rows, combine);
}

static void local_levels(const float *magnitude, float level, int pitch, float *levels) {
    for (int band = 0; band < pitch / RP_BAND; band += LANES) {
        const vec sums = fold_groups(magnitude, RP_BAND, band, pitch / RP_BAND, plus);
        store(levels + band, root(level * (sums / RP_BAND)) + RP_LEAST_LEVEL);
    }
}

#define BAND_OF_BLOCK(i) ((i)*BLOCK / RP_BAND)

/* Peaks err on the high side, so that rounding never hides a bin from its own test. */
static void rank(const float *magnitude, const float *level, int pitch, float *halves,
                 float *peak) {
    split(magnitude, halves, halves + pitch / 2, pitch / 2);
    for (int block = 0; block < pitch / BLOCK; block += LANES) {
        const vec largest = fold_groups(magnitude, BLOCK, block, pitch / BLOCK, larger);
        const vec levels = load(level + BAND_OF_BLOCK(block));
        const vec ratio = 1.0001F * largest / SHUFFLE(levels, levels, BAND_OF_BLOCK) + RP_TINY;
        store(peak + block, choose(above(largest, filled(0)), ratio, filled(0)));
    }
}

/* To about 1e-7, by least-squares polynomials over half a turn. The other half has the signs
 * turned. */
INLINE cvec from_polar(vec magnitude, words angle) {
    const vec x = as_floats(angle << 1) * 0x1p-31F;
    const vec y = x * x;
    const vec signed_magnitude = (vec)((words)magnitude ^ ((angle + 0x40000000U) & 0x80000000U));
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
