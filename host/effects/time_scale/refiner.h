/* Refines the phase of a vocoder's guide spectrogram (vocoder.h), so that its frames agree better
 * where they overlap. Frames are pushed one at a time, and can be popped some frames later. This is
 * the one part of the vocoder that differs between a stream and a whole signal:
 *
 * - A sliding refiner is a stream's block (stream/block.h), which has a short, fixed delay.
 * - A chunked one gathers some seconds of frames and runs the solver on them, with any method and
 * on any backend. Chunks overlap, so that no seam is left between them:
 *
 *       one chunk:  | context |      popped       | look-ahead |
 *       the next:                       | context |      popped       | look-ahead |
 *
 *   The context has been popped already. A mask holds its phase fixed, so the new frames fit to it.
 *   The look-ahead keeps the popped frames away from the chunk's end; its result is dropped. The
 *   first chunk has no context, and the last no look-ahead. */
#ifndef RP_REFINER_H
#define RP_REFINER_H

#include "schedule/solver.h"
#include "stream/block.h"

typedef struct rp_refiner {
    int delay;      /* the most frames that have been pushed but not popped */
    rp_block block; /* of a sliding refiner */

    /* The rest is a chunked refiner's. */
    rp_solver *solver;       /* NULL in a sliding one */
    rephase_options options; /* the caller's, for their callbacks */
    int bins;
    int context, lookahead; /* frames */
    /* The chunk in hand, [context + delay][bins]: */
    float *magnitudes;
    float *phase;   /* complex: what the solver starts from */
    float *solved;  /* complex: its result */
    uint8_t *mask;  /* 1 in the context, and 0 after it */
    int frames;     /* in the chunk so far */
    int fixed;      /* its frames of context: 0 in the first chunk, and then `context` */
    int next, end;  /* its solved frames that are yet to be popped; both 0 until it is solved */
    int64_t popped; /* frames of the whole signal */
} rp_refiner;

/* Call rp_refiner_free whether or not these succeed. `g` must outlive the refiner, and the refiner
 * must not be moved. The solver's `options` must be of this release's size. A chunk has `frames`
 * frames after its context, or more if its look-ahead calls for that. */
rephase_status rp_refiner_create_sliding(const rp_geometry *g,
                                         const rephase_stream_options *options, rp_refiner *r);
rephase_status rp_refiner_create_chunked(const rp_geometry *g, const rephase_options *options,
                                         int frames, rp_refiner *r);
void rp_refiner_free(rp_refiner *r);
void rp_refiner_reset(rp_refiner *r);

/* Adds a frame with magnitudes [bins], which starts from the angles of `phase`, complex [bins]. The
 * frame that completes a chunk, or `is_last`, has it solved. Pop all finished frames before the
 * next push. It fails if the block or the solver does, and the refiner must then be reset. */
rephase_status rp_refiner_push(rp_refiner *r, const float *magnitudes, const float *phase,
                               bool is_last);

/* The next finished frame, complex [bins], or NULL if there is none. It is valid until the next
 * push or pop. `ended` says that the last frame has been pushed. */
const float *rp_refiner_pop(rp_refiner *r, bool ended);

#endif
