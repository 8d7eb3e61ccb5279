/* From a range of the caller's values to rows that are ready to iterate: rp_backend's functions. */
#ifndef RP_CPU_START_H
#define RP_CPU_START_H

#include "store.h"

rephase_status rp_cpu_stage(rp_store *store, int worker, bool with_phase, rp_staging *staging);
rephase_status rp_cpu_load(rp_store *store, int worker, const rp_staging *staging);
void rp_cpu_find_paths(rp_store *store, int worker);
rephase_status rp_cpu_start(rp_store *store, int worker, int64_t first);
void rp_cpu_finish_start(rp_store *store, int worker, int64_t first);

#endif
