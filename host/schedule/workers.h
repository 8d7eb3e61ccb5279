/* Shares a run's entries among the CPU's threads, as pipelines (pipeline.h) of two sorts:
 * - A lone worker has a pipeline to itself, and never waits for another. Short items go to those.
 * - A team is several workers in one pipeline. It keeps all cores busy to the end of a long item,
 *   but gains little past a few workers.
 *
 * Lone workers go first. They set long items aside, which teams then solve. */
#ifndef RP_WORKERS_H
#define RP_WORKERS_H

#include "ring.h"
#include "run.h"

/* Solves all that waits in the run and all that its source gives, unless the run stops.
 * rings: [2 * threads], for lone workers and then for teams, each as for rp_ring_fit. */
void rp_workers_solve(rp_run *run, rp_backend *backend, rp_ring **rings);

#endif
