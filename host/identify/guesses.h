/* The state of one search of linear bins: the guesses at a window, a hop and a scale that have
 * been tried, their scores, and what each one costs.
 *
 * search.c sets it up, and narrowing.h and neighbours.h decide what to try. They propose
 * guesses, and then have them all scored at once (score.h). A guess's cost (prior.h) is its
 * evidence, which comes from its scores and the texture, plus its prior. One thread uses an
 * rp_guesses; only rp_try_guesses brings in others. */
#ifndef RP_GUESSES_H
#define RP_GUESSES_H

#include "scales.h"
#include "score.h"

enum { RP_MOST_GUESSES = 256, RP_WINDOWS = REPHASE_WINDOW_POVEY + 1 };

/* Guesses are compared with memcmp, so this must have no padding. */
typedef struct rp_guess {
    rephase_window window;
    int length, hop; /* samples */
    int scale;       /* an index into rp_guesses.scales */
} rp_guess;

/* A guess, and what is known of it. */
typedef struct rp_attempt {
    rp_guess guess;
    float db[RP_DEPTHS]; /* its rp_score at each depth; NaN: not scored */
    rp_depth wanted;     /* the depth that it is due for */
    bool is_due;         /* the next rp_try_guesses is to score it */
} rp_attempt;

/* It owns nothing: the patch and the geometry point into the logs and the settings. */
typedef struct rp_guesses {
    rephase_geometry geometry; /* with n_fft, and a window's samples if they are known */
    int threads;               /* the most that score at once */
    int known_window, known_length, known_hop; /* as the caller has fixed them, or -1 */
    rp_patch patch;                            /* the frames that are solved under each guess */
    rp_texture texture;                        /* the excerpt's */
    int frame_step, row_step;                  /* with which that was measured (rp_measure_logs) */
    rp_scale scales[RP_MOST_SCALES];           /* [scale_count]: those that a guess may have */
    int scale_count;
    int support; /* samples, from rp_find_support; unless it is 0, only one scale is left */
    double widths[RP_WINDOWS]; /* each window's RMS duration over that of a Hann window as long */
    rp_attempt tried[RP_MOST_GUESSES]; /* [count]; none is ever moved or removed */
    int count;
    /* The most dB by which a deep score lay below the mean of those at a shorter and a longer
     * hop; 0 if no such minimum was found. */
    double sharpness;
} rp_guesses;

/* Sets `widths`, once `geometry` is set. Call it before any function below. */
void rp_measure_windows(rp_guesses *guesses);

/* The texture that Gaussian noise would have under a guess's window and hop, measured with
 * `frame_step` and `row_step`. */
rp_texture rp_texture_under(const rp_guesses *guesses, rp_guess guess);

/* The place of a guess in `tried`, or -1. */
int rp_find_guess(const rp_guesses *guesses, rp_guess guess);

/* Makes a guess due for a score at `depth`. Returns false, and does nothing, if it is due
 * already or has that score, if its hop is impossible, or if `tried` is full. */
bool rp_propose(rp_guesses *guesses, rp_guess guess, rp_depth depth);

/* Scores all guesses that are due, on several threads, and returns when they are done. One that
 * is due for a thorough score gets a quick one too. It fails only with REPHASE_ERROR_MEMORY. */
rephase_status rp_try_guesses(rp_guesses *guesses);

/* A score in dB, corrected to what it would be with a hop of a quarter of a Hann window. A
 * longer hop constrains less, and so scores better even if it is wrong. NaN without a score at
 * that depth. */
double rp_adjusted_db(const rp_guesses *guesses, const rp_attempt *attempt, rp_depth depth);

/* The cost of a guess by its scores and the texture; NaN without a score at that depth. Only
 * costs of the same depth can be compared. */
double rp_evidence(const rp_guesses *guesses, const rp_attempt *attempt, rp_depth depth);

/* The cost of a guess before any solve: how unusual its settings are, and how badly it fits
 * `support`. */
double rp_guess_prior(const rp_guesses *guesses, rp_guess guess);

/* The evidence, plus the prior times `weight`. */
static inline double rp_cost_of(const rp_guesses *guesses, const rp_attempt *attempt,
                                rp_depth depth, double weight) {
    return rp_evidence(guesses, attempt, depth) + weight * rp_guess_prior(guesses, attempt->guess);
}

/* Whether rp_best_attempt may choose an attempt. */
typedef bool rp_filter(const rp_guesses *guesses, const rp_attempt *attempt, const void *context);

/* The attempt with the lowest finite rp_cost_of, or NULL if there is none. Unless `suits` is
 * NULL, it considers only those for which that returns true, given `context`. */
const rp_attempt *rp_best_attempt(const rp_guesses *guesses, rp_depth depth, double weight,
                                  rp_filter *suits, const void *context);

/* A guess's "sparseness": its hop over its width. The width is the length of the Hann window
 * that has the same RMS duration as its own window. */
static inline double rp_sparseness(const rp_guesses *guesses, rp_guess guess) {
    return guess.hop / (guess.length * guesses->widths[guess.window]);
}

#endif
