/* The order in which search.c's guesses are tried: many with a quick solve, then fewer with a
 * thorough one, each stage around the best guess so far. Deep solves of a few then settle the
 * exact hop and length. */
#ifndef RP_NARROWING_H
#define RP_NARROWING_H

#include "neighbours.h"

/* Runs all stages, the first around `start`, and leaves their scores in the guesses. It fails
 * only for lack of memory. */
rephase_status rp_narrow_down(rp_guesses *guesses, rp_point start);

/* After rp_narrow_down: a guess's evidence from its thorough and deep scores together, as a cost
 * that can be compared among all guesses. NaN for one that is no candidate: it has only a quick
 * score, or deep scores have chosen among the hops near its own and it has none. */
double rp_final_evidence(const rp_guesses *guesses, const rp_attempt *attempt);

#endif
