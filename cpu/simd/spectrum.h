/* The SIMD template's way from a packed spectrum to a frame's bins and back, and its
 * projections.
 *
 * A real FFT of 2 h samples is a complex FFT Z of their h pairs (the packed spectrum), followed
 * by an untangling of each two bins k and h - k:
 *
 *   E = (Z[k] + conj Z[h-k]) / 2                        X[k]   = E + O
 *   O = exp(-j pi k / h) (Z[k] - conj Z[h-k]) / 2j      X[h-k] = conj(E - O)
 *
 * So the loops here walk inwards from both ends at once, a vector from each. Untangling here,
 * and not inside the FFT, lets a projection untangle, change and tangle bins while they are in
 * registers. `half` in the code is h. */
#ifndef RP_CPU_SIMD_SPECTRUM_H
#define RP_CPU_SIMD_SPECTRUM_H

#include "../kernels.h"
#include "shuffle.h"

#define BACKWARDS(i) (LANES - 1 - (i))

/* One block of that walk: `low` has the bins k + lane, and `high` their partners h - k - lane. */
typedef struct mirrored {
    cvec low, high;
} mirrored;

INLINE vec reversed(vec v) {
    return SHUFFLE(v, v, BACKWARDS);
}

INLINE mirrored load_mirrored(const float *real, const float *imaginary, int half, int k) {
    const int high = half - k - LANES + 1;
    return (mirrored){{load(real + k), load(imaginary + k)},
                      {reversed(load(real + high)), reversed(load(imaginary + high))}};
}

INLINE void store_mirrored(float *real, float *imaginary, int half, int k, mirrored z) {
    const int high = half - k - LANES + 1;
    store(real + k, z.low.re);
    store(imaginary + k, z.low.im);
    store(real + high, reversed(z.high.re));
    store(imaginary + high, reversed(z.high.im));
}

/* The formulas above without their halving. With the factor f = -j exp(-j pi k / h) this turns Z
 * into 2 X; with its conjugate, X into 2 Z. The plan's `turn` is exp(-j pi k / h), so the factor
 * is (Im turn, -Re turn) one way and (Im turn, Re turn) the other. */
INLINE mirrored butterfly(mirrored z, vec f_re, vec f_im) {
    const cvec sum = {z.low.re + z.high.re, z.low.im - z.high.im};
    const cvec difference = {z.low.re - z.high.re, z.low.im + z.high.im};
    const cvec turned = {f_re * difference.re - f_im * difference.im,
                         f_re * difference.im + f_im * difference.re};
    return (mirrored){{sum.re + turned.re, sum.im + turned.im},
                      {sum.re - turned.re, turned.im - sum.im}};
}

/* magnitude unit(z). A bin of zero gets the angle zero. */
INLINE cvec imposed(cvec z, vec magnitude) {
    const vec size = square(z);
    const vec gain = over_root(magnitude, size);
    const condition has_angle = above(size, filled(RP_TINY));
    return (cvec){choose(has_angle, z.re * gain, magnitude),
                  choose(has_angle, z.im * gain, filled(0))};
}

/* The k at which the last block starts. The others start at the multiples of LANES below it. The
 * last ends at h / 2, so it may overlap its own partners and the block before. A pass that works
 * in place must therefore load it before it stores anything. */
INLINE int last_block(int half) {
    return half / 2 + 1 - LANES;
}

/* Stores Z[0] again as Z[h], its partner, in the padding of the packed spectrum. */
INLINE void wrap_around(float *packed, int half, int pitch) {
    packed[half] = packed[0];
    packed[pitch + half] = packed[pitch];
}

static void unpack(const rp_packed_fft *fft, float *packed, float gain, float *real,
                   float *imaginary) {
    const int half = fft->half;
    const int pitch = fft->pitch;
    const float *turn = fft->turn;
    wrap_around(packed, half, pitch);
    for (int next = 0; next < last_block(half) + LANES; next += LANES) {
        const int k = RP_MIN(next, last_block(half));
        const mirrored x = butterfly(load_mirrored(packed, packed + pitch, half, k),
                                     load(turn + pitch + k), -load(turn + k));
        store_mirrored(real, imaginary, half, k,
                       (mirrored){scaled(x.low, gain / 2), scaled(x.high, gain / 2)});
    }
}

