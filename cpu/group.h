/* The steps on a group: channels or sources that are solved together. Each member has a store,
 * and the downmix store has the mean of their magnitudes. All have the same size, so a row has
 * the same slot in each. Linked channels use RP_COMPARE and RP_ADOPT, and a mixture's sources
 * RP_MIX and RP_SHARE; backend.h defines them. */
#ifndef RP_CPU_GROUP_H
#define RP_CPU_GROUP_H

#include "store.h"

/* The downmix's `load`: sets the worker's decoded rows, with the one before and the one after,
 * to the mean of its members', which the same worker must have loaded already. Gap rows become
 * 0. */
void rp_cpu_pool(const rp_store *downmix, int worker, const rp_staging *staging);

/* Runs one of the four steps on the row in `slot`, for every member. It writes only that row.
 * RP_COMPARE also reads the row on each side, and RP_ADOPT the step's `reach` rows on each side. */
void rp_cpu_group_step(const rp_store *downmix, const cpu_scratch *scratch, int slot,
                       const rp_step *step);

#endif
