/* How a sliding block (block.h) refines linear bins: with the solver's sweeps (Le Roux 2008,
 * section 4.7.2).
 *
 * For each new frame the block is swept `iterations` times, from its oldest frame to its newest. A
 * sweep gives each bin the phase of the stencil's weighted sum over its neighbours, and keeps its
 * magnitude. Two things depend on a frame's age. The threshold under which bins are skipped falls,
 * so that the strong bins settle first. And the newest frames, which lack some later neighbours,
 * have stencils that make up for those. */
#ifndef RP_SWEEPS_H
#define RP_SWEEPS_H

#include "backend.h"

typedef struct rp_sweeps {
    int reach;                 /* the frames on each side that a sweep reads */
    rp_stencil *edge_stencils; /* [reach], by age: for the frames that lack later neighbours */
    int iterations;
    float relaxation;
    float *thresholds; /* [lookahead + 1][iterations], by age and sweep; times a band's level */
} rp_sweeps;

/* `options` are checked, and have this release's size. It also creates the model's stencil, which
 * is for frames that have all their neighbours. Free both whether or not this succeeds. */
rephase_status rp_sweeps_create(const rephase_stream_options *options, rp_model *model,
                                rp_sweeps *sweeps);
void rp_sweeps_free(rp_sweeps *sweeps);

/* Sweeps the store's `frames` rows that end with `newest_row`. */
void rp_sweeps_run(const rp_sweeps *sweeps, const rp_backend *backend, rp_store *store,
                   int64_t newest_row, int frames);

#endif
