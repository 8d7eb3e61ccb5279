/* The memory that one pipeline's rows move through: a backend's stores, and the workers' own
 * buffers. A processor keeps its rings from run to run.
 *
 * A store keeps row r in slot r % capacity, so starting a new row overwrites the row `capacity`
 * before it. That row is no longer needed, because
 *
 *     capacity >= workers * chunk + lag + gap
 *
 * with `lag` that of the readout. A worker takes a new chunk only after its last, and chunks pass
 * the readout in order. So while chunk n is being started, chunk n - workers has been read out. The
 * oldest row still in use is then at most `lag` before chunk n - workers + 1, and `gap` more for
 * how far a step looks back. pass.c asserts has_free_slots for each chunk.
 *
 * A ring may be smaller only if all its pipeline's rows fit in it, so that none is overwritten. */
#ifndef RP_RING_H
#define RP_RING_H

#include "entry.h"
#include "solver/setup.h"

/* The indices of rp_ring.passed: the pipeline's stages that take chunks in order. Step i of a pass
 * is the stage RP_FIRST_STEP_STAGE + i. The steps are numbered last since their count varies, but a
 * chunk meets them between the start and the readout. */
enum { RP_LAYOUT_STAGE, RP_START_STAGE, RP_READOUT_STAGE, RP_SUMS_STAGE, RP_FIRST_STEP_STAGE };

typedef struct rp_ring {
    rp_backend *backend;
    rp_store *stores[REPHASE_MAX_GROUP + 1]; /* one for each channel, and then a group's downmix */
    int channels, store_count;
    rp_store_size size;      /* of each store */
    _Atomic int64_t *passed; /* [stages]: how many chunks have left each */
    rp_segment *segments;    /* [workers][chunk] */
    float *scratch;          /* [workers][scratch_size]: for rp_survey_entry */
    size_t scratch_size;
} rp_ring;

/* What a pipeline needs of its ring. */
typedef struct rp_ring_need {
    int members; /* as in rp_source */
    int workers;
    int64_t held; /* rows to keep beside the workers' chunks: the readout's lag, or a whole item */
    int64_t useful; /* a chunk need not be longer than this many rows */
} rp_ring_need;

/* `*ring` is NULL or an earlier ring of this backend. It is kept if it suffices, and else replaced.
 * The backend chooses the length of a chunk. After a failure `*ring` may be NULL. */
rephase_status rp_ring_fit(const rp_setup *setup, rp_backend *backend, rp_ring_need need,
                           rp_ring **ring);

/* `ring` may be NULL. */
void rp_ring_destroy(rp_ring *ring);

#endif
