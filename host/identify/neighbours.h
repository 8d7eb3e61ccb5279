/* Chooses the guesses that one stage of the search (narrowing.h) tries: those that lie near a
 * point, and whose settings are usual (prior.h). */
#ifndef RP_NEIGHBOURS_H
#define RP_NEIGHBOURS_H

#include "guesses.h"

/* Where a guess lies in the space that is searched. Guesses with different windows lie together
 * if they score alike. The second axis is not the hop itself, because a wrong width is hardest
 * to see when the hop is wrong by the same factor. */
typedef struct rp_point {
    double width;        /* ln of rp_width */
    double relative_hop; /* ln of rp_relative_hop */
    double texture_size; /* under its scale */
} rp_point;

rp_point rp_point_of_guess(const rp_guesses *guesses, rp_guess guess);

/* What one stage of the search proposes. */
typedef struct rp_search_stage {
    int count;           /* new guesses */
    rp_point spread;     /* of a Gaussian about the center; no `relative_hop` keeps its hop */
    double prior_weight; /* on rp_guess_prior, beside that Gaussian's cost */
} rp_search_stage;

/* Proposes (rp_propose) the stage's count of the likeliest guesses that are new at `depth`, or
 * as many as there are. They keep to what the caller has fixed. It fails only for lack of
 * memory. */
rephase_status rp_propose_around(rp_guesses *guesses, rp_point center, rp_search_stage stage,
                                 rp_depth depth);

#endif
