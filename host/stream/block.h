/* The sliding block: phase reconstruction one frame at a time, with a fixed delay (Le Roux 2008,
 * section 4.7.2). A stream (stream.c) puts decoding before it and synthesis after it, and the
 * stretcher's refiner (effects/time_scale/refiner.h) uses it too. It runs the same sweeps as the
 * solver, but calls the CPU backend directly, without a plan, a scheduler or threads.
 *
 * The block is the newest frame and the `lookahead` frames before it. A frame's age is the number
 * of frames that have come after it. With a look-ahead of 3 and a stencil that reaches 2 frames:
 *
 *     age         5   4  |  3   2   1   0  |
 *             ... F   F  |  B   B   B   B  |  0   0 ...       time -->
 *                 final  |    the block    |  yet to come: silence
 *
 * Each push does this:
 *
 * 1. The new frame gets a starting phase: the caller's, or else PGHI's, continued from the frame
 *    before as the sweeps have left it.
 * 2. The block moves on to include it, and is swept `iterations` times from the oldest frame to the
 *    newest. A sweep gives each bin the phase of the stencil's weighted sum over its neighbours,
 *    and keeps its magnitude. Final frames are read as neighbours, but never changed.
 * 3. The oldest frame of the block is then final, and can be popped.
 *
 * So a frame is swept (lookahead + 1) * iterations times in all. Two things depend on its age. The
 * threshold under which bins are skipped falls, so that the strong bins settle first. And the
 * newest frames, which lack some later neighbours, have stencils that make up for those.
 *
 * After creation nothing allocates or locks. One thread at a time may use a block. */
#ifndef RP_BLOCK_H
#define RP_BLOCK_H

#include "solver/model.h"
#include "start/pghi.h"

typedef struct rp_block {
    rp_model model; /* its stencil is for frames that have all their neighbours */
    rp_backend *backend;
    rp_store *store;           /* a ring with the block and its neighbours on both sides */
    rp_stencil *edge_stencils; /* [reach], by age: for the frames that lack later neighbours */
    int lookahead;             /* frames */
    int iterations;            /* sweeps of the block for each new frame */
    float relaxation;
    float *thresholds; /* [lookahead + 1][iterations], by age and sweep; times a band's level */

    int64_t pushed, popped; /* frames so far */
    int64_t slides;         /* as `pushed`, but it goes on past the input's end */

    /* Sweeps only work within a range of magnitudes, so the store's frames may be scaled. */
    float scale;       /* a power of two, which is 1 for any ordinary sound */
    float peak;        /* the largest magnitude so far, unscaled */
    float *magnitudes; /* a ring of [bins], unscaled: of the frames that sweeps still read */
    /* The owner may set this if the frames come from audio. A very loud one is then taken for real
     * and scaled down, where otherwise it is refused as corrupt. */
    bool accepts_any_level;

    rp_pghi pghi;
    bool pghi_is_current; /* PGHI's last step was for the newest frame, at the present scale */
    float *record;        /* scratch: one row on its way into the store (rp_record) */
    float *spectrum;      /* complex [bins]: the popped frame; also scratch for a push */
} rp_block;

/* `options` are the caller's, of any release's size, or NULL for the defaults; they are checked
 * here. `g` must outlive the block, and the block must not be moved. Call rp_block_free whether or
 * not this succeeds. */
rephase_status rp_block_create(const rp_geometry *g, const rephase_stream_options *options,
                               rp_block *block);
void rp_block_free(rp_block *block);

/* Forgets all frames, ready for a new signal. */
void rp_block_reset(rp_block *block);

/* Adds a frame of finite, non-negative magnitudes [bins], and sweeps the block. It starts from the
 * angles of `phase`, complex [bins], or for NULL from PGHI. A final frame must be popped before the
 * next push. It refuses a frame that is too loud or one too many (REPHASE_ERROR_LIMIT), and a phase
 * that is not finite (REPHASE_ERROR_DATA); the block is then unchanged. */
rephase_status rp_block_push(rp_block *block, const float *magnitudes, const float *phase);

/* The next final frame, complex [bins] at the input's scale, or NULL if there is none. The caller
 * may change it, and it is valid until the next push or pop. Once the input has `ended`, the block
 * slides on over silence to finish the remaining frames; reset it before pushing again. */
float *rp_block_pop(rp_block *block, bool ended);

#endif
