/* Runs a plan's steps over a sequence of items, laid end to end as rows (backend.h).
 *
 * The rows are cut into chunks. A worker takes a chunk through every stage: the layout, the
 * input, the start, each step, the readout and the output. Each step's rows trail those of the step
 * before, so a chunk runs all iterations while it is in cache, memory does not depend on the number
 * of rows, and the result is that of one whole pass after another. The steps take chunks in order,
 * so workers follow one another there, and their number changes no bit. */
#ifndef RP_PIPELINE_H
#define RP_PIPELINE_H

#include "ring.h"
#include "run.h"

/* Solves all that the supply gives, in `*ring`, which it creates or replaces as needed. If the run
 * stops, unfinished entries are put back. `frames`: about how many will come, or 0. */
void rp_pipeline_solve(rp_run *run, rp_backend *backend, rp_ring **ring, int workers,
                       rp_supply supply, int64_t frames);

#endif
