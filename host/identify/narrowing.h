/* The order in which search.c's guesses are tried: many with a quick solve, and ever fewer with
 * ever longer ones, each stage around the best guess so far. */
#ifndef RP_NARROWING_H
#define RP_NARROWING_H

#include "neighbours.h"

/* Runs all stages, the first around `start`, and leaves their scores in the guesses. Sets `last` to
 * the depth whose costs decide. It fails only for lack of memory. */
rephase_status rp_narrow_down(rp_guesses *guesses, rp_point start, rp_depth *last);

#endif
