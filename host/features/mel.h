/* A mel filter bank in sparse form, and the maps between bins and bands. The codec (encoding.h)
 * owns one, and the backends use it to fit magnitudes to the given bands in each iteration.
 *
 * Inside the library, a band's value is a magnitude: the mean of its bins' magnitudes, weighted by
 * its filter, or their weighted RMS if `power` is 2. That does not depend on how the bank is
 * normalised; the codec converts from the caller's sums with `area`.
 *
 * A bank does not change once it is created, so threads share it. */
#ifndef RP_MEL_H
#define RP_MEL_H

#include "base/base.h"

enum {
    RP_MEL_ALIGN = 16,              /* the floats in the widest vector: see rp_mel_span */
    RP_MEL_PITCH = 2 * RP_MEL_ALIGN /* arrays of bins are padded to a multiple of this */
};

/* The Richardson-Lucy updates in rp_mel_expand. */
enum { RP_MEL_UPDATES = 4 };

/* The bins that one band's weights are stored for. They are the filter's own, padded with weights
 * of zero so that vector code needs no special cases:
 * - `count` is a multiple of RP_MEL_ALIGN;
 * - each run of RP_MEL_ALIGN bands, from band 0 on, has a single `count`;
 * - first + count is at most the number of bins rounded up to a multiple of RP_MEL_ALIGN. */
typedef struct rp_mel_span {
    int32_t first, count;
    int32_t offset; /* of bin `first`'s weight in `average` and in `share` */
} rp_mel_span;

typedef struct rp_mel {
    int bands;
    int power;          /* the bank sums magnitudes (1) or their squares (2) */
    int empty;          /* the number of bands that cover no bin */
    int weights;        /* the length of `average` and `share` */
    rp_mel_span *spans; /* [bands], and more with weights of 0 up to a multiple of RP_MEL_ALIGN */
    float *area;        /* [bands]: the sum of each filter's weights as they were given */
    float *average;     /* for bins to bands: the filters, each scaled to sum to 1 */
    float *share;       /* for bands to bins: `average`, scaled to sum to 1 at each covered bin */
    /* These two are [bins], padded with zeros. The first is the mean width of the bands over each
     * bin, in bins. The second is how little the bands say of it: 0 under narrow bands, which fix
     * their bins' magnitudes, and rising to 1 under wide ones. */
    float *widths;
    float *looseness;
} rp_mel;

/* How a projection fits its magnitudes |X| to the given bands. The plain way, with all fields 0,
 * finds each band's ratio of its given value to its value in |X|, and multiplies each bin by the
 * mean of those ratios, weighted by `share`. */
typedef struct rp_mel_fit {
    /* |X| first moves this part of the way to the magnitudes that the frame started from, times
     * the bin's share of the pull (detail.h). */
    float pull;
    /* The ratios are raised to about the power 1 + overshoot. It must be below 0.5. */
    float overshoot;
    /* With phase slopes s (detail.h), bin n takes the angle of
     *     X[n] + nudge (s[n - 1] X[n - 1] + conj(s[n]) X[n + 1])
     * in place of X[n]'s. */
    float nudge;
} rp_mel_fit;

/* The weight in `share` of any band at any bin; 0 outside the band. */
static inline float rp_mel_share(const rp_mel *mel, int band, int bin) {
    const rp_mel_span span = mel->spans[band];
    if (bin < span.first || bin >= span.first + span.count)
        return 0;
    return mel->share[span.offset + bin - span.first];
}

/* The sample rate by which the built-in mel bank's frequencies are placed among the bins. */
static inline double rp_mel_rate(const rephase_encoding *e) {
    return (double)(e->mel_rate ? e->mel_rate : e->sample_rate);
}

/* Builds the bank of an encoding that rp_codec_create has checked, or copies its `filterbank`. It
 * refuses a bank that is too large, has a negative or non-finite weight, or covers no bin. Call
 * rp_mel_free afterwards whether or not this succeeds. */
rephase_status rp_mel_create(const rephase_encoding *encoding, int n_fft, rp_mel *mel);
void rp_mel_free(rp_mel *mel);

/* Sets `bands` [mel->bands] from `magnitudes` [bins], which must be padded with finite numbers to a
 * multiple of RP_MEL_ALIGN. */
void rp_mel_reduce(const rp_mel *mel, const float *magnitudes, float *bands);

/* Sets `magnitudes` [pitch] to a first guess at the bins behind `bands` [mel->bands]. `pitch` is at
 * least the bins rounded up to a multiple of RP_MEL_ALIGN, and `scratch` has pitch + mel->bands
 * floats. Bins under no band become 0.
 *
 * The guess has many nearly equal neighbours, between which PGHI must choose, so a difference in
 * the last bit can change the starting phase. The versions in cpu/simd/mel.h and kernels/mel.cl
 * therefore give this function's bits, by keeping its order:
 * - no multiplication is fused with an addition;
 * - a bin adds up its bands from the lowest index to the highest;
 * - a band adds up its bins in RP_MEL_ALIGN partial sums, and then adds the upper half of those to
 *   the lower half until one is left. */
void rp_mel_expand(const rp_mel *mel, const float *bands, float *magnitudes, int pitch,
                   float *scratch);

/* One of rp_mel_expand's updates, on any `magnitudes`, with the same arguments and the same promise
 * of its bits. */
void rp_mel_update(const rp_mel *mel, const float *bands, float *magnitudes, int pitch,
                   float *scratch);

#endif
