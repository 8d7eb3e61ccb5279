/* Elementary functions and sums for hot loops over a frame's bins.
 *
 * Compilers do not vectorise a loop that calls libm, so these are inline and free of branches, and
 * less exact. Outputs depend on their every rounding: keep the order of the operations.
 *
 * An angle is a uint32_t in units of 2^-32 turns, so that sums of angles are exact and wrap at a
 * whole turn by themselves. */
#ifndef RP_FASTMATH_H
#define RP_FASTMATH_H

#include "base.h"

/* Put RP_WIDE before a function to build it for AVX2 and AVX-512 as well; the loader picks the
 * widest that the processor has. These builds do not fuse multiplies with adds, so all give the
 * same bits. It is off under the sanitizers, whose runtimes have not started when the loader
 * picks. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) &&                            \
    !defined(__SANITIZE_THREAD__) && !defined(__SANITIZE_ADDRESS__)
#define RP_WIDE __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define RP_WIDE
#endif

/* A quarter and a half of a turn, as angles. */
#define RP_QUARTER_TURN 0x40000000U
#define RP_HALF_TURN 0x80000000U

/* A float's IEEE 754 bits: the sign, 8 bits of exponent with a bias of 127, 23 of mantissa. */
static inline int32_t rp_bits(float x) {
    int32_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

/* The inverse of rp_bits. */
static inline float rp_from_bits(int32_t bits) {
    float x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* log2(x) for a normal x > 0, to about 1e-7. */
static inline float rp_log2(float x) {
    /* x = mantissa * 2^exponent, with the mantissa between sqrt(1/2) and sqrt(2). */
    const int32_t exponent = (rp_bits(x) - rp_bits(0.70710678F)) >> 23;
    const float mantissa = rp_from_bits(rp_bits(x) - exponent * (1 << 23));
    /* log2(mantissa) = 2 atanh(r) / ln 2 = (2 / ln 2) (r + r^3 / 3 + r^5 / 5 + r^7 / 7 + ...).
     * The last coefficient is a little above the series', in place of the terms left out. */
    const float r = (mantissa - 1) / (mantissa + 1);
    const float r2 = r * r;
    return (float)exponent + r * (2.88539008F + r2 * (0.96179669F + r2 * (0.577078F + r2 * 0.42F)));
}

/* 2^x, to a relative error of about 2e-7. It is 0 below -126.5, Inf above 127.5, NaN for NaN. */
static inline float rp_exp2(float x) {
    const float below_top = x < 128 ? x : 128;
    const float clamped = x > -127 ? below_top : -127;
    /* 2^x = 2^k e^f, where k is the integer nearest to x. 2^k is built from its exponent field, and
     * e^f, with |f| at most ln(2) / 2, is Taylor's series up to f^7. */
    const int32_t biased = (int32_t)(clamped + 127.5F);
    const float f = (clamped - (float)(biased - 127)) * 0.69314718F;
    const float tail = 1.F / 24 + f * (1.F / 120 + f * (1.F / 720 + f * (1.F / 5040)));
    const float power = 1 + f * (1 + f * (0.5F + f * (1.F / 6 + f * tail)));
    return isnan(x) ? x : power * rp_from_bits(biased << 23);
}

/* 2^x - 1 for x >= 0, to a relative error of about 5e-7, however small x is. NaN for NaN. */
static inline float rp_exp2m1(float x) {
    /* Below a half, this is rp_exp2's series without its first term, which would cancel. */
    const float f = x * 0.69314718F;
    const float tail = 1.F / 24 + f * (1.F / 120 + f * (1.F / 720 + f * (1.F / 5040)));
    const float series = f * (1 + f * (0.5F + f * (1.F / 6 + f * tail)));
    const float difference = rp_exp2(x) - 1;
    return x < 0.5F ? series : difference;
}

/* The sine of an angle given in 2^-32 turns, to about 1e-7. */
static inline float rp_sine(uint32_t angle) {
    /* sin(x) = sin(pi - x) brings the angle within a quarter turn of 0, where Taylor's series up to
     * x^11 is enough. */
    const bool points_left = angle + RP_QUARTER_TURN >= RP_HALF_TURN;
    const int32_t folded = (int32_t)(points_left ? RP_HALF_TURN - angle : angle);
    const float x = (float)folded * (float)(2 * RP_PI / 4294967296.0);
    const float x2 = x * x;
    const float tail = -1.F / 5040 + x2 * (1.F / 362880 + x2 * (-1.F / 39916800));
    return x + x * x2 * (-1.F / 6 + x2 * (1.F / 120 + x2 * tail));
}

static inline float rp_cosine(uint32_t angle) {
    return rp_sine(angle + RP_QUARTER_TURN);
}

/* The angle of a complex number in 2^-32 turns, to about 0.002 radians. That of 0 is arbitrary. */
static inline uint32_t rp_angle(float real, float imaginary) {
    /* Mirror it into the first quadrant. There r, from -1 to 1, is the tangent of the angle less an
     * eighth of a turn, and a cubic stands in for its arctangent. 1e-37 prevents 0 / 0. */
    const float x = fabsf(real);
    const float y = fabsf(imaginary);
    const float r = (y - x) / (y + x + 1e-37F);
    const float turns = 0.125F + r * (0.125F + (1 - fabsf(r)) * (0.0389F + 0.0106F * fabsf(r)));
    const uint32_t in_quadrant = (uint32_t)(int32_t)(turns * 4294967296.0F);
    const uint32_t in_upper_half = real < 0 ? RP_HALF_TURN - in_quadrant : in_quadrant;
    return imaginary < 0 ? -in_upper_half : in_upper_half;
}

/* Adds 8 partial sums that lie `stride` floats apart: the last step of rp_sum. */
static inline float rp_fold(const float *lanes, ptrdiff_t stride) {
    return ((lanes[0] + lanes[4 * stride]) + (lanes[2 * stride] + lanes[6 * stride])) +
           ((lanes[stride] + lanes[5 * stride]) + (lanes[3 * stride] + lanes[7 * stride]));
}

/* The partial sum, 0 to 7, to which rp_sum adds value i of `count`. With this and rp_fold, code
 * that meets the values in another layout can get rp_sum's bits. */
static inline int rp_lane_of(int i, int count) {
    return i < count / 8 * 8 ? i % 8 : 0;
}

/* The sum of weight * values[i]. It keeps 8 partial sums whatever the width of the processor's
 * vectors, so that it vectorises and still gives the same bits everywhere. */
static inline float rp_sum(const float *values, int count, float weight) {
    typedef float eight_floats __attribute__((vector_size(32)));
    eight_floats sums = {0};
    int i = 0;
    for (; i + 8 <= count; i += 8) {
        eight_floats next;
        memcpy(&next, values + i, sizeof next);
        sums += weight * next;
    }
    float lanes[8];
    memcpy(lanes, &sums, sizeof sums);
    for (; i < count; i++)
        lanes[0] += weight * values[i];
    return rp_fold(lanes, 1);
}

#endif
