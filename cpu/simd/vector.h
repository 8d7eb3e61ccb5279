/* Vectors of LANES floats, in the compiler's portable notation. */
#ifndef RP_CPU_VECTOR_H
#define RP_CPU_VECTOR_H

#include "backend.h"

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#define INLINE static inline __attribute__((always_inline))

#define UNROLLED(i, count) _Pragma("GCC unroll 16") for (ptrdiff_t i = 0; (i) < (count); (i)++)

typedef float vec __attribute__((vector_size(4 * LANES)));
typedef int32_t vec_mask __attribute__((vector_size(4 * LANES)));

typedef struct cvec {
    vec re, im;
} cvec;

/* f(0), ..., f(LANES - 1) */
#define FOUR(f, i) f(i), f((i) + 1), f((i) + 2), f((i) + 3)
#if LANES == 4
#define EACH_LANE(f) FOUR(f, 0)
#elif LANES == 8
#define EACH_LANE(f) FOUR(f, 0), FOUR(f, 4)
#else
#define EACH_LANE(f) FOUR(f, 0), FOUR(f, 4), FOUR(f, 8), FOUR(f, 12)
#endif

/* Lane i of the result is lane f(i) of a and b joined. */
#ifdef __clang__
#define SHUFFLE(a, b, f) __builtin_shufflevector(a, b, EACH_LANE(f))
#else
#define SHUFFLE(a, b, f) __builtin_shuffle(a, b, (vec_mask){EACH_LANE(f)})
#endif

INLINE vec load(const float *from) {
    vec v;
    memcpy(&v, from, sizeof v);
    return v;
}

/* An unaligned load costs double, yet compilers would repeat it as an operand of each use. */
INLINE vec load_once(const float *from) {
    vec v = load(from);
#if (LANES == 8 && defined(__AVX2__)) || (LANES == 16 && defined(__AVX512F__))
    __asm__("" : "+v"(v));
#endif
    return v;
}

INLINE void store(float *to, vec v) {
    memcpy(to, &v, sizeof v);
}

INLINE vec choose(vec_mask mask, vec yes, vec no) {
#if LANES == 8 && defined(__AVX2__)
    return _mm256_blendv_ps(no, yes, (vec)mask);
#else
    return (vec)((mask & (vec_mask)yes) | (~mask & (vec_mask)no));
#endif
}

INLINE vec absolute(vec v) {
    return (vec)((vec_mask)v & INT32_MAX);
}

INLINE vec root(vec v) {
#if LANES == 16 && defined(__AVX512F__)
    return _mm512_sqrt_ps(v);
#elif LANES == 8 && defined(__AVX2__)
    return _mm256_sqrt_ps(v);
#elif LANES == 4 && defined(__x86_64__)
    return _mm_sqrt_ps(v);
#elif LANES == 4 && defined(__aarch64__)
    return vsqrtq_f32(v);
#else
    for (int lane = 0; lane < LANES; lane++)
        v[lane] = sqrtf(v[lane]);
    return v;
#endif
}

/* a / sqrt(b). The estimate instruction before AVX-512 differs between vendors, so it would break
 * the promise of the same bits on the same instruction set. */
INLINE vec over_root(vec a, vec b) {
#if LANES == 16 && defined(__AVX512F__)
    const vec guess = _mm512_rsqrt14_ps(b);
    return a * guess * (1.5F - 0.5F * b * guess * guess);
#else
    return a / root(b);
#endif
}

INLINE cvec add(cvec a, cvec b) {
    return (cvec){a.re + b.re, a.im + b.im};
}

INLINE cvec subtract(cvec a, cvec b) {
    return (cvec){a.re - b.re, a.im - b.im};
}

INLINE cvec scaled(cvec z, float gain) {
    return (cvec){z.re * gain, z.im * gain};
}

INLINE vec square(cvec z) {
    return z.re * z.re + z.im * z.im;
}

#define EVENS(i) (2 * (i))
#define ODDS(i) (2 * (i) + 1)
#define ZIP_LOW(i) ((i) / 2 + (i) % 2 * LANES)
#define ZIP_HIGH(i) (ZIP_LOW(i) + LANES / 2)

INLINE cvec load_pairs(const float *from) {
    const vec a = load(from);
    const vec b = load(from + LANES);
    return (cvec){SHUFFLE(a, b, EVENS), SHUFFLE(a, b, ODDS)};
}

INLINE void store_pairs(float *to, cvec z) {
    store(to, SHUFFLE(z.re, z.im, ZIP_LOW));
    store(to + LANES, SHUFFLE(z.re, z.im, ZIP_HIGH));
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

/* Lane i of the result is the sum of the lanes of rows[i]: a transposition that adds as it goes. */
INLINE vec sum_each(vec rows[LANES]) {
    UNROLLED (i, LANES / 4) {
        vec *four = rows + 4 * i;
        const vec even = SHUFFLE(four[0], four[2], LOW_2) + SHUFFLE(four[0], four[2], HIGH_2);
        const vec odd = SHUFFLE(four[1], four[3], LOW_2) + SHUFFLE(four[1], four[3], HIGH_2);
        rows[i] = SHUFFLE(even, odd, LOW_2) + SHUFFLE(even, odd, HIGH_2);
    }
#if LANES >= 8
    UNROLLED (i, LANES / 8)
        rows[i] = SHUFFLE(rows[2 * i], rows[2 * i + 1], LOW_4) +
                  SHUFFLE(rows[2 * i], rows[2 * i + 1], HIGH_4);
#endif
#if LANES == 16
    rows[0] = SHUFFLE(rows[0], rows[1], LOW_8) + SHUFFLE(rows[0], rows[1], HIGH_8);
#endif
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

INLINE vec plus(vec a, vec b) {
    return a + b;
}

INLINE vec larger(vec a, vec b) {
    return choose(a > b, a, b);
}

#endif
