/* RP_MEND. */
#ifndef RP_CPU_ENDS_H
#define RP_CPU_ENDS_H

#include "store.h"

void rp_cpu_mend(const rp_store *store, const cpu_scratch *scratch, int slot, const rp_step *step);

#endif
