/* The SIMD template's work between bins and mel bands. Where it is `exact`, it keeps
 * rp_mel_expand's bits. */
#ifndef RP_CPU_SIMD_MEL_H
#define RP_CPU_SIMD_MEL_H

#include "spectrum.h"
#include "words.h"

INLINE vec product(vec a, vec b, bool exact) {
    return exact ? rounded(a * b) : a * b;
}

/* Lane i is the weighted sum of band `first` + i. */
INLINE vec sum_bands(const rp_mel *mel, ptrdiff_t first, const float *bins, bool exact) {
    enum { PARTS = RP_MEL_ALIGN / LANES };
    const rp_mel_span *spans = mel->spans + first;
    const ptrdiff_t count = spans->count;
    const int parts = exact ? PARTS : 1;
    vec sums[PARTS][LANES];
    UNROLLED (part, parts) {
        UNROLLED (i, LANES)
            sums[part][i] = (vec){0};
        for (ptrdiff_t n = part * LANES; n < count; n += parts * LANES) {
            const float *weights = mel->average + spans->offset + n;
            UNROLLED (i, LANES)
                sums[part][i] +=
                    product(load(weights + i * count), load(bins + n + spans[i].first), exact);
        }
    }
    for (int apart = parts / 2; apart; apart /= 2)
        UNROLLED (i, apart * LANES)
            sums[i / LANES][i % LANES] += sums[i / LANES + apart][i % LANES];
    return fold_each(sums[0], plus);
}

/* Each band over that of the magnitudes, in the scratch past `pitch`. */
INLINE const float *find_ratios(const rp_row_fit *f, float overshoot, bool exact) {
    const bool squared = f->mel->power == 2;
    float *ratios = f->scratch + f->pitch;
    for (ptrdiff_t n = 0; squared && n < f->pitch; n += LANES)
        store(f->scratch + n, load(f->magnitude + n) * load(f->magnitude + n));
    for (ptrdiff_t band = 0; band < f->mel->bands; band += LANES) {
        const vec sum =
            sum_bands(f->mel, band, squared ? f->scratch : f->magnitude, exact) + RP_TINY;
        const vec ratio = load(f->bands + band) / (squared ? root(sum) : sum);
        store(ratios + band,
              exact ? ratio : ratio * (1 + 2 * overshoot * (ratio - 1) / (ratio + 1)));
    }
    return ratios;
}

/* out = the bands' `values` at each bin, by their shares of it; times `factor`, unless that is
 * NULL. */
INLINE void spread(const rp_row_fit *f, const float *values, const float *factor, float *out,
                   bool exact) {
    rp_spreading s = *f->spreading;
    const ptrdiff_t pitch = f->pitch;
    for (ptrdiff_t n = 0; n < pitch; n += LANES) {
        vec sum = {0};
        do {
            const float *near = values + s.layers->base;
            const vec taken = rp_layer_bands(LANES) == 1
                                  ? filled(*near)
                                  : (vec)permuted(load_words(near), load_words(s.bands));
            sum += product(taken, load(s.shares), exact);
            s.bands += LANES;
            s.shares += LANES;
        } while (!s.layers++->last);
        store(out + n, factor ? sum * load(factor + n) : sum);
    }
}

static void expand_mel(const rp_row_fit *f) {
    spread(f, f->bands, NULL, f->magnitude, true);
    for (int round = 0; round < RP_MEL_UPDATES; round++)
        spread(f, find_ratios(f, 0, true), f->magnitude, f->magnitude, true);
}

static const float *fit_ratios(const rp_row_fit *f) {
    return find_ratios(f, f->how.overshoot, false);
}

INLINE vec pulled(vec size, vec guess, vec looseness, float pull) {
    return size + pull * looseness * (guess - size);
}

static void fit_mel(const rp_row_fit *fit, const float *real, const float *imaginary) {
    const rp_row_fit f = *fit;
    const float *looseness = f.mel->looseness;
    for (ptrdiff_t n = 0; n < f.pitch; n += LANES) {
        const vec energy = square((cvec){load(real + n), load(imaginary + n)}) + RP_MEL_BIAS;
        store(f.magnitude + n, pulled(over_root(energy, energy), absolute(load(f.guess + n)),
                                      load(looseness + n), f.how.pull));
    }
    spread(fit, fit_ratios(fit), f.magnitude, f.magnitude, false);
}

/* Sets z to its pulled magnitude, which it returns. A bin far below the bias counts as that, at the
 * angle zero. */
INLINE vec pull_bin(cvec *z, float gain, vec guess, vec looseness, float pull) {
    z->re += sqrtf(RP_MEL_BIAS);
    const vec energy = square(*z) + RP_TINY;
    const vec inverse = roughly_over_root(filled(1), energy);
    const vec size = pulled(gain * energy * inverse, guess, looseness, pull);
    *z = (cvec){z->re * (size * inverse), z->im * (size * inverse)};
    return size;
}

static void fit_packed(const rp_packed_fft *fft, float *packed, const rp_row_fit *fit, float gain,
                       float *work) {
    const rp_row_fit f = *fit;
    const float *looseness = f.mel->looseness;
    const int half = fft->half;
    const float *turn = fft->turn;
    mirrored *held = (mirrored *)work;
    wrap_around(packed, half, f.pitch);
    for (int next = 0; next < last_block(half) + LANES; next += LANES) {
        const int k = RP_MIN(next, last_block(half));
        const int high = half - k - LANES + 1;
        mirrored x = butterfly(load_mirrored(packed, packed + f.pitch, half, k),
                               load(turn + f.pitch + k), -load(turn + k));
        store(f.magnitude + k,
              pull_bin(&x.low, gain / 2, load(f.guess + k), load(looseness + k), f.how.pull));
        store(f.magnitude + high,
              reversed(pull_bin(&x.high, gain / 2, reversed(load(f.guess + high)),
                                reversed(load(looseness + high)), f.how.pull)));
        *held++ = x;
    }
    spread(fit, fit_ratios(fit), NULL, f.scratch, false);
    held = (mirrored *)work;
    for (int next = 0; next < last_block(half) + LANES; next += LANES, held++) {
        const int k = RP_MIN(next, last_block(half));
        const vec low = load(f.scratch + k);
        const vec high = reversed(load(f.scratch + half - k - LANES + 1));
        const mirrored x = {{held->low.re * low, held->low.im * low},
                            {held->high.re * high, held->high.im * high}};
        store_mirrored(packed, packed + f.pitch, half, k,
                       butterfly(x, load(turn + f.pitch + k), load(turn + k)));
    }
}

#endif
