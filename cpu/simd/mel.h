/* The SIMD template's work between bins and mel bands. The expansion and the fit both use one
 * update: find each band's ratio of its wanted value to the value that the magnitudes give
 * (find_ratios), and multiply each bin by its bands' ratios (spread). scalar.c's fit_mel has
 * that in plain form.
 *
 * `exact` is a constant that asks for rp_mel_expand's bits: no product is fused, and sums keep
 * its order. The expansion needs that, because PGHI meets many ties in its result, and a tie
 * that falls the other way turns all later phases. The fits do not. */
#ifndef RP_CPU_SIMD_MEL_H
#define RP_CPU_SIMD_MEL_H

#include "spectrum.h"
#include "words.h"

INLINE vec product(vec a, vec b, bool exact) {
    return exact ? rounded(a * b) : a * b;
}

/* Lane i is the weighted sum of the `bins` under band `first` + i. `first` is a multiple of
 * LANES, so rp_mel has widened all these bands to the same count, and their weights follow each
 * other.
 *
 * An exact sum runs in RP_MEL_ALIGN lanes whatever the vectors' width, so each band has PARTS
 * vectors. They are folded in halves: first the vectors, and then the lanes. */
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

/* Returns each band's wanted value over the one that fit->magnitude gives, raised to about the
 * power 1 + overshoot unless `exact`. The result lies in the scratch from `pitch` on; the part
 * before it may be overwritten. */
INLINE const float *find_ratios(const rp_row_fit *fit, float overshoot, bool exact) {
    const bool squared = fit->mel->power == 2;
    float *ratios = fit->scratch + fit->pitch;
    for (ptrdiff_t n = 0; squared && n < fit->pitch; n += LANES)
        store(fit->scratch + n, load(fit->magnitude + n) * load(fit->magnitude + n));
    for (ptrdiff_t band = 0; band < fit->mel->bands; band += LANES) {
        const vec sum =
            sum_bands(fit->mel, band, squared ? fit->scratch : fit->magnitude, exact) + RP_TINY;
        const vec ratio = load(fit->bands + band) / (squared ? root(sum) : sum);
        store(ratios + band,
              exact ? ratio : ratio * (1 + 2 * overshoot * (ratio - 1) / (ratio + 1)));
    }
    return ratios;
}

/* out[n] = the sum over the bands of their `values` times their shares of bin n; times
 * factor[n], unless that is NULL. `out` may be `factor`. It loads whole vectors of `values`, and
 * so reads up to LANES - 1 floats past the last band. */
INLINE void spread(const rp_row_fit *fit, const float *values, const float *factor, float *out,
                   bool exact) {
    rp_spreading next = *fit->spreading; /* its pointers move on, layer by layer */
    const ptrdiff_t pitch = fit->pitch;
    for (ptrdiff_t n = 0; n < pitch; n += LANES) {
        vec sum = {0};
        do {
            const float *near = values + next.layers->base;
            const vec taken = rp_layer_bands(LANES) == 1
                                  ? filled(*near)
                                  : (vec)permuted(load_words(near), load_words(next.bands));
            sum += product(taken, load(next.shares), exact);
            next.bands += LANES;
            next.shares += LANES;
            next.layers++;
        } while (!next.layers[-1].last);
        store(out + n, factor ? sum * load(factor + n) : sum);
    }
}

static void update_mel(const rp_row_fit *fit) {
    spread(fit, find_ratios(fit, 0, true), fit->magnitude, fit->magnitude, true);
}

static void expand_mel(const rp_row_fit *fit) {
    spread(fit, fit->bands, NULL, fit->magnitude, true);
    for (int update = 0; update < RP_MEL_UPDATES; update++)
        update_mel(fit);
}

/* Not INLINE, so that fit_mel and fit_packed can share one copy. */
static const float *fit_ratios(const rp_row_fit *fit) {
    return find_ratios(fit, fit->how.overshoot, false);
}

/* `size`, moved the part pull * share of the way to `guess`. */
INLINE vec pulled(vec size, vec guess, vec share, float pull) {
    return size + pull * share * (guess - size);
}

