/* rp_backend's functions that take a range of the caller's values to rows that are ready to
 * iterate. A worker calls them in the order below, on its own cpu_range. None of them can fail.
 *
 * Only PGHI ties a range to the one before: its angles go on from that range's last row. So
 * rp_cpu_start must see the ranges one at a time and in order, and does as little as it can.
 * Workers do all the rest side by side. */
#ifndef RP_CPU_START_H
#define RP_CPU_START_H

#include "store.h"

/* Points `staging` at the worker's buffers, for its `count` rows: from 1 to a chunk. There is
 * always room for a phase. */
rephase_status rp_cpu_stage(rp_store *store, int worker, bool with_phase, rp_staging *staging);

/* Decodes the staged values to scaled magnitudes, and expands mel bands. A downmix takes the
 * mean of its members' instead. */
rephase_status rp_cpu_load(rp_store *store, int worker, const rp_staging *staging);

/* Optional, for a worker that would otherwise wait for its turn: runs PGHI on the range,
 * relative to the still unknown angles of the row before. The final angles have the same bits
 * either way. */
void rp_cpu_find_paths(rp_store *store, int worker);

/* Takes the angles that the range before left in store->carried, and leaves there those of this
 * range's last row. Unless rp_cpu_find_paths came first, that means running PGHI on the whole
 * range. */
rephase_status rp_cpu_start(rp_store *store, int worker, int64_t first);

/* Writes the range into the slots of the rows from `first` on, which no step may still be using:
 * magnitudes, levels, the starting H in plane 0, and a downmix's mixture. */
void rp_cpu_finish_start(rp_store *store, int worker, int64_t first);

#endif
