/* A pipeline solves a sequence of entries on one backend, with one ring and a team of workers. A
 * run may have several at once: one for each lone thread, team or device (scheduler.h).
 *
 * Usually all entries are laid end to end, and one pass takes them through every step. pass.h says
 * how, and why that is safe. Entries go one at a time instead if the solver monitors, since an item
 * is then measured whole between passes, or if the plan has so many steps that the ring would be
 * larger than most items. */
#ifndef RP_PIPELINE_H
#define RP_PIPELINE_H

#include "ring.h"
#include "run.h"

/* Solves all that the supply gives, with `workers` threads, of which this is one. `*ring` is as for
 * rp_ring_fit. `frames` is about how many will come, or 0 if that is unknown. A failure is noted in
 * the run, and the entries that are then unfinished are put back. */
void rp_pipeline_solve(rp_run *run, rp_backend *backend, rp_ring **ring, int workers,
                       rp_supply supply, int64_t frames);

#endif
