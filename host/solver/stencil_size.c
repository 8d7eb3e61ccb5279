/* The search widens the stencil one order at a time, and keeps the energy for every reach. */
#include "stencil_size.h"

#include "stft/stencil.h"

/* Limits of the search. Past them a stencil would be far slower than an FFT. */
enum { MOST_ORDER = 64, MOST_OVERLAP = 32 };

/* Orders without zero padding, which spreads the coefficients over more bins in proportion. */
enum { WIDEST_ORDER = 7, FALLBACK_ORDER = 3 };

/* The energy of all coefficients for frames q apart, by Parseval's theorem. */
static double energy_at_distance(const rp_geometry *g, int q) {
    double sum = 0;
    for (int k = RP_MAX(q * g->hop, 0); k < g->win_length + RP_MIN(q * g->hop, 0); k++)
        sum += pow(g->analysis[k - q * g->hop] * g->synthesis[k], 2);
    return sum / g->n_fft;
}

static double coefficient_energy(const rp_geometry *g, int q, int p) {
    return pow(cabs(rp_coefficient(g, q, p)), 2);
}

rp_stencil_size rp_find_stencil_size(const rp_geometry *g, double error_db) {
    const int padding = (g->n_fft + g->win_length - 1) / g->win_length;
    const int widest =
        (int)RP_MIN(RP_MIN(WIDEST_ORDER * (int64_t)padding, MOST_ORDER), g->n_fft / 2);
    rp_stencil_size best = {.order = RP_MIN(FALLBACK_ORDER * padding, widest),
                            .reach = RP_MIN(g->overlap - 1, RP_MAX_REACH),
                            .accurate = false};
    if (g->overlap > MOST_OVERLAP)
        return best;
    double total = 0;
    for (int q = 1 - g->overlap; q < g->overlap; q++)
        total += energy_at_distance(g, q);
    const double wanted = total * (1 - pow(10, error_db / 10));
    double kept[MOST_OVERLAP] = {0}; /* for each reach: the energy within the orders so far */
    for (int order = 0; order <= widest; order++) {
        double column = 0; /* the energy of bin `order` in the frames within reach */
        for (int reach = 0; reach < g->overlap; reach++) {
            column += coefficient_energy(g, -reach, order);
            if (reach > 0)
                column += coefficient_energy(g, reach, order);
            kept[reach] += order > 0 ? 2 * column : column; /* bin -order has as much */
            const rp_stencil_size size = {.order = order, .reach = reach, .accurate = true};
            if (kept[reach] >= wanted && (!best.accurate || rp_taps_of(size) < rp_taps_of(best)))
                best = size;
        }
        const rp_stencil_size smallest_wider = {.order = order + 1, .reach = 1};
        if (best.accurate && rp_taps_of(smallest_wider) >= rp_taps_of(best))
            break;
    }
    return best;
}
