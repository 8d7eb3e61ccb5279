/* Moves one pass of a plan along a pipeline's rows, with one worker or several.
 *
 * The rows (layout.h) are cut into chunks, numbered from 0. A worker takes the next number, carries
 * that chunk through everything below, and then takes another. The stages in brackets take chunks
 * in order: chunk n may enter one only after chunk n - 1 has left it.
 *
 *     [layout]    which entries the chunk's new rows belong to
 *     input       read them into the worker's own staging (input.h)
 *     [start]     the part of their starting phase that needs the chunk before, as PGHI does
 *     finish      the rest of that, which writes the new rows into the ring
 *     [step 0], [step 1], ...   each on rows that trail the new ones by that step's lag
 *     [readout]   copy the rows that all steps have finished out of the ring
 *     [sums]      if the pass measures: add up the rows' sums
 *     output      hand the results to the items, each item's in order (output.h)
 *
 * So a chunk runs all iterations while its rows are in cache, and memory does not depend on the
 * number of rows.
 *
 * Why two threads never write one row, or read what another is writing:
 * 1. At most one chunk is in a stage at a time (enter and leave in pass.c).
 * 2. Every chunk meets the stages in the same order, so none overtakes another. While chunk n is in
 *    step i, later chunks are in earlier steps, and earlier chunks in later ones.
 * 3. Step i of chunk n works on the rows from n * chunk - lag(i) to (n + 1) * chunk - lag(i). An
 *    earlier step of a later chunk has a smaller lag and a higher n. So its rows lie ahead by at
 *    least the difference of the lags, which solver/steps.h makes enough for what both reach.
 * 4. New rows are written outside a stage, but no step has reached them: the first to do so is this
 *    chunk's step 0, which comes later, and later chunks wait for that.
 * 5. All these rows lie in different slots of the ring, because it is long enough (ring.h).
 * 6. A worker has its staging, scratch and results to itself. What else is shared has its own
 *    guard: the layout a lock, the totals their stage, and an entry what entry.h says.
 *
 * Each row thus goes through the same arithmetic however many workers there are, and the bits do
 * not depend on them. A worker waits only for earlier chunks, or for a survey that others are
 * working on, so none waits for ever.
 *
 * The checked builds assert 1 and 5, and 3 for the radii that solver/steps.c declares. That the CPU
 * keeps within those radii is tested by comparing bits across thread counts, and under
 * ThreadSanitizer (tests/library/schedule/threads.c). */
#ifndef RP_PASS_H
#define RP_PASS_H

#include "layout.h"
#include "ring.h"

/* What is to be done with a pass. A solver that does not monitor does it all in one. */
typedef struct rp_pass_job {
    const rp_pass *pass;
    bool loads; /* take entries from the layout's supply; else its rows are in the ring already */
    bool delivers; /* hand the results to the items, and finish their entries */
} rp_pass_job;

/* The rp_sums of all rows and channels. */
typedef struct rp_totals {
    double error, target, residual, total;
} rp_totals;

/* Runs the job on all the ring's workers, until the rows end or the layout's run stops. A job that
 * does not both load and deliver needs a ring that holds all the rows. The totals are 0 unless the
 * pass measures. */
rp_totals rp_run_pass(rp_ring *ring, rp_layout *layout, rp_pass_job job);

#endif
