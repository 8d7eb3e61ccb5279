/* The SIMD template's work on one frame's magnitudes. */
#ifndef RP_CPU_SIMD_MAGNITUDES_H
#define RP_CPU_SIMD_MAGNITUDES_H

#include "../kernels.h"
#include "shuffle.h"

/* |z|, and at least the root of RP_TINY. */
INLINE vec least_size(cvec z) {
    const vec squared = square(z) + RP_TINY;
    return over_root(squared, squared);
}

static void approach(float *real, float *imaginary, const float *magnitude, const float *memory,
                     int pitch, rp_trust trust) {
    vec error = {0};
    vec total = {0};
    for (int n = 0; n < pitch; n += LANES) {
        const vec wanted = load(magnitude + n);
        const vec miss = least_size((cvec){load(real + n), load(imaginary + n)}) - wanted;
        error += miss * miss;
        total += wanted * wanted;
    }
    FOLD(error, plus);
    FOLD(total, plus);
    const float limit = rp_trust_at(trust, sqrtf(fminf(error[0] / (total[0] + RP_TINY), 1)));
    for (int n = 0; n < pitch; n += LANES) {
        const cvec x = {load(real + n), load(imaginary + n)};
        const cvec anchor = {load(memory + n), load(memory + pitch + n)};
        const vec gain = over_root(least_size(x), square(anchor) + RP_TINY);
        const cvec way = {gain * anchor.re - x.re, gain * anchor.im - x.im};
        const vec reach = over_root(limit * least_size(anchor), square(way) + RP_TINY);
        const vec part = choose(above(filled(1), reach), reach, filled(1));
        store(real + n, x.re + part * way.re);
        store(imaginary + n, x.im + part * way.im);
    }
}

static void compare(const float *const magnitudes[4], float count, int pitch, float *sums) {
    for (int first = 0; first < pitch; first += RP_LINK_BAND, sums += 3) {
        vec parts[3] = {0};
        for (int n = first; n < first + RP_LINK_BAND; n += LANES) {
            const vec own = load(magnitudes[1] + n) - load(magnitudes[0] + n);
            const vec others = count * (load(magnitudes[3] + n) - load(magnitudes[2] + n)) - own;
            parts[0] += own * others;
            parts[1] += own * own;
            parts[2] += others * others;
        }
        UNROLLED (i, 3) {
            FOLD(parts[i], plus);
            sums[i] = parts[i][0];
        }
    }
}

#endif
