/* Takes a stencil sweep through a range of rows. */
#ifndef RP_CPU_SWEEP_H
#define RP_CPU_SWEEP_H

#include "store.h"

void rp_cpu_sweep(const rp_store *store, const cpu_scratch *scratch, int64_t first, int rows,
                  const rp_step *step);

#endif
