/* A table of stages, whose guesses neighbours.h chooses, and then a line search for the hop. */
#include "narrowing.h"

#include "prior.h"

#include <stdlib.h>

/* Deep solves are only for hops up to this share of the window's width, and of n_fft. Beyond it
 * a frame has about as many new samples as magnitudes, and a deep solve fits any guess. */
#define DEEP_SPARSENESS 0.43
/* They also need a thorough score below this. Noise on the values would hide the true guess. */
#define DEEP_DB (-17.5)

/* The prior's weight while searching, which is less than search.c gives it in the end. */
#define WEIGHT 0.8
/* The first step of the line search, as a share of the hop; and the most moves that it makes. */
#define HOP_STEP 0.012
enum { MOST_HOP_MOVES = 4 };
/* dB: from this rp_guesses.sharpness on, the deep scores are trusted to have found the true hop. */
#define LEAST_SHARPNESS 0.3

static const rp_attempt *best_at(const rp_guesses *guesses, rp_depth depth) {
    return rp_best_attempt(guesses, depth, WEIGHT, NULL, NULL);
}

/* An rp_filter: whether the hop is within about 7% of the `other` attempt's. */
static bool is_near(const rp_guesses *guesses, const rp_attempt *attempt, const void *other) {
    (void)guesses;
    return fabs(log((double)attempt->guess.hop / ((const rp_attempt *)other)->guess.hop)) < 0.07;
}

/* An rp_filter: whether a deep solve could tell anything about the guess. */
static bool can_go_deep(const rp_guesses *guesses, const rp_attempt *attempt, const void *unused) {
    (void)unused;
    return rp_sparseness(guesses, attempt->guess) <= DEEP_SPARSENESS &&
           attempt->guess.hop <= DEEP_SPARSENESS * guesses->geometry.n_fft &&
           attempt->db[RP_THOROUGH] < DEEP_DB;
}

/* An rp_filter: whether the attempt is not yet due, and is near the attempt `near` unless that
 * is NULL. */
static bool is_idle(const rp_guesses *guesses, const rp_attempt *attempt, const void *near) {
    return !attempt->is_due && (!near || is_near(guesses, attempt, near));
}

/* Scores the best `count` attempts of one depth at the next depth, but none that costs over
 * `margin` more than the first. Unless `near` is NULL, it takes only those with a hop near that
 * one's. */
static rephase_status promote(rp_guesses *guesses, rp_depth depth, int count, double margin,
                              const rp_attempt *near) {
    double most = INFINITY;
    for (int i = 0; i < count; i++) {
        const rp_attempt *attempt = rp_best_attempt(guesses, depth, WEIGHT, is_idle, near);
        if (!attempt)
            break;
        const double cost = rp_cost_of(guesses, attempt, depth, WEIGHT);
        most = fmin(most, cost + margin);
        if (cost > most)
            break;
        rp_propose(guesses, attempt->guess,
                   depth + 1); /* which makes it due, so the next best follows */
    }
    return rp_try_guesses(guesses);
}

static rp_guess with_hop(rp_guess guess, int hop) {
    guess.hop = hop;
    return guess;
}

/* A guess's deep score as a ratio of powers; NaN if it has none. */
static double deep_power(const rp_guesses *guesses, rp_guess guess) {
    const int index = rp_find_guess(guesses, guess);
    return index < 0 ? NAN : pow(10, guesses->tried[index].db[RP_DEEP] / 10);
}

/* A line search for the hop, from the guess `at`. Near the true hop, the error that a deep solve
 * leaves grows in proportion to the hop's own error, so it has the shape of a V. The search
 * scores a hop and one on each side. If the middle one is the lowest, it moves to the tip of the
 * V through the three, and takes a smaller step. Otherwise it moves one step downhill. It also
 * sets `sharpness`. */
static rephase_status find_exact_hop(rp_guesses *guesses, rp_guess at) {
    const int n_fft = guesses->geometry.n_fft;
    int step = (int)ceil(HOP_STEP * at.hop);
    for (int moves = 0; moves < MOST_HOP_MOVES; moves++) {
        for (int side = -1; side <= 1; side++)
            rp_propose(guesses, with_hop(at, at.hop + side * step), RP_DEEP);
        RP_TRY(rp_try_guesses(guesses));
        const double middle = deep_power(guesses, at);
        /* How much more error the shorter and the longer hop leave. */
        const double below = deep_power(guesses, with_hop(at, at.hop - step)) - middle;
        const double above = deep_power(guesses, with_hop(at, at.hop + step)) - middle;
        if (!isfinite(below + above) || fmax(below, above) <= 0.1 * middle)
            break; /* a score is missing, or they are too flat to tell anything */
        if (below > 0 && above > 0) {
            const int to_tip = (int)lround(step * (below - above) / (2 * fmax(below, above)));
            guesses->sharpness =
                fmax(guesses->sharpness, 5 * log10((1 + below / middle) * (1 + above / middle)));
            const bool is_at_tip = abs(to_tip) <= at.hop / 400;
            const bool is_usual = rp_hop_cost(n_fft, at.length, at.hop) < 3;
            if (is_at_tip && (step == 1 || is_usual))
                break;
            at.hop += to_tip;
            step = (step + 3) / 4;
        } else {
            at.hop += below < above ? -step : step;
        }
        if (at.hop > DEEP_SPARSENESS * n_fft)
            break;
    }
    return REPHASE_OK;
}

