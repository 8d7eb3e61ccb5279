/* The order in which guesses are tried: ever nearer to the best so far, and ever more deeply. */
#ifndef RP_NARROWING_H
#define RP_NARROWING_H

#include "neighbours.h"

rephase_status rp_narrow_down(rp_guesses *g, rp_place start);

/* The evidence of all depths together; NaN for a guess that is out. */
double rp_final_evidence(const rp_guesses *g, const rp_attempt *t);

#endif
