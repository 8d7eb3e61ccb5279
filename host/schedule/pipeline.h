/* Runs a plan's steps over a sequence of items, laid end to end as rows (backend.h).
 *
 * The rows are cut into chunks. A worker takes a chunk through every stage: reading, decoding, the
 * start, the load, each step, the readout and the output. Each step's rows trail those of the step
 * before, so a chunk runs all iterations while it is in cache, memory does not depend on the number
 * of rows, and the result is that of one whole pass after another. A stage takes chunks in order,
 * so workers follow one another, and their number changes no bit. */
#ifndef RP_PIPELINE_H
#define RP_PIPELINE_H

#include "ring.h"
#include "run.h"

/* Solves all that the supply gives, in `*ring`, which it creates or replaces as needed. If the run
 * stops, unfinished entries are put back. */
void rp_pipeline_solve(rp_run *run, rp_backend *backend, rp_ring **ring, int workers,
                       rp_supply supply);

#endif
