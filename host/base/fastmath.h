/* Branch-free elementary functions that compilers vectorise, which they do not do for libm's. */
#ifndef RP_FASTMATH_H
#define RP_FASTMATH_H

#include "base.h"

/* Builds a function for AVX2 and AVX-512 too. Without FMA all builds give the same bits. The
 * sanitizers' runtimes start after the loader has to choose between them. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) &&                            \
    !defined(__SANITIZE_THREAD__) && !defined(__SANITIZE_ADDRESS__)
#define RP_WIDE __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define RP_WIDE
#endif

static inline int32_t rp_bits(float x) {
    int32_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

static inline float rp_from_bits(int32_t bits) {
    float x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* For normal x > 0, to about 1e-7: the series of 2 atanh((m - 1) / (m + 1)) in the mantissa m. */
static inline float rp_log2(float x) {
    const int32_t exponent = (rp_bits(x) - rp_bits(0.70710678F)) >> 23;
    const float mantissa = rp_from_bits(rp_bits(x) - exponent * (1 << 23));
    const float r = (mantissa - 1) / (mantissa + 1);
    const float r2 = r * r;
    return (float)exponent + r * (2.88539008F + r2 * (0.96179669F + r2 * (0.577078F + r2 * 0.42F)));
}

/* To about 2e-7, by Taylor's series. It is 0 below -126.5, Inf above 127.5, and NaN for NaN. */
static inline float rp_exp2(float x) {
    const float held = x > -127 ? (x < 128 ? x : 128) : -127;
    const int32_t biased = (int32_t)(held + 127.5F);
    const float f = (held - (float)(biased - 127)) * 0.69314718F;
    const float tail = 1.F / 24 + f * (1.F / 120 + f * (1.F / 720 + f * (1.F / 5040)));
    const float power = 1 + f * (1 + f * (0.5F + f * (1.F / 6 + f * tail)));
    return isnan(x) ? x : power * rp_from_bits(biased << 23);
}

/* The sine of an angle given in 2^-32 turns, to about 1e-7. */
static inline float rp_sine(uint32_t angle) {
    const int32_t folded = (int32_t)((angle + 0x40000000U) >> 31 ? 0x80000000U - angle : angle);
    const float x = (float)folded * (float)(2 * RP_PI / 4294967296.0);
    const float x2 = x * x;
    const float tail = -1.F / 5040 + x2 * (1.F / 362880 + x2 * (-1.F / 39916800));
    return x + x * x2 * (-1.F / 6 + x2 * (1.F / 120 + x2 * tail));
}

static inline float rp_cosine(uint32_t angle) {
    return rp_sine(angle + 0x40000000U);
}

/* The angle of a complex number in 2^-32 turns, to about 0.002 radians. */
static inline uint32_t rp_angle(float real, float imaginary) {
    const float x = fabsf(real);
    const float y = fabsf(imaginary);
    const float r = (y - x) / (y + x + 1e-37F); /* the tangent of the angle past an eighth turn */
    const float turns = 0.125F + r * (0.125F + (1 - fabsf(r)) * (0.0389F + 0.0106F * fabsf(r)));
    const uint32_t first = (uint32_t)(int32_t)(turns * 4294967296.0F);
    const uint32_t upper = real < 0 ? 0x80000000U - first : first;
    return imaginary < 0 ? -upper : upper;
}

/* The sum of 8 lanes that lie `stride` apart. */
static inline float rp_fold(const float *lanes, ptrdiff_t stride) {
    return ((lanes[0] + lanes[4 * stride]) + (lanes[2 * stride] + lanes[6 * stride])) +
           ((lanes[stride] + lanes[5 * stride]) + (lanes[3 * stride] + lanes[7 * stride]));
}

/* The lane in which rp_sum adds value i of `count`. */
static inline int rp_lane_of(int i, int count) {
    return i < count / 8 * 8 ? i % 8 : 0;
}

/* The sum of weight * values, in a fixed order that still fills vectors. */
static inline float rp_sum(const float *values, int count, float weight) {
    typedef float eight __attribute__((vector_size(32)));
    eight sums = {0};
    float lanes[8];
    int i = 0;
    for (eight next; i + 8 <= count; i += 8) {
        memcpy(&next, values + i, sizeof next);
        sums += weight * next;
    }
    memcpy(lanes, &sums, sizeof sums);
    for (; i < count; i++)
        lanes[0] += weight * values[i];
    return rp_fold(lanes, 1);
}

#endif
