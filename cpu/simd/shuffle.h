/* Moving values between the lanes of vectors: interleaving, transposing, and reducing across
 * lanes.
 *
 * A shuffle's pattern is a macro f(i) that gives the source of lane i, so that one definition
 * serves every width. Patterns for distances that a narrow vector lacks are never run there, but
 * must still compile: that is what the `% LANES` in them is for. */
#ifndef RP_CPU_SIMD_SHUFFLE_H
#define RP_CPU_SIMD_SHUFFLE_H

#include "vector.h"

/* Lane i of the result is lane f(i) of a, or lane f(i) - LANES of b if f(i) >= LANES. */
#ifdef __clang__
#define SHUFFLE(a, b, f) __builtin_shufflevector(a, b, EACH_LANE(f))
#else
#define SHUFFLE(a, b, f) __builtin_shuffle(a, b, (vec_mask){EACH_LANE(f)})
#endif

#define EVENS(i) (2 * (i))
#define ODDS(i) (2 * (i) + 1)
#define ZIP_LOW(i) ((i) / 2 + (i) % 2 * LANES)
#define ZIP_HIGH(i) (ZIP_LOW(i) + LANES / 2)

/* From LANES interleaved pairs in a and then b, to their first values (.re) and their second
 * (.im). */
INLINE cvec unzipped(vec a, vec b) {
    return (cvec){SHUFFLE(a, b, EVENS), SHUFFLE(a, b, ODDS)};
}

/* The reverse. The result is no complex vector: .re holds the first LANES / 2 pairs, .im the
 * rest. */
INLINE cvec zipped(cvec z) {
    return (cvec){SHUFFLE(z.re, z.im, ZIP_LOW), SHUFFLE(z.re, z.im, ZIP_HIGH)};
}

/* This and store_pairs move 2 * LANES floats, which lie in memory as re, im, re, im, ... */
INLINE cvec load_pairs(const float *from) {
    return unzipped(load(from), load(from + LANES));
}

INLINE void store_pairs(float *to, cvec z) {
    store(to, zipped(z).re);
    store(to + LANES, zipped(z).im);
}

/* The stages of a transposition, each of which makes a LOW and a HIGH vector of a and b:
 *
 *   LOW_2: a0 b0 a1 b1    HIGH_2: a2 b2 a3 b3    within each four lanes
 *   LOW_4: a0-3 b0-3      HIGH_4: a4-7 b4-7      within each eight
 *   LOW_8: a0-7 b0-7      HIGH_8: a8-15 b8-15
 */
#define LOW_2(i) ((i) / 4 * 4 + (i) % 4 / 2 + (i) % 2 * LANES)
#define HIGH_2(i) (LOW_2(i) + 2)
#define LOW_4(i) ((i)&4 ? (i)-4 + LANES : (i))
#define HIGH_4(i) ((LOW_4(i) + 4) % (2 * LANES))
#define LOW_8(i) ((i)&8 ? (i)-8 + LANES : (i))
#define HIGH_8(i) ((LOW_8(i) + 8) % (2 * LANES))

/* Replaces each pair of rows i and i + distance by their shuffles `low` and `high`. */
#define EXCHANGE(rows, distance, low, high)                                                        \
    UNROLLED (i, LANES)                                                                            \
        if ((distance) < LANES && !(i & (distance))) {                                             \
            const vec a = (rows)[i];                                                               \
            const vec b = (rows)[(i + (distance)) % LANES];                                        \
            (rows)[i] = SHUFFLE(a, b, low);                                                        \
            (rows)[(i + (distance)) % LANES] = SHUFFLE(a, b, high);                                \
        }

/* Transposes LANES by LANES floats in place: first each tile of 4 by 4, and then the tiles. */
INLINE void transpose(vec rows[LANES]) {
    EXCHANGE(rows, 2, LOW_2, HIGH_2)
    EXCHANGE(rows, 1, LOW_2, HIGH_2)
    EXCHANGE(rows, 4, LOW_4, HIGH_4)
    EXCHANGE(rows, 8, LOW_8, HIGH_8)
}

/* A stage of the transposition that combines its two results, and so leaves `distance` rows of
 * twice as many. It does nothing if the distance is LANES or more. */
#define FOLD_ROWS(rows, distance, combine, low, high)                                              \
    UNROLLED (i, (distance) % LANES)                                                               \
        (rows)[i] = combine(SHUFFLE((rows)[i], (rows)[(i + (distance)) % LANES], low),             \
                            SHUFFLE((rows)[i], (rows)[(i + (distance)) % LANES], high));

/* Reduces LANES vectors at once, and spoils them. Lane i of the result combines the lanes of
 * rows[i]: first those half a vector apart, then those a quarter apart, and so on. The exact
 * sums of mel.h depend on that order. */
INLINE vec fold_each(vec rows[LANES], vec (*combine)(vec, vec)) {
    FOLD_ROWS(rows, 8, combine, LOW_8, HIGH_8)
    FOLD_ROWS(rows, 4, combine, LOW_4, HIGH_4)
    FOLD_ROWS(rows, 2, combine, LOW_2, HIGH_2)
    FOLD_ROWS(rows, 1, combine, LOW_2, HIGH_2)
    return rows[0];
}

#define SWAP_1(i) ((i) ^ 1)
#define SWAP_2(i) ((i) ^ 2)
#define SWAP_4(i) ((i) ^ (4 % LANES))
#define SWAP_8(i) ((i) ^ (8 % LANES))

/* Reduces one vector in place: every lane of v becomes the combination of all its lanes. */
#define FOLD(v, combine)                                                                           \
    do {                                                                                           \
        if (LANES > 8)                                                                             \
            (v) = combine(v, SHUFFLE(v, v, SWAP_8));                                               \
        if (LANES > 4)                                                                             \
            (v) = combine(v, SHUFFLE(v, v, SWAP_4));                                               \
        (v) = combine(v, SHUFFLE(v, v, SWAP_2));                                                   \
        (v) = combine(v, SHUFFLE(v, v, SWAP_1));                                                   \
    } while (0)

#endif
