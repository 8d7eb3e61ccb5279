/* A mel filter bank in the sparse form that the backends fit magnitudes with. */
#ifndef RP_MEL_H
#define RP_MEL_H

#include "base/base.h"

/* A band's bins are widened to multiples of this, so that whole vectors cover them. Each group of
 * that many bands is widened to one count. */
enum { RP_MEL_ALIGN = 16, RP_MEL_PITCH = 2 * RP_MEL_ALIGN };

/* The steps of rp_mel_expand. */
enum { RP_MEL_UPDATES = 4 };

typedef struct rp_mel_span {
    int32_t first, count; /* bins */
    int32_t offset;       /* into `average` and `share` */
} rp_mel_span;

/* Inside the library a band's value is the weighted mean magnitude of its bins (the root mean
 * square for power 2), whatever the bank's normalisation. */
typedef struct rp_mel {
    int bands, power;
    int empty;          /* bands that cover no bin */
    int weights;        /* the length of `average` and `share` */
    rp_mel_span *spans; /* [bands], and empty ones up to a multiple of RP_MEL_ALIGN */
    float *area;        /* [bands]: the sum of the filter's weights as given */
    float *average;     /* the filters, each scaled to sum to 1 */
    float *share;       /* the filters, scaled so that each bin's sum to 1 */
    float *looseness; /* [bins, padded to RP_MEL_PITCH]: 0 under narrow bands, 1 under wide ones */
} rp_mel;

/* How magnitudes |X| are fitted to the bands. Both are 0 for the plain rescaling. */
typedef struct rp_mel_fit {
    float pull;      /* |X| first moves this far, times the looseness, to rp_mel_expand's guess */
    float overshoot; /* the bands' ratios are raised to about the power 1 + overshoot; below 0.5 */
} rp_mel_fit;

static inline float rp_mel_share(const rp_mel *mel, int band, int bin) {
    const rp_mel_span span = mel->spans[band];
    return bin >= span.first && bin < span.first + span.count
               ? mel->share[span.offset + bin - span.first]
               : 0;
}

/* Free the bank whether or not this succeeds. */
rephase_status rp_mel_create(const rephase_encoding *encoding, int n_fft, rp_mel *mel);
void rp_mel_free(rp_mel *mel);

/* Arrays of bins have room for a multiple of RP_MEL_ALIGN. */
void rp_mel_reduce(const rp_mel *mel, const float *magnitudes, float *bands);

/* A first guess at the magnitudes [pitch] behind `bands`; `scratch` holds pitch + bands floats.
 * PGHI meets many ties in it, so all backends keep its bits: no product is fused, a bin adds its
 * bands in order, and a band adds its bins in RP_MEL_ALIGN lanes, which are then folded in halves.
 */
void rp_mel_expand(const rp_mel *mel, const float *bands, float *magnitudes, int pitch,
                   float *scratch);

#endif
