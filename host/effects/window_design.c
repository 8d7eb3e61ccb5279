/* Window optimisation (Le Roux 2008, section 4.6): accelerated gradient ascent on the energy of the
 * central coefficients, over symmetric windows whose overlapping squares sum to 1. */
#include "stft/stencil.h"

enum { MOST_STEPS = 4000, FEWEST_STEPS = 200 };

/* Multiplications that one search may take. */
#define MOST_WORK 4e9

/* Makes g's two windows the nearest allowed one to `window`. */
static void set_window(rp_geometry *g, const double *window) {
    const int last = g->win_length - 1;
    for (int phase = 0; phase < g->hop; phase++) {
        double sum = 0;
        for (int n = phase; n <= last; n += g->hop) {
            g->analysis[n] = window[n] + window[last - n];
            sum += g->analysis[n] * g->analysis[n];
        }
        for (int n = phase; n <= last; n += g->hop)
            g->synthesis[n] = g->analysis[n] /= sqrt(sum);
    }
}

/* Returns the central share of the coefficients' energy, which is hop / n_fft in all. The gradient
 * is scaled to be about the window itself. */
static double measure(const rp_geometry *g, int order, double *gradient) {
    const double *w = g->analysis;
    double energy = 0;
    memset(gradient, 0, g->win_length * sizeof *gradient);
    for (int q = 0; q < g->overlap; q++)
        for (int p = 0; p <= order; p++) {
            const double complex alpha = rp_coefficient(g, q, p);
            const double copies = (q ? 2 : 1) * (p && 2 * p != g->n_fft ? 2 : 1);
            energy += copies * pow(cabs(alpha), 2);
            for (int k = q * g->hop; k < g->win_length; k++) {
                const double complex turn = g->twiddle[(int64_t)p * (k + g->offset) % g->n_fft];
                const double slope =
                    copies / 2 * (creal(alpha) * creal(turn) + cimag(alpha) * cimag(turn));
                gradient[k] += slope * w[k - q * g->hop];
                gradient[k - q * g->hop] += slope * w[k];
            }
        }
    return energy * g->n_fft / g->hop;
}

/* The momentum starts again whenever a step loses ground. */
static double ascend(rp_geometry *g, int order, int steps, double *best, double *before,
                     double *gradient) {
    double best_share = 0;
    double last_share = 0;
    for (int n = 0; n < g->win_length; n++) /* a triangle, which favours no answer */
        before[n] = RP_MIN(n + 0.5, g->win_length - n - 0.5);
    set_window(g, before);
    for (int step = 0, run = 0; step < steps; step++, run++) {
        const double share = measure(g, order, gradient);
        if (share > best_share) {
            best_share = share;
            memcpy(best, g->analysis, g->win_length * sizeof *best);
        }
        run = share < last_share ? 0 : run;
        last_share = share;
        for (int n = 0; n < g->win_length; n++)
            gradient[n] += g->analysis[n];
        set_window(g, gradient);
        for (int n = 0; n < g->win_length; n++) {
            gradient[n] = g->analysis[n] + run / (run + 3.0) * (g->analysis[n] - before[n]);
            before[n] = g->analysis[n];
        }
        set_window(g, gradient);
    }
    return best_share;
}

static rephase_status optimize(rp_geometry *g, int order, double *window, double *share) {
    RP_TRY(rp_check_order(g, order));
    const double steps = MOST_WORK / (4.0 * g->overlap * (order + 1) * g->win_length);
    if (steps < FEWEST_STEPS)
        return RP_FAIL(REPHASE_ERROR_LIMIT,
                       "this search is past the limit: use a lower `order` or a longer `hop`");
    double *spare = rp_alloc(g->win_length, 2 * sizeof *spare);
    if (!spare)
        return RP_NO_MEMORY();
    const double found =
        ascend(g, order, (int)fmin(steps, MOST_STEPS), window, spare, spare + g->win_length);
    if (share)
        *share = found;
    rp_free(spare);
    return REPHASE_OK;
}

rephase_status rephase_optimize_window(const rephase_geometry *geometry, int order, double *window,
                                       double *share) {
    rephase_geometry plain;
    rp_geometry g;
    RP_REQUIRE(window, "the output is NULL");
    rephase_geometry_init(&plain, sizeof plain);
    RP_TRY(rp_struct_read(&plain, sizeof plain, geometry, "rephase_geometry"));
    plain.window = REPHASE_WINDOW_RECT;
    plain.allow_gaps = false;
    plain.window_samples = plain.synthesis_samples = NULL;
    rephase_status status = rp_geometry_create(&plain, &g);
    if (status == REPHASE_OK)
        status = optimize(&g, order, window, share);
    rp_geometry_free(&g);
    return status;
}
