/* The weights of the consistency stencil, in the form that backends sweep with.
 *
 * Backends hold rotated frames, H'(m,n) = H(m,n) exp(-j 2 pi n m hop / n_fft). Bin n - p of frame
 * m - q then weighs alpha(q,p) exp(-j 2 pi p (m - q) hop / n_fft) in bin n of frame m: the same for
 * every n, the conjugate for -p, and periodic in m. That holds for any hop and any window. */
#ifndef RP_STENCIL_H
#define RP_STENCIL_H

#include "geometry.h"

enum { RP_MAX_REACH = 255 };

typedef struct rp_stencil {
    int order, reach; /* bins and frames on each side */
    int period;       /* frame m uses table m % period */
    int table_size;   /* floats */
    /* [period][2 reach + 1][1 + 2 order], for the frames m - reach to m + reach: the real weight of
     * p = 0, then the complex ones of p = 1 to order. */
    float *weights;
    int quarters; /* the hop in quarters of the FFT, if the weights follow rp_weight_symmetry; or 0
                   */
} rp_stencil;

/* With a hop of 1 or 2 quarters and windows that are symmetric in their frame, a row's weight
 * number `index` for the frame m - q is this times that for m + q: 1 or -1, or 0 where both are
 * zero. */
static inline int rp_weight_symmetry(int quarters, bool odd_frame, int q, int index) {
    const int p = (index + 1) / 2;
    const bool turned = odd_frame && p * quarters % 2;
    const bool cosine = index == 0 || (index % 2 == 1) != turned;
    return p * q * quarters % 4 == (cosine ? 2 : 0) ? 0 : cosine ? 1 : -1;
}

/* alpha(q,p) + delta(q) delta(p): a coefficient of G. */
double complex rp_coefficient(const rp_geometry *g, int q, int p);

/* Refuses more bins on each side than the FFT has. */
rephase_status rp_check_order(const rp_geometry *g, int order);

/* The stencil of sign * G, with `center` added to the bin's own weight. */
rephase_status rp_stencil_create(const rp_geometry *g, int order, int reach, double sign,
                                 double center, rp_stencil *stencil);
void rp_stencil_free(rp_stencil *stencil);

/* A backend's complex [bins], rotated and times `scale`, as a plain frame. May work in place. */
void rp_unrotate(const rp_geometry *g, int64_t frame, float scale, const float *in, float *out);

#endif
