/* Moving values between the lanes of vectors. */
#ifndef RP_CPU_SIMD_SHUFFLE_H
#define RP_CPU_SIMD_SHUFFLE_H

#include "vector.h"

/* Lane i of the result is lane f(i) of a and b joined. */
#ifdef __clang__
#define SHUFFLE(a, b, f) __builtin_shufflevector(a, b, EACH_LANE(f))
#else
#define SHUFFLE(a, b, f) __builtin_shuffle(a, b, (vec_mask){EACH_LANE(f)})
#endif

#define EVENS(i) (2 * (i))
#define ODDS(i) (2 * (i) + 1)
#define ZIP_LOW(i) ((i) / 2 + (i) % 2 * LANES)
#define ZIP_HIGH(i) (ZIP_LOW(i) + LANES / 2)

INLINE cvec unzipped(vec a, vec b) {
    return (cvec){SHUFFLE(a, b, EVENS), SHUFFLE(a, b, ODDS)};
}

/* The first half of the pairs, and the second. */
INLINE cvec zipped(cvec z) {
    return (cvec){SHUFFLE(z.re, z.im, ZIP_LOW), SHUFFLE(z.re, z.im, ZIP_HIGH)};
}

INLINE cvec load_pairs(const float *from) {
    return unzipped(load(from), load(from + LANES));
}

INLINE void store_pairs(float *to, cvec z) {
    store(to, zipped(z).re);
    store(to + LANES, zipped(z).im);
}

/* The first two zip within each four lanes, and the others exchange blocks of 4 or 8. */
#define LOW_2(i) ((i) / 4 * 4 + (i) % 4 / 2 + (i) % 2 * LANES)
#define HIGH_2(i) (LOW_2(i) + 2)
#define LOW_4(i) ((i)&4 ? (i)-4 + LANES : (i))
#define HIGH_4(i) ((LOW_4(i) + 4) % (2 * LANES))
#define LOW_8(i) ((i)&8 ? (i)-8 + LANES : (i))
#define HIGH_8(i) ((LOW_8(i) + 8) % (2 * LANES))

/* Rows i and i + distance become `low` and `high` of the two. */
#define EXCHANGE(rows, distance, low, high)                                                        \
    UNROLLED (i, LANES)                                                                            \
        if ((distance) < LANES && !(i & (distance))) {                                             \
            const vec a = (rows)[i];                                                               \
            const vec b = (rows)[(i + (distance)) % LANES];                                        \
            (rows)[i] = SHUFFLE(a, b, low);                                                        \
            (rows)[(i + (distance)) % LANES] = SHUFFLE(a, b, high);                                \
        }

INLINE void transpose(vec rows[LANES]) {
    EXCHANGE(rows, 2, LOW_2, HIGH_2)
    EXCHANGE(rows, 1, LOW_2, HIGH_2)
    EXCHANGE(rows, 4, LOW_4, HIGH_4)
    EXCHANGE(rows, 8, LOW_8, HIGH_8)
}

#define FOLD_ROWS(rows, distance, combine, low, high)                                              \
    UNROLLED (i, (distance) % LANES)                                                               \
        (rows)[i] = combine(SHUFFLE((rows)[i], (rows)[(i + (distance)) % LANES], low),             \
                            SHUFFLE((rows)[i], (rows)[(i + (distance)) % LANES], high));

/* Lane i of the result combines the lanes of rows[i]: first those half a vector apart, then those a
 * quarter apart, and so on. */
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

/* Folds all lanes of v into each with `combine`. */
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
