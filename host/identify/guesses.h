/* The guesses at a window, a hop and a scale that were tried, and what each one costs. */
#ifndef RP_GUESSES_H
#define RP_GUESSES_H

#include "scales.h"
#include "score.h"

enum { RP_MOST_GUESSES = 256, RP_WINDOWS = REPHASE_WINDOW_POVEY + 1 };

typedef struct rp_guess {
    rephase_window window;
    int length, hop;
    int scale; /* its place in the list */
} rp_guess;

typedef struct rp_attempt {
    rp_guess guess;
    float db[RP_DEPTHS]; /* NaN: not yet */
    rp_depth wanted;
    bool is_due;
} rp_attempt;

typedef struct rp_guesses {
    rephase_geometry geometry; /* with n_fft, and a window's samples if they are known */
    int threads;
    int known_window, known_length, known_hop; /* -1 where they are not */
    rp_patch patch;
    rp_texture texture;       /* measured */
    int frame_step, row_step; /* of that */
    rp_scale scales[RP_MOST_SCALES];
    int scale_count;
    int support;               /* as in support.h, at the only scale that is then left */
    double widths[RP_WINDOWS]; /* of each window, over that of a Hann window as long */
    rp_attempt tried[RP_MOST_GUESSES];
    int count;
    double sharpness; /* dB: how far a deep score lay below those of the hops beside it */
} rp_guesses;

/* The `widths`. */
void rp_measure_windows(rp_guesses *g);

/* What noise would give under a guess. */
rp_texture rp_texture_under(const rp_guesses *g, rp_guess guess);

/* Notes a guess for the next rp_try_guesses, which scores all that are due side by side. False if
 * it is not new. */
bool rp_propose(rp_guesses *g, rp_guess guess, rp_depth depth);
rephase_status rp_try_guesses(rp_guesses *g);

/* The score as it would be at an overlap of 4; NaN if it was not tried at that depth. */
double rp_adjusted_db(const rp_guesses *g, const rp_attempt *t, rp_depth depth);

/* Costs as in prior.h: of the scores and the texture, NaN likewise; and of the guess itself. */
double rp_evidence(const rp_guesses *g, const rp_attempt *t, rp_depth depth);
double rp_guess_prior(const rp_guesses *g, rp_guess guess);

/* The least costly of those tried at a depth, with that `weight` on the prior; or NULL. It takes
 * only those that `suits` with `context`, unless that is NULL. */
typedef bool rp_filter(const rp_guesses *g, const rp_attempt *t, const void *context);
const rp_attempt *rp_best_attempt(const rp_guesses *g, rp_depth depth, double weight,
                                  rp_filter *suits, const void *context);

static inline double rp_cost_of(const rp_guesses *g, const rp_attempt *t, rp_depth depth,
                                double weight) {
    return rp_evidence(g, t, depth) + weight * rp_guess_prior(g, t->guess);
}

/* The hop over the length of a Hann window as wide. */
static inline double rp_sparseness(const rp_guesses *g, rp_guess guess) {
    return guess.hop / (guess.length * g->widths[guess.window]);
}

#endif