static void fit_mel(const rp_row_fit *fit, const float *real, const float *imaginary) {
    const rp_row_fit local = *fit;
    const float *shares = local.pull_shares;
    for (ptrdiff_t n = 0; n < local.pitch; n += LANES) {
        const vec energy = square((cvec){load(real + n), load(imaginary + n)}) + RP_MEL_BIAS;
        store(local.magnitude + n,
              pulled(over_root(energy, energy), absolute(load(local.guess + n)), load(shares + n),
                     local.how.pull));
    }
    spread(fit, fit_ratios(fit), local.magnitude, local.magnitude, false);
}

INLINE cvec complex_product(cvec a, cvec b) {
    return (cvec){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

/* The shuffle that moves the second vector up by one lane, and the first one's last lane in. */
#define ONE_LANE_UP(i) (LANES - 1 + (i))

static void nudge(float *real, float *imaginary, const rp_slopes *slopes, const float weight[2],
                  int count) {
    const cvec factor = {filled(weight[0]), filled(weight[1])};
    cvec upwards_before = {{0}, {0}}; /* what the vector before predicts of each next bin */
    for (ptrdiff_t n = 0; n < count; n += LANES) {
        const cvec slope =
            complex_product((cvec){load(slopes->real + n), load(slopes->imaginary + n)}, factor);
        const cvec own = {load(real + n), load(imaginary + n)};
        const cvec next = {load(real + n + 1), load(imaginary + n + 1)};
        const cvec upwards = complex_product(slope, own);
        const cvec from_below = {SHUFFLE(upwards_before.re, upwards.re, ONE_LANE_UP),
                                 SHUFFLE(upwards_before.im, upwards.im, ONE_LANE_UP)};
        const cvec from_above = complex_product((cvec){slope.re, -slope.im}, next);
        const cvec nudged = add(own, add(from_below, from_above));
        store(real + n, nudged.re);
        store(imaginary + n, nudged.im);
        upwards_before = upwards;
    }
}

/* Rescales z to the magnitude that gain |z| is pulled to, and returns that magnitude. The root
 * of RP_MEL_BIAS is first added to its real part, so that a silent bin has an angle (zero) and a
 * size that the fit can scale up. */
INLINE vec pull_bin(cvec *z, float gain, vec guess, vec share, float pull) {
    z->re += sqrtf(RP_MEL_BIAS);
    const vec energy = square(*z) + RP_TINY;
    const vec inverse = roughly_over_root(filled(1), energy);
    const vec size = pulled(gain * energy * inverse, guess, share, pull);
    *z = (cvec){z->re * (size * inverse), z->im * (size * inverse)};
    return size;
}

/* A band's ratio needs all its bins, so this takes two passes. The first untangles and pulls the
 * bins, and holds them in `work`. The second multiplies them by their gains and tangles them
 * again. */
static void fit_packed(const rp_packed_fft *fft, float *packed, const rp_row_fit *fit, float gain,
                       float *work) {
    const rp_row_fit local = *fit;
    const float *shares = local.pull_shares;
    const int half = fft->half;
    const float *turn = fft->turn;
    mirrored *held = (mirrored *)work;
    wrap_around(packed, half, local.pitch);
    for (int next = 0; next < last_block(half) + LANES; next += LANES) {
        const int k = RP_MIN(next, last_block(half));
        const int high = half - k - LANES + 1;
        mirrored x = butterfly(load_mirrored(packed, packed + local.pitch, half, k),
                               load(turn + local.pitch + k), -load(turn + k));
        store(local.magnitude + k,
              pull_bin(&x.low, gain / 2, load(local.guess + k), load(shares + k), local.how.pull));
        store(local.magnitude + high,
              reversed(pull_bin(&x.high, gain / 2, reversed(load(local.guess + high)),
                                reversed(load(shares + high)), local.how.pull)));
        *held = x;
        held++;
    }
    spread(fit, fit_ratios(fit), NULL, local.scratch, false);
    held = (mirrored *)work;
    for (int next = 0; next < last_block(half) + LANES; next += LANES, held++) {
        const int k = RP_MIN(next, last_block(half));
        const vec low = load(local.scratch + k);
        const vec high = reversed(load(local.scratch + half - k - LANES + 1));
        const mirrored x = {{held->low.re * low, held->low.im * low},
                            {held->high.re * high, held->high.im * high}};
        store_mirrored(packed, packed + local.pitch, half, k,
                       butterfly(x, load(turn + local.pitch + k), load(turn + k)));
    }
}

#endif
