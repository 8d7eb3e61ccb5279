/* Chooses the guesses to try next. */
#ifndef RP_NEIGHBOURS_H
#define RP_NEIGHBOURS_H

#include "guesses.h"

/* Natural logs of a window's width, of the hop over that width, and of the scale's slope. A wrong
 * width is the hardest to see, if the hop is wrong with it. */
typedef struct rp_place {
    double width, sparseness, slope;
} rp_place;

rp_place rp_place_of_guess(const rp_guesses *g, rp_guess guess);

/* That many new guesses, likely for being usual and for lying within a few `spread` of a center. */
typedef struct rp_round {
    rp_depth depth;
    int count;
    rp_place spread;
    double prior_weight;
} rp_round;

rephase_status rp_propose_around(rp_guesses *g, rp_place center, rp_round round);

#endif
