#include "narrowing.h"

#include "prior.h"

#include <stdlib.h>

/* Beyond this there are as many new samples as magnitudes, and a deep solve fits any guess. Noise
 * hides the true one too. */
#define DEEP_SPARSENESS 0.43
#define DEEP_DB (-17.5)

/* While searching, the prior counts less than at the end. */
#define WEIGHT 0.8
#define HOP_STEP 0.012
#define LEAST_SHARPNESS 0.3

static const rp_attempt *best_at(const rp_guesses *g, rp_depth depth) {
    return rp_best_attempt(g, depth, WEIGHT, NULL, NULL);
}

static bool is_near(const rp_guesses *g, const rp_attempt *t, const void *other) {
    (void)g;
    return fabs(log((double)t->guess.hop / ((const rp_attempt *)other)->guess.hop)) < 0.07;
}

static bool can_go_deep(const rp_guesses *g, const rp_attempt *t, const void *unused) {
    (void)unused;
    return rp_sparseness(g, t->guess) <= DEEP_SPARSENESS &&
           t->guess.hop <= DEEP_SPARSENESS * g->geometry.n_fft && t->db[RP_THOROUGH] < DEEP_DB;
}

/* `near` may be NULL. */
static bool is_idle(const rp_guesses *g, const rp_attempt *t, const void *near) {
    return !t->is_due && (!near || is_near(g, t, near));
}

/* Tries the likeliest few of one depth at the next, unless they cost a `margin` more than the
 * first. */
static rephase_status promote(rp_guesses *g, rp_depth depth, int count, double margin,
                              const rp_attempt *near) {
    double most = INFINITY;
    for (const rp_attempt *t;
         count-- > 0 && (t = rp_best_attempt(g, depth, WEIGHT, is_idle, near));) {
        const double cost = rp_cost_of(g, t, depth, WEIGHT);
        most = fmin(most, cost + margin);
        if (cost <= most)
            rp_propose(g, t->guess, depth + 1);
    }
    return rp_try_guesses(g);
}

static double deep_power(const rp_guesses *g, rp_guess guess, int hop) {
    guess.hop = hop;
    for (const rp_attempt *t = g->tried; t < g->tried + g->count; t++)
        if (memcmp(&t->guess, &guess, sizeof guess) == 0)
            return pow(10, t->db[RP_DEEP] / 10);
    return NAN;
}

/* Near the true hop, what a deep solve leaves grows in proportion to the hop's error. */
static rephase_status find_exact_hop(rp_guesses *g, rp_guess at) {
    for (int round = 0, step = (int)ceil(HOP_STEP * at.hop); round < 4; round++) {
        for (int side = -1; side <= 1; side++)
            rp_propose(g, (rp_guess){at.window, at.length, at.hop + side * step, at.scale},
                       RP_DEEP);
        RP_TRY(rp_try_guesses(g));
        const double middle = deep_power(g, at, at.hop);
        const double below = deep_power(g, at, at.hop - step) - middle;
        const double above = deep_power(g, at, at.hop + step) - middle;
        if (!(fmax(below, above) > 0.1 * middle) || !isfinite(below + above))
            break;
        const bool is_inside = below > 0 && above > 0;
        const int move = is_inside ? (int)lround(step * (below - above) / (2 * fmax(below, above)))
                         : below < above ? -step
                                         : step;
        if (is_inside)
            g->sharpness =
                fmax(g->sharpness, 5 * log10((1 + below / middle) * (1 + above / middle)));
        if (is_inside && abs(move) <= at.hop / 400 &&
            (step == 1 || rp_hop_cost(g->geometry.n_fft, at.length, at.hop) < 3))
            break;
        at.hop += move;
        if (at.hop > DEEP_SPARSENESS * g->geometry.n_fft)
            break;
        step = is_inside ? (step + 3) / 4 : step;
    }
    return REPHASE_OK;
}

static rephase_status search_deeply(rp_guesses *g) {
    const rp_attempt *best = best_at(g, RP_THOROUGH);
    const rp_attempt *dense = rp_best_attempt(g, RP_THOROUGH, WEIGHT, can_go_deep, NULL);
    if (!dense ||
        rp_cost_of(g, dense, RP_THOROUGH, WEIGHT) > rp_cost_of(g, best, RP_THOROUGH, WEIGHT) + 12)
        return REPHASE_OK;
    RP_TRY(promote(g, RP_THOROUGH, dense == best ? 4 : 2, 8, dense));
    if (g->known_hop < 0 && best_at(g, RP_DEEP))
        RP_TRY(find_exact_hop(g, best_at(g, RP_DEEP)->guess));
    const rp_attempt *found = best_at(g, RP_DEEP);
    for (int i = -1; found && g->sharpness >= LEAST_SHARPNESS && g->known_length < 0 &&
                     found->guess.length < g->geometry.n_fft && i <= 1;
         i++) {
        rp_guess other = found->guess;
        other.length = rp_likeliest_length(g->geometry.n_fft, other.length * pow(1.025, i), 1.012);
        rp_propose(g, other, RP_DEEP);
    }
    return rp_try_guesses(g);
}

rephase_status rp_narrow_down(rp_guesses *g, rp_place start) {
    static const rp_round rounds[] = {
        {RP_QUICK, 56, {0.25, 0.25, 0.12}, 0.7},  {RP_QUICK, 26, {0.18, 0.1, 0.12}, 0.6},
        {RP_QUICK, 16, {0.1, 0.05, 0.08}, 0.6},   {RP_THOROUGH, 8, {0.1, 0.08, 0.08}, 0.6},
        {RP_THOROUGH, 8, {0.16, 0.16, 0.1}, 1.5}, {RP_THOROUGH, 6, {0.03, 0.02, 0.04}, 0.6},
        {RP_THOROUGH, 3, {0.04, 0.04, 0.03}, 1.5}};
    for (size_t i = 0; i < sizeof rounds / sizeof *rounds; i++) {
        if (i > 0 && rounds[i].depth > rounds[i - 1].depth)
            RP_TRY(promote(g, RP_QUICK, 12, 25, NULL));
        const rp_attempt *best = best_at(g, rounds[i].depth);
        RP_TRY(rp_propose_around(g, best ? rp_place_of_guess(g, best->guess) : start, rounds[i]));
        RP_TRY(rp_try_guesses(g));
    }
    return search_deeply(g);
}

/* Deep scores compare only with each other, so the best of them stands for the best thorough one
 * near it. A sharp minimum among them is what only the true hop gives. */
double rp_final_evidence(const rp_guesses *g, const rp_attempt *t) {
    const rp_attempt *deep = rp_best_attempt(g, RP_DEEP, 0, NULL, NULL);
    const rp_attempt *anchor = deep ? rp_best_attempt(g, RP_THOROUGH, 0, is_near, deep) : NULL;
    if (!anchor || (g->sharpness < LEAST_SHARPNESS && g->known_hop < 0) ||
        (isnan(t->db[RP_DEEP]) && !is_near(g, t, deep)))
        return rp_evidence(g, t, RP_THOROUGH);
    return rp_evidence(g, anchor, RP_THOROUGH) + rp_evidence(g, t, RP_DEEP) -
           rp_evidence(g, deep, RP_DEEP) - RP_CLAMP(10 * (g->sharpness - LEAST_SHARPNESS), 0, 15);
}