static void pack(const rp_packed_fft *fft, float *packed, const float *real,
                 const float *imaginary) {
    const int half = fft->half;
    const int pitch = fft->pitch;
    const float *turn = fft->turn;
    for (int next = 0; next < last_block(half) + LANES; next += LANES) {
        const int k = RP_MIN(next, last_block(half));
        store_mirrored(packed, packed + pitch, half, k,
                       butterfly(load_mirrored(real, imaginary, half, k), load(turn + pitch + k),
                                 load(turn + k)));
    }
}

/* The rp_step's values for RP_REFLECT. */
typedef struct reflection {
    float gain, beta;
} reflection;

/* RP_REFLECT's rule: updates M in `memory`, and returns 2 P - X. `z` is twice the STFT, as
 * `butterfly` gives it. */
INLINE cvec reflected(cvec z, vec magnitude, reflection rule, cvec *memory) {
    const cvec x = add(scaled(z, rule.gain / 2), *memory);
    const cvec p = imposed(x, magnitude);
    *memory = add(scaled(x, rule.beta), scaled(p, 1 - 2 * rule.beta));
    return subtract(scaled(p, 2), x);
}

/* Untangles the block at k, constrains it, and returns it tangled again. With `memory` [2], the
 * M of its low and its high bins, it reflects; with NULL it projects, and ignores `rule`. */
INLINE mirrored constrain_block(const float *packed, const float *turn, int half, int pitch, int k,
                                const float *magnitude, reflection rule, cvec *memory) {
    const vec cosine = load(turn + k);
    const vec sine = load(turn + pitch + k);
    const vec low = load(magnitude + k);
    const vec high = reversed(load(magnitude + half - k - LANES + 1));
    mirrored x = butterfly(load_mirrored(packed, packed + pitch, half, k), sine, -cosine);
    x.low = memory ? reflected(x.low, low, rule, memory) : imposed(x.low, low);
    x.high = memory ? reflected(x.high, high, rule, memory + 1) : imposed(x.high, high);
    return butterfly(x, sine, cosine);
}

/* Projects or reflects a packed spectrum in place. `memory` has two cvecs for each block, in the
 * order in which the blocks are computed: the last block first. Bins in two blocks have two
 * copies. */
INLINE void constrain_packed(const rp_packed_fft *fft, float *packed, const float *magnitude,
                             reflection rule, cvec *memory, bool reflects) {
    const int half = fft->half;
    const int pitch = fft->pitch;
    const float *turn = fft->turn;
    wrap_around(packed, half, pitch);
    const mirrored last = constrain_block(packed, turn, half, pitch, last_block(half), magnitude,
                                          rule, reflects ? memory : NULL);
    for (int k = 0; k < last_block(half); k += LANES) {
        if (reflects)
            memory += 2;
        store_mirrored(packed, packed + pitch, half, k,
                       constrain_block(packed, turn, half, pitch, k, magnitude, rule,
                                       reflects ? memory : NULL));
    }
    store_mirrored(packed, packed + pitch, half, last_block(half), last);
}

static void impose_packed(const rp_packed_fft *fft, float *packed, const float *magnitude) {
    constrain_packed(fft, packed, magnitude, (reflection){0}, NULL, false);
}

/* `nonnull` lets the compiler drop constrain_block's tests of `memory`. */
__attribute__((nonnull)) static void reflect_packed(const rp_packed_fft *fft, float *packed,
                                                    const float *magnitude, float gain, float beta,
                                                    float *memory) {
    constrain_packed(fft, packed, magnitude, (reflection){.gain = gain, .beta = beta},
                     (cvec *)memory, true);
}

static void impose(float *real, float *imaginary, const float *magnitude, int pitch) {
    for (int n = 0; n < pitch; n += LANES) {
        const cvec z =
            imposed((cvec){load(real + n), load(imaginary + n)}, absolute(load(magnitude + n)));
        store(real + n, z.re);
        store(imaginary + n, z.im);
    }
}

static void adopt(const float *from, float *to, ptrdiff_t stride, const float *magnitude,
                  const float *alike, int count) {
    for (int i = 0; i < count; i += LANES) {
        const cvec z =
            imposed((cvec){load(from + i), load(from + stride + i)}, load(magnitude + i));
        store(to + i, choose(above(load(alike + i), filled(0)), z.re, load(to + i)));
        store(to + stride + i,
              choose(above(load(alike + i), filled(0)), z.im, load(to + stride + i)));
    }
}

#endif
