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

/* Sweeps, where a small stencil is accurate. */
typedef struct sweeping {
    rp_stages stages;
    int end_iterations;
    double relaxation, easing, first_threshold, last_threshold, error_db;
} sweeping;

/* clang-format off */
static const struct recipe {
    sweeping usual, sparse; /* by the overlap */
    sweeping linked;        /* at the usual overlaps. A shared phase takes more sweeps to adapt. */
    int downmix_sweeps;        /* on the channels' mean, there */
    rp_stages exact;        /* where no small stencil is accurate */
    int mel, refined, mixed; /* projections: these constraints need the FFT at every step */
    float pull;
} recipes[] = {
    [REPHASE_QUALITY_FAST] = {
        {{3, 0, 0}, 8, 1.6, 0, 0.5, 0.1, -20}, {{5, 0, 0}, 8, 1.7, 0, 0.5, 0.1, -28},
        {{5, 0, 0}, 8, 1.65, 0, 0.7, 0.12, -20}, 1, {0, 0, 4}, 6, 26, 16, 0.25F},
    [REPHASE_QUALITY_DEFAULT] = {
        {{9, 0, 0}, 24, 1.93, 0.5, 1, 0.04, -23.5}, {{12, 0, 1}, 24, 1.9, 0.5, 0.7, 0.03, -35},
        {{12, 0, 0}, 24, 1.9, 0.3, 1.5, 0.08, -23.5}, 3, {0, 0, 16}, 16, 40, 48, 0.2F},
    [REPHASE_QUALITY_BEST] = {
        {{85, 48, 16}, 200, 1.99, 0, 2, 0.1, -35.5}, {{50, 90, 20}, 200, 1.9, 0, 3, 0.15, -39},
        {{85, 52, 16}, 200, 1.97, 0, 2, 0.1, -35.5}, 70, {0, 125, 25}, 100, 80, 150, 0.05F},
    [REPHASE_QUALITY_MAX] = {
        {{120, 1200, 100}, 0, 1.99, 0, 2, 0.1, -35.5}, {{60, 1200, 100}, 0, 1.9, 0, 3, 0.15, -39},
        {{120, 1200, 100}, 0, 1.99, 0, 2, 0.1, -35.5}, 120, {0, 1200, 100}, 600, 160, 600, 0.05F},
};
/* clang-format on */

/* With the momentum of 0.9, the bands' error would grow past 0.36. */
#define OVERSHOOT 0.2F

static rp_tuning of_projections(rp_stages stages, double momentum, rp_mel_fit fit) {
    return (rp_tuning){.method = stages.reflections ? REPHASE_METHOD_RAAR : REPHASE_METHOD_FGL,
                       .start = REPHASE_INIT_PGHI,
                       .stages = stages,
                       .downmix = stages,
                       .fit = fit,
                       .momentum = momentum};
}

rp_tuning rp_tune_quality(rephase_quality quality, const rp_geometry *g, bool mel, rp_kind kind) {
    const struct recipe *r = &recipes[quality];
    const rp_mel_fit fit = {r->pull, OVERSHOOT};
    const bool sparse = is_sparse(g);
    if (kind == RP_REFINED || kind == RP_MIXED) {
        rp_tuning t =
            of_projections((rp_stages){0, 0, kind == RP_MIXED ? r->mixed : r->refined}, 0.8, fit);
        t.start = REPHASE_INIT_ZERO;
        return t;
    }
    /* The short recipes take half as many again at sparse overlaps. */
    const int halves = sparse && quality <= REPHASE_QUALITY_FAST ? 3 : 2;
    if (mel)
        return of_projections((rp_stages){0, 0, r->mel * halves / 2}, 0.9, fit);
    const sweeping *w = sparse ? &r->sparse : kind == RP_LINKED ? &r->linked : &r->usual;
    const shape s = find_shape(g, w->error_db);
    rp_stages exact = r->exact;
    exact.projections = RP_MAX(exact.projections * halves / 2, sparse ? 8 : 0);
    rp_tuning t = of_projections(exact, 0.99, fit);
    if (!s.accurate || taps_of(s) > MOST_TAPS || barely_overlaps(g))
        return t;
    t.method = w->stages.reflections ? REPHASE_METHOD_RAAR : REPHASE_METHOD_LWS;
    t.stages = w->stages;
    if (!w->stages.reflections &&
        4 * g->win_length > 9 * g->hop) /* it pays only near half overlap */
        t.stages.projections = 0;
    t.downmix = t.stages;
    t.downmix.sweeps = sparse ? w->stages.sweeps : r->downmix_sweeps;
    t.end_iterations = w->end_iterations;
    t.order = s.order;
    t.reach = s.reach;
    t.relaxation = w->relaxation;
    t.easing = w->easing;
    t.first_threshold = w->first_threshold;
    t.last_threshold = w->last_threshold;
    return t;
}

rp_tuning rp_tune_method(rephase_method method, const rp_geometry *g) {
    rp_tuning t = {
        .method = method, .start = REPHASE_INIT_ZERO, .stages.projections = 32, .momentum = 0.99};
    if (method == REPHASE_METHOD_RAAR)
        t.stages = (rp_stages){0, 224, 32};
    if (!rp_uses_stencil(method))
        return t;
    const struct recipe *r = &recipes[REPHASE_QUALITY_DEFAULT];
    const shape s = find_shape(g, (is_sparse(g) ? r->sparse : r->usual).error_db);
    t.order = s.order;
    t.reach = s.reach;
    /* Under zero padding, zero phase is a poorer start. */
    t.stages = (rp_stages){.sweeps = g->win_length < g->n_fft ? 48 : 30};
    t.relaxation = barely_overlaps(g) ? 1.2 : 1.85;
    t.first_threshold = 8;
    t.last_threshold = 0.08;
    return t;
}
