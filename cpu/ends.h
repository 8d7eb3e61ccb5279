/* RP_SOLVE_ENDS. */
#ifndef RP_CPU_ENDS_H
#define RP_CPU_ENDS_H

#include "store.h"

void rp_cpu_solve_ends(const rp_store *store, const cpu_scratch *scratch, int slot,
                       const rp_step *step);

#endif
