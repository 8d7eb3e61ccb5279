/* Each coefficient is summed directly from the windows, in double precision, and then rotated into
 * each of the stencil's tables. */
#include "stencil.h"

#include <assert.h>

/* The limit on the floats in all the tables. It also bounds table_size * n_fft / 16, to which the
 * work of sweeping one frame is proportional. */
enum { MAX_WEIGHTS = 1 << 26 };

/* Weights that differ by no more than this count as equal. The largest are about 0.2, so it allows
 * for rounding alone. */
#define WEIGHT_TOLERANCE 1e-7F

double complex rp_coefficient(const rp_geometry *g, int q, int p) {
    if (q <= -g->overlap || q >= g->overlap)
        return 0;
    /* Eq. 3, with k counted in the synthesis window, over the samples that both windows cover. */
    const int lag = q * g->hop;
    const int first = RP_MAX(lag, 0);
    const int end = g->win_length + RP_MIN(lag, 0);
    const int step = (p % g->n_fft + g->n_fft) % g->n_fft; /* p modulo n_fft, not negative */
    int angle = (int)((int64_t)step * (first + g->offset) % g->n_fft);
    double complex sum = 0;
    for (int k = first; k < end; k++) {
        sum += g->analysis[k - lag] * g->synthesis[k] * g->twiddle[angle];
        angle = rp_add_modulo_fft(g, angle, step);
    }
    return sum / g->n_fft;
}

rephase_status rp_check_order(const rp_geometry *g, int order) {
    RP_REQUIRE(order >= 0 && order <= g->n_fft / 2, "`order` must lie between 0 and %d",
               g->n_fft / 2);
    return REPHASE_OK;
}

static int greatest_common_divisor(int a, int b) {
    while (b != 0) {
        const int rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

/* The frames after which the rotation repeats: the least m > 0 with m * hop a multiple of n_fft. */
static int rotation_period(const rp_geometry *g) {
    return g->n_fft / greatest_common_divisor(g->n_fft, g->hop);
}

/* Stores the coefficient `alpha` of (q, p) in every table, rotated for that table's frames. */
static void set_weight(const rp_geometry *g, rp_stencil *s, int q, int p, double complex alpha) {
    const int row = s->reach - q;
    const int column = p == 0 ? 0 : 2 * p - 1;
    for (int64_t m = 0; m < s->period; m++) {
        float *weight = s->weights + m * s->table_size + row * (1 + 2 * s->order) + column;
        const int64_t shift = ((m - q) * g->hop % g->n_fft + g->n_fft) % g->n_fft;
        const double complex rotated = alpha * g->twiddle[p * shift % g->n_fft];
        weight[0] = (float)creal(rotated);
        if (p > 0)
            weight[1] = (float)cimag(rotated);
    }
}

/* Whether all the weights follow rp_weight_symmetry. That depends on the windows, which may be the
 * caller's, so it is tested and not assumed. */
static bool is_symmetric(const rp_stencil *s, int quarters) {
    const ptrdiff_t row_size = 1 + 2 * s->order;
    for (int m = 0; m < s->period; m++) {
        const float *own_row = s->weights + (ptrdiff_t)m * s->table_size + s->reach * row_size;
        for (int q = 0; q <= s->reach; q++)
            for (int i = 0; i < row_size; i++) {
                const float earlier = own_row[i - q * row_size];
                const float later = own_row[i + q * row_size];
                const int sign = rp_weight_symmetry(quarters, m % 2, q, i);
                if (fabsf(earlier - (float)sign * later) > WEIGHT_TOLERANCE)
                    return false;
                if (sign == 0 && fabsf(later) > WEIGHT_TOLERANCE)
                    return false;
            }
    }
    return true;
}

rephase_status rp_stencil_create(const rp_geometry *g, int order, int reach, double sign,
                                 double center, rp_stencil *stencil) {
    assert(order >= 0 && reach >= 0);
    *stencil = (rp_stencil){.order = order, .reach = reach, .period = rotation_period(g)};
    const int64_t table_size = (2 * (int64_t)reach + 1) * (1 + 2 * order);
    if (reach > RP_MAX_REACH || table_size * RP_MAX(stencil->period, g->n_fft / 16) > MAX_WEIGHTS)
        return RP_FAIL(REPHASE_ERROR_LIMIT,
                       "a stencil of %d frames by %d bins is past the limit: lower `order` or "
                       "`reach`, or use `method` fgl",
                       2 * reach + 1, 2 * order + 1);
    stencil->table_size = (int)table_size;
    stencil->weights = rp_alloc(table_size * stencil->period, sizeof(float));
    if (!stencil->weights)
        return RP_NO_MEMORY();
    for (int q = -reach; q <= reach; q++)
        for (int p = 0; p <= order; p++) {
            double complex alpha = sign * rp_coefficient(g, q, p);
            if (2 * p == g->n_fft) /* p and -p are the same bin, which a sweep adds twice */
                alpha /= 2;
            if (q == 0 && p == 0)
                alpha += center;
            set_weight(g, stencil, q, p, alpha);
        }
    for (int quarters = 1; quarters <= 2; quarters++)
        if (4 * (int64_t)g->hop == quarters * (int64_t)g->n_fft && is_symmetric(stencil, quarters))
            stencil->quarters = quarters;
    return REPHASE_OK;
}

void rp_stencil_free(rp_stencil *stencil) {
    rp_free(stencil->weights);
    stencil->weights = NULL;
}

void rp_unrotate(const rp_geometry *g, int64_t frame, float scale, const float *in, float *out) {
    const int shift = (int)(frame * g->hop % g->n_fft);
    const double gain = 1.0 / scale;
    int angle = 0; /* n * shift % n_fft */
    for (int n = 0; n < g->bins; n++) {
        /* Multiplying by this one's conjugate undoes the rotation. */
        const double complex rotation = g->twiddle[angle];
        const double real = gain * in[2 * n];
        const double imaginary = gain * in[2 * n + 1];
        out[2 * n] = (float)(real * creal(rotation) + imaginary * cimag(rotation));
        out[2 * n + 1] = (float)(imaginary * creal(rotation) - real * cimag(rotation));
        angle = rp_add_modulo_fft(g, angle, shift);
    }
}
