/* Fast logs, powers, sines and a hash: host/base/fastmath.h's functions, operation for
 * operation. In the code from here to the end of start.cl no product is fused with a sum, so that
 * the magnitudes have the CPU's bits. PGHI then chooses the same paths as on the CPU, even among
 * near ties. */
#pragma OPENCL FP_CONTRACT OFF

INLINE float fast_log2(float x) {
    const int exponent = (as_int(x) - as_int(0.70710678F)) >> 23;
    const float mantissa = as_float(as_int(x) - exponent * (1 << 23));
    const float r = (mantissa - 1) / (mantissa + 1);
    const float r2 = r * r;
    return (float)exponent + r * (2.88539008F + r2 * (0.96179669F + r2 * (0.577078F + r2 * 0.42F)));
}

INLINE float fast_exp2(float x) {
    const float held = x > -127 ? (x < 128 ? x : 128) : -127;
    const int biased = (int)(held + 127.5F);
    const float f = (held - (float)(biased - 127)) * 0.69314718F;
    const float tail = 1.F / 24 + f * (1.F / 120 + f * (1.F / 720 + f * (1.F / 5040)));
    return (1 + f * (1 + f * (0.5F + f * (1.F / 6 + f * tail)))) * as_float(biased << 23);
}

INLINE float fast_exp2m1(float x) {
    const float f = x * 0.69314718F;
    const float tail = 1.F / 24 + f * (1.F / 120 + f * (1.F / 720 + f * (1.F / 5040)));
    return x < 0.5F ? f * (1 + f * (0.5F + f * (1.F / 6 + f * tail))) : fast_exp2(x) - 1;
}

/* The sine of an angle within a quarter turn of zero. Angles are in 2^-32 turns. */
INLINE float near_sine(int folded) {
    const float x = (float)folded * (6.28318530718F / 4294967296.0F);
    const float x2 = x * x;
    const float tail = -1.F / 5040 + x2 * (1.F / 362880 + x2 * (-1.F / 39916800));
    return x + x * x2 * (-1.F / 6 + x2 * (1.F / 120 + x2 * tail));
}

INLINE float fast_cosine(uint angle) {
    return near_sine((int)(0x40000000U - abs((int)angle)));
}

INLINE float fast_sine(uint angle) {
    return fast_cosine(angle - 0x40000000U);
}

/* The same hash as rp_hash in host/base/base.h. */
INLINE ulong hash(ulong x) {
    x += 0x9e3779b97f4a7c15UL;
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9UL;
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebUL;
    return x ^ (x >> 31);
}
