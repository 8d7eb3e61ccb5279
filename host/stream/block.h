/* The sliding block: phase reconstruction one frame at a time, with a fixed delay (Le Roux 2008,
 * section 4.7.2). A stream (stream.c) puts decoding before it and synthesis after it, and the
 * stretcher's refiner (effects/time_scale/refiner.h) uses it too. It runs the same steps as the
 * solver, but calls the CPU backend directly, without a plan, a scheduler or threads.
 *
 * The block is the newest frame and the `lookahead` frames before it. A frame's age is the number
 * of frames that have come after it. With a look-ahead of 3 and a refinement that reads 2 on each
 * side:
 *
 *     age         5   4  |  3   2   1   0  |
 *             ... F   F  |  B   B   B   B  |  0   0 ...       time -->
 *                 final  |    the block    |  yet to come: silence
 *
 * Each push does this:
 *
 * 1. The new frame gets a starting phase: the caller's, or else PGHI's, continued from the frame
 *    before as that has been refined.
 * 2. The block moves on to include it, and is refined `iterations` times: linear bins by sweeps
 *    (sweeps.h), and mel bands by projections (projections.h). Final frames are read as neighbours,
 *    but never changed.
 * 3. The oldest frame of the block is then final, and can be popped.
 *
 * After creation nothing allocates or locks. One thread at a time may use a block. */
#ifndef RP_BLOCK_H
#define RP_BLOCK_H

#include "projections.h"
#include "solver/model.h"
#include "start/pghi.h"
#include "sweeps.h"

typedef struct rp_block {
    rp_model model;
    rp_backend *backend;
    rp_store *store;            /* a ring with the block and its neighbours on both sides */
    int lookahead;              /* frames */
    rp_sweeps sweeps;           /* unless the model has mel bands */
    rp_projections projections; /* if the model has mel bands */

    int64_t pushed, popped; /* frames so far */
    int64_t slides;         /* as `pushed`, but it goes on past the input's end */

    /* Refining only works within a range of magnitudes, so the store's frames may be scaled. */
    float scale; /* a power of two, which is 1 for any ordinary sound */
    float peak;  /* the largest magnitude so far, unscaled */
    float *held; /* a ring of records, unscaled and without a phase: the frames still to be read */
    /* The owner may set this if the frames come from audio. A very loud one is then taken for real
     * and scaled down, where otherwise it is refused as corrupt. */
    bool accepts_any_level;

    rp_pghi pghi;
    bool pghi_is_current; /* PGHI's last step was for the newest frame, at the present scale */
    float *record;        /* scratch: one row on its way into the store (rp_record) */
    float *next;          /* scratch [bins] */
    uint32_t *angles;     /* scratch [bins] */
    float *spectrum;      /* complex [bins]: the popped frame; also scratch for a push */
} rp_block;

/* One frame as a block takes it. The arrays need only last for the call. */
typedef struct rp_block_frame {
    const float *magnitudes; /* [bins], finite and not negative */
    const float *next;       /* the magnitudes of the frame after it, for PGHI; or NULL */
    const float *bands;      /* if the model has mel bands */
    const rp_slopes *slopes; /* if it predicts detail */
    const float *phase;      /* complex [bins], whose angles it starts from; or NULL for PGHI */
} rp_block_frame;

/* Checks the caller's options, which have any release's size or are NULL for the defaults, and sets
 * `options` to them. */
rephase_status rp_read_stream_options(const rephase_stream_options *given, const rp_geometry *g,
                                      rephase_stream_options *options);

/* `like` has a `geometry`, and for projections also its `mel`, `detail` and `detail_level`. What
 * those point to must outlive the block, and the block must not be moved. `options` come from
 * rp_read_stream_options. Call rp_block_free whether or not this succeeds. */
rephase_status rp_block_create(const rp_model *like, const rephase_stream_options *options,
                               rp_block *block);
void rp_block_free(rp_block *block);

/* Forgets all frames, ready for a new signal. */
void rp_block_reset(rp_block *block);

/* Checks a frame that will be added, now or a few frames later, and adapts the scale to it. It
 * refuses a frame that is too loud or one too many (REPHASE_ERROR_LIMIT), and a phase that is not
 * finite (REPHASE_ERROR_DATA); the block is then unchanged. */
rephase_status rp_block_admit(rp_block *block, int64_t frame, const float *magnitudes,
                              const float *phase);

/* Adds the next frame, which has been admitted, and refines the block. A final frame must be popped
 * before the next is added. */
void rp_block_add(rp_block *block, const rp_block_frame *given);

/* rp_block_admit and then rp_block_add, for the next frame of linear bins. */
rephase_status rp_block_push(rp_block *block, const float *magnitudes, const float *phase);

/* The next final frame, complex [bins] at the input's scale, or NULL if there is none. The caller
 * may change it, and it is valid until the next push or pop. Once the input has `ended`, the block
 * slides on over silence to finish the remaining frames; reset it before pushing again. */
float *rp_block_pop(rp_block *block, bool ended);

#endif
