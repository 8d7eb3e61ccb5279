/* The SIMD template's kernels that compare magnitudes: `approach` for RP_REFINE, and `compare`
 * for RP_COMPARE. scalar.c has both in plain form. */
#ifndef RP_CPU_SIMD_MAGNITUDES_H
#define RP_CPU_SIMD_MAGNITUDES_H

#include "../kernels.h"
#include "shuffle.h"

/* |z|, and at least the root of RP_TINY. */
INLINE vec least_size(cvec z) {
    const vec squared = square(z) + RP_TINY;
    return over_root(squared, squared);
}

/* The first loop finds the row's misfit, which sets how far X may move. In the second, `way`
 * leads from X to the bin of the same size at M's angle, and X goes the part of it that is
 * allowed. */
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
        const cvec given = {load(memory + n), load(memory + pitch + n)};
        const vec gain = over_root(least_size(x), square(given) + RP_TINY);
        const cvec way = {gain * given.re - x.re, gain * given.im - x.im};
        const vec allowed = over_root(limit * least_size(given), square(way) + RP_TINY);
        const vec part = choose(above(filled(1), allowed), allowed, filled(1));
        store(real + n, x.re + part * way.re);
        store(imaginary + n, x.im + part * way.im);
    }
}

static void compare(const rp_neighbours *frames, float count, int pitch, float *sums) {
    for (int first = 0; first < pitch; first += RP_LINK_BAND, sums += RP_LINK_SUMS) {
        vec parts[RP_LINK_SUMS] = {0};
        for (int n = first; n < first + RP_LINK_BAND; n += LANES) {
            const vec own = load(frames->member_after + n) - load(frames->member_before + n);
            const vec others =
                count * (load(frames->downmix_after + n) - load(frames->downmix_before + n)) - own;
            parts[RP_SUM_CROSS] += own * others;
            parts[RP_SUM_OWN] += own * own;
            parts[RP_SUM_OTHERS] += others * others;
        }
        UNROLLED (i, RP_LINK_SUMS) {
            FOLD(parts[i], plus);
            sums[i] = parts[i][0];
        }
    }
}

#endif