/* Gives deep scores to the likeliest lengths at the guess's own, and 2.5% to each side of it. */
static rephase_status try_nearby_lengths(rp_guesses *guesses, rp_guess guess) {
    for (int side = -1; side <= 1; side++) {
        rp_guess other = guess;
        other.length =
            rp_likeliest_length(guesses->geometry.n_fft, guess.length * pow(1.025, side), 1.012);
        rp_propose(guesses, other, RP_DEEP);
    }
    return rp_try_guesses(guesses);
}

/* The last stage: deep scores around the best guess that can have one, unless that is far behind
 * the best of all. It refines the hop, and once that is sure, the length of a zero-padded
 * window. */
static rephase_status search_deeply(rp_guesses *guesses) {
    const rp_attempt *best = best_at(guesses, RP_THOROUGH);
    const rp_attempt *dense = rp_best_attempt(guesses, RP_THOROUGH, WEIGHT, can_go_deep, NULL);
    if (!dense || rp_cost_of(guesses, dense, RP_THOROUGH, WEIGHT) >
                      rp_cost_of(guesses, best, RP_THOROUGH, WEIGHT) + 12)
        return REPHASE_OK;
    RP_TRY(promote(guesses, RP_THOROUGH, dense == best ? 4 : 2, 8, dense));
    const rp_attempt *found = best_at(guesses, RP_DEEP);
    if (found && guesses->known_hop < 0) {
        RP_TRY(find_exact_hop(guesses, found->guess));
        found = best_at(guesses, RP_DEEP);
    }
    if (found && guesses->sharpness >= LEAST_SHARPNESS && guesses->known_length < 0 &&
        found->guess.length < guesses->geometry.n_fft)
        return try_nearby_lengths(guesses, found->guess);
    return REPHASE_OK;
}

/* The stages before the deep one. They mostly close in, but two of the thorough ones look wider
 * again, with more weight on the prior, for usual settings that the others passed by. */
static const rp_search_stage stages[] = {
    {.depth = RP_QUICK,
     .count = 56,
     .spread = {.width = 0.25, .sparseness = 0.25, .slope = 0.12},
     .prior_weight = 0.7},
    {.depth = RP_QUICK,
     .count = 26,
     .spread = {.width = 0.18, .sparseness = 0.1, .slope = 0.12},
     .prior_weight = 0.6},
    {.depth = RP_QUICK,
     .count = 16,
     .spread = {.width = 0.1, .sparseness = 0.05, .slope = 0.08},
     .prior_weight = 0.6},
    {.depth = RP_THOROUGH,
     .count = 8,
     .spread = {.width = 0.1, .sparseness = 0.08, .slope = 0.08},
     .prior_weight = 0.6},
    {.depth = RP_THOROUGH,
     .count = 8,
     .spread = {.width = 0.16, .sparseness = 0.16, .slope = 0.1},
     .prior_weight = 1.5},
    {.depth = RP_THOROUGH,
     .count = 6,
     .spread = {.width = 0.03, .sparseness = 0.02, .slope = 0.04},
     .prior_weight = 0.6},
    {.depth = RP_THOROUGH,
     .count = 3,
     .spread = {.width = 0.04, .sparseness = 0.04, .slope = 0.03},
     .prior_weight = 1.5},
};

rephase_status rp_narrow_down(rp_guesses *guesses, rp_point start) {
    for (size_t i = 0; i < sizeof stages / sizeof *stages; i++) {
        if (i > 0 && stages[i].depth > stages[i - 1].depth)
            RP_TRY(promote(guesses, RP_QUICK, 12, 25, NULL));
        const rp_attempt *best = best_at(guesses, stages[i].depth);
        const rp_point center = best ? rp_point_of_guess(guesses, best->guess) : start;
        RP_TRY(rp_propose_around(guesses, center, stages[i]));
        RP_TRY(rp_try_guesses(guesses));
    }
    return search_deeply(guesses);
}

/* Deep evidence can be compared only with deep evidence. To put it on the thorough scale, the
 * best deep guess is given the evidence of the best thorough guess near its hop, the
 * `reference`, and the other deep guesses keep their distance from it. All of them gain by a
 * sharp minimum, which only the true hop gives. */
double rp_final_evidence(const rp_guesses *guesses, const rp_attempt *attempt) {
    const rp_attempt *deep = rp_best_attempt(guesses, RP_DEEP, 0, NULL, NULL);
    const rp_attempt *reference =
        deep ? rp_best_attempt(guesses, RP_THOROUGH, 0, is_near, deep) : NULL;
    const bool hop_is_sure = guesses->sharpness >= LEAST_SHARPNESS || guesses->known_hop >= 0;
    if (!reference || !hop_is_sure)
        return rp_evidence(guesses, attempt, RP_THOROUGH);
    if (isnan(attempt->db[RP_DEEP]) && !is_near(guesses, attempt, deep))
        return rp_evidence(guesses, attempt, RP_THOROUGH);
    const double for_sharpness = RP_CLAMP(10 * (guesses->sharpness - LEAST_SHARPNESS), 0, 15);
    return rp_evidence(guesses, reference, RP_THOROUGH) + rp_evidence(guesses, attempt, RP_DEEP) -
           rp_evidence(guesses, deep, RP_DEEP) - for_sharpness;
}
