/* The SIMD template's work on one frame's spectrum.
 *
 * A real FFT of 2 h samples is a complex FFT Z of h pairs, and then for the bins k and h - k:
 * E = (Z[k] + conj Z[h-k]) / 2, O = exp(-j pi k / h) (Z[k] - conj Z[h-k]) / 2j, X[k] = E + O and
 * X[h-k] = conj(E - O). Doing that here lets it share a pass with the projection. */
#ifndef RP_CPU_SIMD_SPECTRUM_H
#define RP_CPU_SIMD_SPECTRUM_H

#include "vector.h"

#define EVENS(i) (2 * (i))
#define ODDS(i) (2 * (i) + 1)
#define BACKWARDS(i) (LANES - 1 - (i))
#define ZIP_LOW(i) ((i) / 2 + (i) % 2 * LANES)
#define ZIP_HIGH(i) (ZIP_LOW(i) + LANES / 2)

/* The bins k + lane, and h - k - lane. */
typedef struct mirrored {
    cvec low, high;
} mirrored;

INLINE vec reversed(vec v) {
    return SHUFFLE(v, v, BACKWARDS);
}

INLINE cvec load_pairs(const float *from) {
    const vec a = load(from);
    const vec b = load(from + LANES);
    return (cvec){SHUFFLE(a, b, EVENS), SHUFFLE(a, b, ODDS)};
}

INLINE void store_pairs(float *to, cvec z) {
    store(to, SHUFFLE(z.re, z.im, ZIP_LOW));
    store(to + LANES, SHUFFLE(z.re, z.im, ZIP_HIGH));
}

INLINE mirrored load_packed(const float *packed, int half, int k) {
    const cvec high = load_pairs(packed + 2 * (half - k - LANES + 1));
    return (mirrored){load_pairs(packed + 2 * k), {reversed(high.re), reversed(high.im)}};
}

INLINE void store_packed(float *packed, int half, int k, mirrored z) {
    store_pairs(packed + 2 * k, z.low);
    store_pairs(packed + 2 * (half - k - LANES + 1),
                (cvec){reversed(z.high.re), reversed(z.high.im)});
}

/* With f = -j exp(-j pi k / h) this turns Z into 2 X; with its conjugate, X into 2 Z. */
INLINE mirrored butterfly(mirrored z, vec f_re, vec f_im) {
    const cvec sum = {z.low.re + z.high.re, z.low.im - z.high.im};
    const cvec difference = {z.low.re - z.high.re, z.low.im + z.high.im};
    const cvec turned = {f_re * difference.re - f_im * difference.im,
                         f_re * difference.im + f_im * difference.re};
    return (mirrored){{sum.re + turned.re, sum.im + turned.im},
                      {sum.re - turned.re, turned.im - sum.im}};
}

INLINE cvec imposed(cvec z, vec magnitude) {
    const vec size = square(z);
    const vec gain = over_root(magnitude, size);
    const vec_mask has_angle = size > RP_TINY;
    return (cvec){choose(has_angle, z.re * gain, magnitude),
                  (vec)(has_angle & (vec_mask)(z.im * gain))};
}

/* Blocks of k run from 0 to past h / 2. The last one, which overlaps its mirror and maybe the block
 * before, starts at this k. An in-place pass loads it before it stores anything. */
INLINE int last_block(int half) {
    return half / 2 + 1 - LANES;
}

INLINE void unpack_block(const float *packed, const float *turn, int half, int pitch, int k,
                         float *real, float *imaginary) {
    const mirrored x =
        butterfly(load_packed(packed, half, k), load(turn + pitch + k), -load(turn + k));
    store(real + k, 0.5F * x.low.re);
    store(imaginary + k, 0.5F * x.low.im);
    store(real + half - k - LANES + 1, reversed(0.5F * x.high.re));
    store(imaginary + half - k - LANES + 1, reversed(0.5F * x.high.im));
}

static void unpack(float *packed, const float *turn, int half, int pitch, float *real,
                   float *imaginary) {
    memcpy(packed + 2 * half, packed, 2 * sizeof(float));
    for (int k = 0; k < last_block(half) + LANES; k += LANES)
        unpack_block(packed, turn, half, pitch, RP_MIN(k, last_block(half)), real, imaginary);
}

static void pack(float *packed, const float *turn, int half, int pitch, const float *real,
                 const float *imaginary) {
    for (int next = 0; next < last_block(half) + LANES; next += LANES) {
        const int k = RP_MIN(next, last_block(half));
        const int high = half - k - LANES + 1;
        const mirrored x = {{load(real + k), load(imaginary + k)},
                            {reversed(load(real + high)), reversed(load(imaginary + high))}};
        store_packed(packed, half, k, butterfly(x, load(turn + pitch + k), load(turn + k)));
    }
}

INLINE mirrored impose_block(const float *packed, const float *turn, int half, int pitch, int k,
                             const float *magnitude) {
    const vec cosine = load(turn + k);
    const vec sine = load(turn + pitch + k);
    mirrored x = butterfly(load_packed(packed, half, k), sine, -cosine);
    x.low = imposed(x.low, load(magnitude + k));
    x.high = imposed(x.high, reversed(load(magnitude + half - k - LANES + 1)));
    return butterfly(x, sine, cosine);
}

static void impose_packed(float *packed, const float *turn, int half, int pitch,
                          const float *magnitude) {
    memcpy(packed + 2 * half, packed, 2 * sizeof(float));
    const mirrored last = impose_block(packed, turn, half, pitch, last_block(half), magnitude);
    for (int k = 0; k < last_block(half); k += LANES)
        store_packed(packed, half, k, impose_block(packed, turn, half, pitch, k, magnitude));
    store_packed(packed, half, last_block(half), last);
}

static void impose(float *real, float *imaginary, const float *magnitude, int pitch) {
    for (int n = 0; n < pitch; n += LANES) {
        const cvec z =
            imposed((cvec){load(real + n), load(imaginary + n)}, absolute(load(magnitude + n)));
        store(real + n, z.re);
        store(imaginary + n, z.im);
    }
}

static void fit_mel(const rp_mel *mel, const float *bands, const float *real,
                    const float *imaginary, float *magnitude, float *gain, int pitch) {
    const bool squared = mel->power == 2;
    float ratios[REPHASE_MAX_MEL_BANDS];
    for (int n = 0; n < pitch; n += LANES) {
        store(magnitude + n,
              root(square((cvec){load(real + n), load(imaginary + n)}) + RP_MEL_BIAS));
        store(gain + n, (vec){0});
    }
    for (int band = 0; band < mel->bands; band++) {
        const rp_mel_span span = mel->spans[band];
        vec sum = {0};
        for (int i = 0; i < span.count; i += LANES) {
            const vec bin = load(magnitude + span.first + i);
            sum += load(mel->average + span.offset + i) * (squared ? bin * bin : bin);
        }
        FOLD(sum, plus);
        ratios[band] = bands[band] / (squared ? sqrtf(sum[0] + RP_TINY) : sum[0] + RP_TINY);
    }
    for (int band = 0; band < mel->bands; band++) {
        const rp_mel_span span = mel->spans[band];
        const float *share = mel->share + span.offset;
        float *to = gain + span.first;
        for (int i = 0; i < span.count; i += LANES)
            store(to + i, load(to + i) + load(share + i) * ratios[band]);
    }
    for (int n = 0; n < pitch; n += LANES)
        store(magnitude + n, load(magnitude + n) * load(gain + n));
}

#endif
