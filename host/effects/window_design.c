/* Designs the window that loses least when the stencil is truncated (Le Roux 2008, section 4.6).
 *
 * The stencil's coefficients alpha(q, p) weigh the bin that lies q frames and p bins away. The
 * search maximises the energy of those with |p| <= order, by gradient ascent with Nesterov's
 * momentum. After each move the window is put back among the allowed ones: those that are
 * symmetric, and whose overlapping squares sum to 1, which makes them their own synthesis
 * window. */
#include "stft/stencil.h"

/* A search takes as many iterations as MOST_WORK allows, but at most the first of these. If that is
 * fewer than the second, it is refused. */
enum { MOST_ITERATIONS = 4000, FEWEST_ITERATIONS = 200 };

/* Multiplications that one search may take, and about what each sample of each coefficient takes in
 * an iteration. */
#define MOST_WORK 4e9
#define WORK_PER_SAMPLE 4.0

/* Sets g's analysis and synthesis windows to the allowed one nearest to window [win_length], which
 * must be another array. Only these two arrays of g are kept up to date: rp_coefficient reads no
 * other form of the windows. */
static void set_window(rp_geometry *g, const double *window) {
    const int last = g->win_length - 1;
    for (int first = 0; first < g->hop; first++) { /* samples a hop apart overlap each other */
        double squares = 0;
        for (int n = first; n <= last; n += g->hop) {
            g->analysis[n] = window[n] + window[last - n];
            squares += g->analysis[n] * g->analysis[n];
        }
        for (int n = first; n <= last; n += g->hop) {
            g->analysis[n] /= sqrt(squares);
            g->synthesis[n] = g->analysis[n];
        }
    }
}

/* Returns the share of the coefficients' energy, which is hop / n_fft in all, that lies within
 * `order`. Sets gradient [win_length] to its gradient by the window's samples, scaled to be about
 * as large as the window itself. */
static double measure(const rp_geometry *g, int order, double *gradient) {
    const double *window = g->analysis;
    double energy = 0;
    memset(gradient, 0, g->win_length * sizeof *gradient);
    for (int q = 0; q < g->overlap; q++)
        for (int p = 0; p <= order; p++) {
            /* The coefficients of -q and of -p are as large, where they are other ones. */
            const int frame_copies = q == 0 ? 1 : 2;
            const int bin_copies = p == 0 || 2 * p == g->n_fft ? 1 : 2;
            const double copies = frame_copies * bin_copies;
            const double complex alpha = rp_coefficient(g, q, p);
            energy += copies * pow(cabs(alpha), 2);
            /* alpha sums window[k] * window[k - q * hop] * twiddle over k. */
            for (int k = q * g->hop; k < g->win_length; k++) {
                const double complex twiddle = g->twiddle[(int64_t)p * (k + g->offset) % g->n_fft];
                const double slope =
                    copies / 2 * (creal(alpha) * creal(twiddle) + cimag(alpha) * cimag(twiddle));
                gradient[k] += slope * window[k - q * g->hop];
                gradient[k - q * g->hop] += slope * window[k];
            }
        }
    return energy * g->n_fft / g->hop;
}

/* Runs the search in g's windows. Sets `best` to the best window that it met, and returns that
 * one's share. `previous` and `next` are scratch. All three are [win_length]. */
static double ascend(rp_geometry *g, int order, int iterations, double *best, double *previous,
                     double *next) {
    double best_share = 0;
    double last_share = 0;
    int streak = 0; /* iterations since the share last fell; the momentum grows with it */
    for (int n = 0; n < g->win_length; n++) /* start from a triangle, which favours no answer */
        previous[n] = RP_MIN(n + 0.5, g->win_length - n - 0.5);
    set_window(g, previous);
    for (int iteration = 0; iteration < iterations; iteration++) {
        const double share = measure(g, order, next);
        if (share > best_share) {
            best_share = share;
            memcpy(best, g->analysis, g->win_length * sizeof *best);
        }
        if (share < last_share)
            streak = 0;
        last_share = share;

        /* Move along the gradient, which `next` holds. */
        for (int n = 0; n < g->win_length; n++)
            next[n] += g->analysis[n];
        set_window(g, next);

        /* Go on in the direction from the previous such result to this one. */
        const double momentum = streak / (streak + 3.0);
        for (int n = 0; n < g->win_length; n++) {
            next[n] = g->analysis[n] + momentum * (g->analysis[n] - previous[n]);
            previous[n] = g->analysis[n];
        }
        set_window(g, next);
        streak++;
    }
    return best_share;
}

/* rephase_optimize_window, for a geometry whose windows it may overwrite. */
static rephase_status optimize(rp_geometry *g, int order, double *window, double *share) {
    RP_TRY(rp_check_order(g, order));
    const double affordable =
        MOST_WORK / (WORK_PER_SAMPLE * g->overlap * (order + 1) * g->win_length);
    if (affordable < FEWEST_ITERATIONS)
        return RP_FAIL(REPHASE_ERROR_LIMIT,
                       "this search is past the limit: use a lower `order` or a longer `hop`");
    double *scratch = rp_alloc(g->win_length, 2 * sizeof *scratch);
    if (!scratch)
        return RP_NO_MEMORY();
    const int iterations = (int)fmin(affordable, MOST_ITERATIONS);
    const double found = ascend(g, order, iterations, window, scratch, scratch + g->win_length);
    if (share)
        *share = found;
    rp_free(scratch);
    return REPHASE_OK;
}

rephase_status rephase_optimize_window(const rephase_geometry *geometry, int order, double *window,
                                       double *share) {
    rephase_geometry plain;
    rp_geometry g;
    RP_REQUIRE(window, "the output is NULL");
    rephase_geometry_init(&plain, sizeof plain);
    RP_TRY(rp_struct_read(&plain, sizeof plain, geometry, "rephase_geometry"));
    /* Only the sizes matter. A rectangle stands in for the window until the search sets one. */
    plain.window = REPHASE_WINDOW_RECT;
    plain.allow_gaps = false;
    plain.window_samples = NULL;
    plain.synthesis_samples = NULL;
    rephase_status status = rp_geometry_create(&plain, &g);
    if (status == REPHASE_OK)
        status = optimize(&g, order, window, share);
    rp_geometry_free(&g);
    return status;
}
