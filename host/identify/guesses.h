/* The state of one search of linear bins: the guesses at a window, a hop and a scale that have
 * been tried, their scores, and what each one costs.
 *
 * search.c sets it up, and narrowing.h decides what to try. It proposes guesses, and then has them
 * all scored at once (score.h). One thread uses an rp_guesses; only rp_try_guesses brings in
 * others. */
#ifndef RP_GUESSES_H
#define RP_GUESSES_H

#include "inspect/score.h"
#include "kinds.h"
#include "scales.h"
#include "weights.h"

enum { RP_MOST_GUESSES = 256, RP_WINDOWS = REPHASE_WINDOW_POVEY + 1 };

/* Guesses are compared with memcmp, so this must have no padding. */
typedef struct rp_guess {
    rephase_window window;
    int length, hop; /* samples */
    int scale;       /* an index into rp_guesses.scales */
} rp_guess;

/* A guess, and what is known of it. It is solved at each depth in turn, as far as it gets. */
typedef struct rp_attempt {
    rp_guess guess;
    int done, wanted;                /* how many depths it has been solved at, and is to be */
    rp_guess_terms terms[RP_DEPTHS]; /* [done] */
    double costs[RP_DEPTHS];         /* [done]; only those of one depth can be compared */
} rp_attempt;

/* A scale, with the excerpt as it is under it. */
typedef struct rp_scaled {
    rp_scale scale;
    rp_patch patch; /* the frames that are solved; its logs are to be multiplied by the slope */
    double texture_size; /* as in rp_texture */
} rp_scaled;

/* It owns nothing: the patches and the geometry point into readings. */
typedef struct rp_guesses {
    const rp_kind *kind;
    rephase_geometry geometry; /* with n_fft, and a window's samples if they are known */
    int threads;               /* the most that score at once */
    int known_window, known_length, known_hop; /* as the caller has fixed them, or -1 */
    rp_texture texture;                        /* the excerpt's, on the base scale */
    int frame_step, row_step;                  /* with which that was measured (rp_measure_logs) */
    rp_scaled scales[RP_MOST_SCALES];          /* [scale_count]: those that a guess may have */
    int scale_count;
    int support;               /* samples, from support.h; unless it is 0, only one scale is left */
    double widths[RP_WINDOWS]; /* each window's RMS duration over that of a Hann window as long */
    rp_attempt tried[RP_MOST_GUESSES]; /* [count]; none is ever moved or removed */
    int count;
} rp_guesses;

/* Sets `widths`, once `geometry` is set. Call it before any function below. */
void rp_measure_windows(rp_guesses *guesses);

/* The length of the Hann window that has the same RMS duration as a guess's window. */
static inline double rp_width(const rp_guesses *guesses, rp_guess guess) {
    return guess.length * guesses->widths[guess.window];
}

/* A guess's hop over its width. */
static inline double rp_relative_hop(const rp_guesses *guesses, rp_guess guess) {
    return guess.hop / rp_width(guesses, guess);
}

/* The texture that Gaussian noise would have under a guess's window and hop, measured with
 * `frame_step` and `row_step`. */
rp_texture rp_texture_under(const rp_guesses *guesses, rp_guess guess);

/* The cost of a guess before any solve: how unusual its settings are. */
double rp_guess_prior(const rp_guesses *guesses, rp_guess guess);

/* The guess as a whole candidate. */
rp_text rp_guess_text(const rp_guesses *guesses, rp_guess guess);

/* Asks for a guess to be solved at `depth`, and so at those before it. Returns false, and does
 * nothing, if that was asked for already, if its hop or its length is impossible, or if
 * `tried` is full. */
bool rp_propose(rp_guesses *guesses, rp_guess guess, rp_depth depth);

/* Solves all that was asked for, on several threads, and returns when they are done. It fails only
 * with REPHASE_ERROR_MEMORY. */
rephase_status rp_try_guesses(rp_guesses *guesses);

/* An attempt's cost at a depth; Inf if it has none. */
static inline double rp_cost_at(const rp_attempt *attempt, rp_depth depth) {
    return attempt->done > (int)depth && isfinite(attempt->costs[depth]) ? attempt->costs[depth]
                                                                         : INFINITY;
}

/* The attempt with the lowest cost at a depth, or NULL if none has one. */
const rp_attempt *rp_best_attempt(const rp_guesses *guesses, rp_depth depth);

#endif
