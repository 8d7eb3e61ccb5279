/* Makes frames more consistent, some frames after they arrive: in a sliding block for streams, or
 * in chunks by the solver, with any method and on any backend. */
#ifndef RP_REFINER_H
#define RP_REFINER_H

#include "schedule/solver.h"
#include "stream/block.h"

typedef struct rp_refiner {
    int delay; /* the most frames that it holds */
    rp_block block;

    rp_solver *solver;       /* or NULL, for the block */
    rephase_options options; /* as they were given */
    int bins;
    int context;                        /* frames before a chunk, whose phase is kept */
    int lookahead;                      /* frames after it, which are solved again with the next */
    float *magnitudes, *phase, *solved; /* [context + delay][bins], the last two complex */
    uint8_t *mask;
    int rows, kept; /* all that are there, and the context among them */
    int next, end;  /* the solved rows that are still to be given */
    int64_t popped;
} rp_refiner;

/* Free it whether or not these succeed. `g` must outlive it, and it must stay where it is.
 * The solver's `options` are of this release's size. */
rephase_status rp_refiner_create_sliding(const rp_geometry *g,
                                         const rephase_stream_options *options, rp_refiner *r);
rephase_status rp_refiner_create_chunked(const rp_geometry *g, const rephase_options *options,
                                         int frames, rp_refiner *r);
void rp_refiner_free(rp_refiner *r);
void rp_refiner_reset(rp_refiner *r);

/* magnitudes: [bins]. phase: complex [bins]. Pop all that is final before the next push. */
rephase_status rp_refiner_push(rp_refiner *r, const float *magnitudes, const float *phase,
                               bool is_last);

/* The next final frame, complex [bins], or NULL. */
const float *rp_refiner_pop(rp_refiner *r, bool ended);

#endif
