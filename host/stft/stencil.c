#include "stencil.h"

enum { MAX_WEIGHTS = 1 << 26 };

/* Of weights, the largest of which are about 0.2. */
#define ROUNDING 1e-7F

double complex rp_coefficient(const rp_geometry *g, int q, int p) {
    if (q <= -g->overlap || q >= g->overlap)
        return 0;
    const int lag = q * g->hop;
    const int first = RP_MAX(lag, 0);
    const int end = g->win_length + RP_MIN(lag, 0);
    const int step = (p % g->n_fft + g->n_fft) % g->n_fft;
    int angle = (int)((int64_t)step * (first + g->offset) % g->n_fft);
    double complex sum = 0;
    for (int k = first; k < end; k++) {
        sum += g->analysis[k - lag] * g->synthesis[k] * g->twiddle[angle];
        angle += angle < g->n_fft - step ? step : step - g->n_fft;
    }
    return sum / g->n_fft;
}

rephase_status rp_check_order(const rp_geometry *g, int order) {
    RP_REQUIRE(order >= 0 && order <= g->n_fft / 2, "`order` must lie between 0 and %d",
               g->n_fft / 2);
    return REPHASE_OK;
}

/* The frames after which the rotation repeats. */
static int rotation_period(const rp_geometry *g) {
    int divisor = g->n_fft;
    for (int rest = g->hop; rest;) {
        const int next = divisor % rest;
        divisor = rest;
        rest = next;
    }
    return g->n_fft / divisor;
}

static void set_weight(const rp_geometry *g, rp_stencil *s, int q, int p, double complex alpha) {
    float *weight = s->weights + (s->reach - q) * (1 + 2 * s->order) + RP_MAX(2 * p - 1, 0);
    for (int64_t m = 0; m < s->period; m++, weight += s->table_size) {
        const int64_t shift = ((m - q) * g->hop % g->n_fft + g->n_fft) % g->n_fft;
        const double complex rotated = alpha * g->twiddle[p * shift % g->n_fft];
        weight[0] = (float)creal(rotated);
        if (p > 0)
            weight[1] = (float)cimag(rotated);
    }
}

static bool is_symmetric(const rp_stencil *s, int quarters) {
    const ptrdiff_t taps = 1 + 2 * s->order;
    for (int m = 0; m < s->period; m++)
        for (int q = 0; q <= s->reach; q++)
            for (int i = 0; i < taps; i++) {
                const float *own = s->weights + (ptrdiff_t)m * s->table_size + s->reach * taps + i;
                const int sign = rp_weight_symmetry(quarters, m % 2, q, i);
                const float miss = own[-q * taps] - (float)sign * own[q * taps];
                if (fabsf(miss) > ROUNDING || (!sign && fabsf(own[q * taps]) > ROUNDING))
                    return false;
            }
    return true;
}

rephase_status rp_stencil_create(const rp_geometry *g, int order, int reach, double sign,
                                 double center, rp_stencil *stencil) {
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
            if (2 * p == g->n_fft) /* p and -p are one bin */
                alpha /= 2;
            set_weight(g, stencil, q, p, q == 0 && p == 0 ? alpha + center : alpha);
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
    for (int n = 0, turn = 0; n < g->bins; n++) {
        const double complex rotation = g->twiddle[turn];
        const double real = gain * in[2 * n];
        const double imaginary = gain * in[2 * n + 1];
        out[2 * n] = (float)(real * creal(rotation) + imaginary * cimag(rotation));
        out[2 * n + 1] = (float)(imaginary * creal(rotation) - real * cimag(rotation));
        turn += turn < g->n_fft - shift ? shift : shift - g->n_fft;
    }
}
