/* RP_SOLVE_ENDS: exact iterations on an item's first and last few frames. The stencil assumes
 * neighbours on both sides, so sweeps converge badly where a clip is cut in mid-sound. */
#ifndef RP_CPU_ENDS_H
#define RP_CPU_ENDS_H

#include "store.h"

/* Solves the ends that are due with the row in `slot` (rp_ends_due); for most rows there are
 * none. It rewrites H in those ends' frames, and touches only that row and the rp_end_rows - 1
 * before it. */
void rp_cpu_solve_ends(const rp_store *store, const cpu_scratch *scratch, int slot,
                       const rp_step *step);

#endif
