/* The weights of the consistency stencil, in the form that backends sweep with.
 *
 * Le Roux 2010 (eqs. 2 and 3) writes G(H) = STFT(iSTFT(H)) at frame m and bin n as a weighted sum
 * of the bins H(m - q, n - p). Most of the weight lies near q = p = 0, so a small patch of it, the
 * stencil, approximates G without any FFT. A sweep gives each bin the angle of that sum.
 *
 * In the paper, each term has a factor that depends on n. To remove it, backends hold rotated
 * frames,
 *
 *     H'(m, n) = H(m, n) exp(-j 2 pi n m hop / n_fft),
 *
 * whose phases refer to one origin of time instead of to each frame's own start. The weight of
 * H'(m - q, n - p) in H'(m, n) is then
 *
 *     c(q, p) exp(-j 2 pi p (m - q) hop / n_fft),    with c = rp_coefficient.
 *
 * That is the same for every n, so a sweep is a convolution along the frame. It is the conjugate
 * for -p, so only p >= 0 is stored. And it is periodic in m, so a few tables serve all frames. All
 * this holds for any hop and any window. */
#ifndef RP_STENCIL_H
#define RP_STENCIL_H

#include "geometry.h"

/* The most frames that a stencil may have on each side. */
enum { RP_MAX_REACH = 255 };

/* Backends only read a stencil, so threads share it. */
typedef struct rp_stencil {
    int order;      /* bins on each side: the papers' l */
    int reach;      /* frames on each side */
    int period;     /* the number of tables; frame m uses table m % period */
    int table_size; /* floats in one table: (2 reach + 1) (1 + 2 order) */
    /* [period][2 reach + 1][1 + 2 order]. A table has a row for each of the frames m - reach to
     * m + reach. A row has the weight of p = 0, which is real, and then the real and imaginary
     * parts of those of p = 1 to order. */
    float *weights;
    /* 1 or 2 if the hop is that many quarters of n_fft and the weights follow rp_weight_symmetry,
     * which lets a sweep skip multiplications; otherwise 0. */
    int quarters;
} rp_stencil;

/* How float number `index` of the row for frame m - q relates to the same float for frame m + q,
 * where q >= 0: 1 if they are equal, -1 if they are opposite, and 0 if both are zero. `odd_frame`
 * tells whether m is odd.
 *
 * This holds if the hop is 1 or 2 `quarters` of n_fft and the windows are symmetric about the
 * frame's middle. A weight is then a real number that is even in q, times a rotation by
 * p q quarters eighths of a turn, times (-j)^(p m quarters). So each float is a multiple of that
 * rotation's cosine, which is even in q, or of its sine, which is odd. */
static inline int rp_weight_symmetry(int quarters, bool odd_frame, int q, int index) {
    const int p = (index + 1) / 2;
    const bool is_real_part = index == 0 || index % 2 == 1;
    const bool parts_swap = odd_frame && p * quarters % 2 != 0; /* an odd power of j */
    const bool is_cosine = is_real_part != parts_swap;
    const int eighths = p * q * quarters % 4; /* modulo half a turn */
    if (is_cosine)
        return eighths == 2 ? 0 : 1;
    return eighths == 0 ? 0 : -1;
}

/* G's coefficient for frames q apart and bins p apart. It is alpha(q, p) of Le Roux 2010, eq. 3,
 * without the -1 at q = p = 0 that makes alpha the coefficient of F = G - 1. It is 0 if the two
 * windows do not overlap. Each call sums over the window. */
double complex rp_coefficient(const rp_geometry *g, int q, int p);

/* Refuses an order that is negative or above n_fft / 2. */
rephase_status rp_check_order(const rp_geometry *g, int order);

/* Builds the stencil of sign * G, with `center` added to the weight of the bin itself. With a sign
 * of 1, a `center` of 0 gives the truncated update (Le Roux 2010, eq. 9), and one that cancels the
 * bin's own weight gives the truncated modified update (eq. 11).
 *
 * The order must pass rp_check_order. A stencil that is too large gives REPHASE_ERROR_LIMIT. After
 * a failure there is nothing to free, though rp_stencil_free is harmless. */
rephase_status rp_stencil_create(const rp_geometry *g, int order, int reach, double sign,
                                 double center, rp_stencil *stencil);
void rp_stencil_free(rp_stencil *stencil);

/* Turns frame number `frame` as a backend holds it, rotated and multiplied by `scale`, into a plain
 * STFT frame. `in` and `out` are complex [bins], and may be the same array. */
void rp_unrotate(const rp_geometry *g, int64_t frame, float scale, const float *in, float *out);

#endif
