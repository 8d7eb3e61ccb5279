/* What a downmix store does with its members. */
#ifndef RP_CPU_GROUP_H
#define RP_CPU_GROUP_H

#include "store.h"

/* Sets the downmix's decoded rows to the mean of its members'. */
void rp_cpu_pool(const rp_store *downmix, int worker, const rp_staging *staging);

/* RP_COMPARE, RP_ADOPT, RP_MIX or RP_SHARE. */
void rp_cpu_group_step(const rp_store *downmix, const cpu_scratch *scratch, int slot,
                       const rp_step *step);

#endif
