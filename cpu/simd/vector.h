/* Vectors of LANES floats, in GCC's and Clang's portable notation, where + - * / work lane by
 * lane and a scalar operand stands for all lanes. Intrinsics appear only where that notation
 * lacks an operation or compiles badly. Each has a portable fallback, so any LANES builds on any
 * processor; the tests use that to run 16 lanes without AVX-512. */
#ifndef RP_CPU_VECTOR_H
#define RP_CPU_VECTOR_H

#include "backend.h"

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#define INLINE static inline __attribute__((always_inline))

/* A loop of `i` from 0 to count - 1, which is unrolled in full if `count` is a constant up to
 * 16. */
#define UNROLLED(i, count) _Pragma("GCC unroll 16") for (ptrdiff_t i = 0; (i) < (count); (i)++)

typedef float vec __attribute__((vector_size(4 * LANES)));
typedef int32_t vec_mask __attribute__((vector_size(4 * LANES)));

/* The bins in a block: one vector of even bins and one of odd bins. */
enum { BLOCK = 2 * LANES };

/* LANES complex numbers. A few functions use it for any pair of vectors, and say so. */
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

/* Unlike memcpy, a store of this type tells the compiler that it changes only floats. */
typedef float unaligned __attribute__((vector_size(4 * LANES), aligned(4)));

/* Neither this nor `store` needs an aligned address. */
INLINE vec load(const float *from) {
    return *(const unaligned *)from;
}

/* `load` for a value that is used several times. An unaligned load costs double, yet compilers
 * would repeat it as an operand of each use. The empty asm forces the value into a register. */
INLINE vec load_once(const float *from) {
    vec v = load(from);
#if (LANES == 8 && defined(__AVX2__)) || (LANES == 16 && defined(__AVX512F__))
    __asm__("" : "+v"(v));
#endif
    return v;
}

INLINE void store(float *to, vec v) {
    *(unaligned *)to = v;
}

/* Returns v, but hides where it came from, so that a product is rounded instead of being fused
 * with the sum that follows. */
INLINE vec rounded(vec v) {
#if (LANES == 8 && defined(__AVX2__)) || (LANES == 16 && defined(__AVX512F__))
    __asm__("" : "+v"(v));
#else
    __asm__("" : "+m"(v));
#endif
    return v;
}

/* `value` in every lane. Subtracting zero changes no float, not even -0, so it compiles to
 * nothing. */
INLINE vec filled(float value) {
    return value - (vec){0};
}

/* A `condition` is a truth value for each lane. AVX-512 has a type of its own for it, since
 * compilers would not keep a vec_mask in its mask registers.
 *
 *   above(a, b)          a > b
 *   and_above(c, a, b)   c && a > b
 *   choose(c, yes, no)   c ? yes : no
 */
#if LANES == 16 && defined(__AVX512F__)
typedef __mmask16 condition;

INLINE condition above(vec a, vec b) {
    return _mm512_cmp_ps_mask(a, b, _CMP_GT_OQ);
}

INLINE condition and_above(condition c, vec a, vec b) {
    return _mm512_mask_cmp_ps_mask(c, a, b, _CMP_GT_OQ);
}

INLINE vec choose(condition c, vec yes, vec no) {
    return _mm512_mask_mov_ps(no, c, yes);
}
#else
typedef vec_mask condition;

INLINE condition above(vec a, vec b) {
    return a > b;
}

INLINE condition and_above(condition c, vec a, vec b) {
    return c & (a > b);
}

INLINE vec choose(condition c, vec yes, vec no) {
#if LANES == 8 && defined(__AVX2__)
    return _mm256_blendv_ps(no, yes, (vec)c);
#else
    return (vec)((c & (vec_mask)yes) | (~c & (vec_mask)no));
#endif
}
#endif

INLINE vec absolute(vec v) {
    return (vec)((vec_mask)v & INT32_MAX);
}

/* NATIVE(name) is the intrinsic for sqrt, max or min, if the processor has vectors of this
 * width. */
#if LANES == 16 && defined(__AVX512F__)
#define NATIVE(name) _mm512_##name##_ps
#elif LANES == 8 && defined(__AVX2__)
#define NATIVE(name) _mm256_##name##_ps
#elif LANES == 4 && defined(__x86_64__)
#define NATIVE(name) _mm_##name##_ps
#elif LANES == 4 && defined(__aarch64__)
#define NATIVE(name) v##name##q_f32
#endif

INLINE vec root(vec v) {
#ifdef NATIVE
    return NATIVE(sqrt)(v);
#else
    for (int lane = 0; lane < LANES; lane++)
        v[lane] = sqrtf(v[lane]);
    return v;
#endif
}

INLINE vec larger(vec a, vec b) {
#ifdef NATIVE
    return NATIVE(max)(a, b);
#else
    return choose(above(a, b), a, b);
#endif
}

INLINE vec smaller(vec a, vec b) {
#ifdef NATIVE
    return NATIVE(min)(a, b);
#else
    return choose(above(b, a), a, b);
#endif
}

/* a / sqrt(b), to about a float's precision. AVX-512 refines its 14-bit estimate by one step of
 * Newton's method. The estimate of earlier instruction sets differs between vendors, so it would
 * break the promise of the same bits on the same instruction set. */
INLINE vec over_root(vec a, vec b) {
#if LANES == 16 && defined(__AVX512F__)
    const vec guess = _mm512_rsqrt14_ps(b);
    return a * guess * (1.5F - 0.5F * b * guess * guess);
#else
    return a / root(b);
#endif
}

/* Whether sweeps have a separate form for rp_step.rough. Narrower vectors would gain nothing. */
enum { HAS_ROUGH_ROOTS = LANES == 16 };

/* a / sqrt(b), to 14 bits or better. */
INLINE vec roughly_over_root(vec a, vec b) {
#if LANES == 16 && defined(__AVX512F__)
    return a * _mm512_rsqrt14_ps(b);
#else
    return over_root(a, b);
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

/* |z|^2 */
INLINE vec square(cvec z) {
    return z.re * z.re + z.im * z.im;
}

/* |z|, which is 0 for 0. If `rough`, it may have just 14 bits. */
INLINE vec size_of(cvec z, bool rough) {
#if LANES == 16 && defined(__AVX512F__)
    if (rough)
        return roughly_over_root(square(z), square(z) + RP_TINY);
    return over_root(square(z), square(z) + RP_TINY);
#else
    (void)rough;
    return root(square(z));
#endif
}

/* Addition as a function, for the folds of shuffle.h. */
INLINE vec plus(vec a, vec b) {
    return a + b;
}

#endif
