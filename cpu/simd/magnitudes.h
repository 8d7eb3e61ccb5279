/* The SIMD template's work on one frame's magnitudes. */
#ifndef RP_CPU_SIMD_MAGNITUDES_H
#define RP_CPU_SIMD_MAGNITUDES_H

#include "../kernels.h"
#include "vector.h"

/* |z|, and at least the root of RP_TINY. */
INLINE vec size_of(cvec z) {
    const vec squared = square(z) + RP_TINY;
    return over_root(squared, squared);
}

static void approach(float *real, float *imaginary, const float *magnitude, const float *memory,
                     int pitch, rp_trust trust) {
    vec error = {0};
    vec total = {0};
    for (int n = 0; n < pitch; n += LANES) {
        const vec wanted = load(magnitude + n);
        const vec miss = size_of((cvec){load(real + n), load(imaginary + n)}) - wanted;
        error += miss * miss;
        total += wanted * wanted;
    }
    FOLD(error, plus);
    FOLD(total, plus);
    const float limit = rp_trust_at(trust, sqrtf(fminf(error[0] / (total[0] + RP_TINY), 1)));
    for (int n = 0; n < pitch; n += LANES) {
        const cvec x = {load(real + n), load(imaginary + n)};
        const cvec anchor = {load(memory + n), load(memory + pitch + n)};
        const vec gain = over_root(size_of(x), square(anchor) + RP_TINY);
        const cvec way = {gain * anchor.re - x.re, gain * anchor.im - x.im};
        const vec reach = over_root(limit * size_of(anchor), square(way) + RP_TINY);
        const vec part = choose(reach < 1, reach, (vec){0} + 1);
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

/* Lane i is the sum of the lanes of the band `first` + i. */
INLINE vec sum_bands(const rp_mel *mel, int first, const float *bins) {
    vec sums[LANES];
    UNROLLED (i, LANES) {
        const rp_mel_span span = mel->spans[first + i];
        const float *weights = mel->average + span.offset;
        const float *own = bins + span.first;
        sums[i] = (vec){0};
        for (ptrdiff_t n = 0; n < span.count; n += LANES)
            sums[i] += load(weights + n) * load(own + n);
    }
    return sum_each(sums);
}

static void fit_mel(const rp_mel *mel, rp_mel_fit fit, const float *bands, const float *guess,
                    const float *real, const float *imaginary, float *magnitude, float *gain,
                    int pitch) {
    const bool squared = mel->power == 2;
    const float *looseness = mel->looseness;
    float ratios[REPHASE_MAX_MEL_BANDS];
    for (int n = 0; n < pitch; n += LANES) {
        const vec energy = square((cvec){load(real + n), load(imaginary + n)}) + RP_MEL_BIAS;
        const vec pull = fit.pull * load(looseness + n);
        const vec bin = (1 - pull) * over_root(energy, energy) + pull * absolute(load(guess + n));
        store(magnitude + n, bin);
        if (squared)
            store(gain + n, bin * bin);
    }
    for (int band = 0; band < mel->bands; band += LANES) {
        const vec sum = sum_bands(mel, band, squared ? gain : magnitude) + RP_TINY;
        const vec ratio = load(bands + band) / (squared ? root(sum) : sum);
        store(ratios + band, ratio * (1 + 2 * fit.overshoot * (ratio - 1) / (ratio + 1)));
    }
    const rp_mel_cover *cover = mel->covers;
    for (int first = 0; first < pitch; first += RP_MEL_ALIGN) {
        vec sums[RP_MEL_ALIGN / LANES] = {0};
        for (; cover->first == first; cover++)
            UNROLLED (i, RP_MEL_ALIGN / LANES)
                sums[i] += ratios[cover->band] * load(mel->share + cover->offset + i * LANES);
        UNROLLED (i, RP_MEL_ALIGN / LANES)
            store(magnitude + first + i * LANES, sums[i] * load(magnitude + first + i * LANES));
    }
}

#endif
