#include "tuning.h"

#include "stft/stencil.h"

/* Past this many taps, exact projections reach the same quality sooner than sweeps. */
enum { MOST_TAPS = 64, MOST_ORDER = 64, MOST_OVERLAP = 32 };

typedef struct shape {
    int order, reach;
    bool accurate; /* it keeps the share of energy that was asked for */
} shape;

static int taps_of(shape s) {
    return (2 * s.order + 1) * (2 * s.reach + 1);
}

/* The energy of all of G's coefficients for frames q apart, by Parseval's theorem. */
static double row_energy(const rp_geometry *g, int q) {
    double sum = 0;
    for (int k = RP_MAX(q * g->hop, 0); k < g->win_length + RP_MIN(q * g->hop, 0); k++)
        sum += pow(g->analysis[k - q * g->hop] * g->synthesis[k], 2);
    return sum / g->n_fft;
}

/* The smallest stencil that leaves out at most `error_db` of the coefficients' energy. That error
 * is about the inconsistency at which its sweeps level off. */
static shape find_shape(const rp_geometry *g, double error_db) {
    const int stretch = (g->n_fft + g->win_length - 1) / g->win_length;
    const int widest = (int)RP_MIN(RP_MIN(7 * (int64_t)stretch, MOST_ORDER), g->n_fft / 2);
    shape best = {RP_MIN(3 * stretch, widest), RP_MIN(g->overlap - 1, RP_MAX_REACH), false};
    if (g->overlap > MOST_OVERLAP)
        return best;
    double energy = 0;
    for (int q = 1 - g->overlap; q < g->overlap; q++)
        energy += row_energy(g, q);
    const double wanted = energy * (1 - pow(10, error_db / 10));
    double kept[MOST_OVERLAP] = {0}; /* by reach, up to the order in hand */
    for (int order = 0; order <= widest; order++) {
        double column = 0;
        for (int reach = 0; reach < g->overlap; reach++) {
            for (int q = -reach; q <= reach; q += RP_MAX(2 * reach, 1))
                column += pow(cabs(rp_coefficient(g, q, order)), 2);
            kept[reach] += (order ? 2 : 1) * column;
            const shape s = {order, reach, true};
            if (kept[reach] >= wanted && (!best.accurate || taps_of(s) < taps_of(best)))
                best = s;
        }
        if (best.accurate && 3 * (2 * order + 3) >= taps_of(best))
            break;
    }
    return best;
}

/* With little overlap there is less to gain from iterating, and more to lose from truncating. */
static bool is_sparse(const rp_geometry *g) {
    return g->win_length < 3 * g->hop;
}

/* Where the windows barely meet, the inverse has steep gains, which upset over-relaxation. */
static bool barely_overlaps(const rp_geometry *g) {
    return 5 * g->hop > 3 * g->win_length;
}

static const struct recipe {
    int sweeps, finish;
    double relaxation, first_threshold, last_threshold, error_db;
    int projections;     /* instead, where no small stencil is accurate */
    int mel_projections; /* the mel constraint needs the FFT at every step */
} recipes[][2] = {
    /* For each quality: at the usual overlaps, and at sparse ones. */
    [REPHASE_QUALITY_FAST] = {{3, 0, 1.6, 0.5, 0.1, -20, 4, 6}, {5, 0, 1.7, 0.5, 0.1, -28, 8, 8}},
    [REPHASE_QUALITY_DEFAULT] = {{9, 0, 1.8, 1.5, 0.04, -23.5, 16, 16},
                                 {12, 1, 1.8, 1, 0.04, -35, 24, 24}},
    [REPHASE_QUALITY_BEST] = {{170, 20, 1.98, 3, 0.15, -35.5, 150, 100},
                              {120, 60, 1.9, 3, 0.15, -39, 150, 100}},
};

rp_tuning rp_tune_quality(rephase_quality quality, const rp_geometry *g, bool mel) {
    const struct recipe *r = &recipes[quality][is_sparse(g)];
    const shape s = mel ? (shape){0} : find_shape(g, r->error_db);
    if (!s.accurate || taps_of(s) > MOST_TAPS || barely_overlaps(g))
        return (rp_tuning){.method = REPHASE_METHOD_FGL,
                           .start = REPHASE_INIT_PGHI,
                           .iterations = mel ? r->mel_projections : r->projections,
                           .momentum = mel ? 0.9 : 0.99};
    return (rp_tuning){.method = REPHASE_METHOD_LWS,
                       .start = REPHASE_INIT_PGHI,
                       .iterations = r->sweeps,
                       .finish = r->finish,
                       .momentum = 0.99,
                       .order = s.order,
                       .reach = s.reach,
                       .relaxation = r->relaxation,
                       .first_threshold = r->first_threshold,
                       .last_threshold = r->last_threshold};
}

rp_tuning rp_tune_method(rephase_method method, const rp_geometry *g) {
    rp_tuning t = {
        .method = method, .start = REPHASE_INIT_ZERO, .iterations = 32, .momentum = 0.99};
    if (!rp_uses_stencil(method))
        return t;
    const shape s = find_shape(g, recipes[REPHASE_QUALITY_DEFAULT][is_sparse(g)].error_db);
    t.order = s.order;
    t.reach = s.reach;
    t.iterations = g->win_length < g->n_fft ? 48 : 30; /* there zero phase is a poorer start */
    t.relaxation = barely_overlaps(g) ? 1.2 : 1.85;
    t.first_threshold = 8;
    t.last_threshold = 0.08;
    return t;
}
