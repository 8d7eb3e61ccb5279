/* The sliding block behind streams: frames go in with or without a phase, and come out refined
 * `lookahead` frames later. */
#ifndef RP_BLOCK_H
#define RP_BLOCK_H

#include "solver/model.h"
#include "start/pghi.h"

typedef struct rp_block {
    rp_model model;
    rp_backend *backend;
    rp_store *store;
    rp_pghi pghi;
    int lookahead, iterations;
    bool is_trusted;   /* its frames come from audio, so that a very loud one is not broken */
    rp_stencil *edges; /* [reach]: for frames with only 0, 1, ... frames after them */
    float relaxation;
    float *thresholds;             /* for each sweep that a frame meets */
    float scale;                   /* a power of two that the held frames are multiplied by */
    float peak;                    /* the largest magnitude so far, unscaled */
    int64_t pushed, swept, popped; /* frames */
    bool pghi_is_current;          /* its last step was for the newest frame, at this scale */
    float *magnitudes;             /* a ring of the held frames' [bins], unscaled */
    float *record;
    float *spectrum; /* complex [bins] */
} rp_block;

/* `g` must outlive the block. Free it whether or not this succeeds. */
rephase_status rp_block_create(const rp_geometry *g, const rephase_stream_options *options,
                               rp_block *block);
void rp_block_free(rp_block *block);
void rp_block_reset(rp_block *block);

/* magnitudes: [bins]. phase: complex [bins] or NULL. Pop what is final before the next push. */
rephase_status rp_block_push(rp_block *block, const float *magnitudes, const float *phase);

/* The next final frame, complex [bins], or NULL. Once the input has `ended`, all are final. */
float *rp_block_pop(rp_block *block, bool ended);

#endif
