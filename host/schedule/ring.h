/* The memory that a pipeline's rows move through: a backend's stores, and the workers' own. */
#ifndef RP_RING_H
#define RP_RING_H

#include "entry.h"
#include "solver/setup.h"

/* The stages that take chunks in order. Each of the plan's steps is one more, after START. */
enum { LAYOUT, START, READOUT, SUMS, FIRST_STEP };

typedef struct rp_ring {
    rp_backend *backend;
    rp_store *stores[REPHASE_MAX_GROUP + 1]; /* one for each voice, and then a group's downmix */
    int voices, store_count;
    rp_store_size size;
    _Atomic int64_t *passed; /* [stages]: the chunks that are through */
    rp_segment *segments;    /* [workers][chunk] */
    float *scratch;          /* [workers][scratch_size]: for surveys */
    size_t scratch_size;
} rp_ring;

/* Makes `*ring`, which may be NULL or an earlier one, hold `held` rows beside its workers' chunks.
 * Those need not be longer than `useful`. `members` is as in rp_source. */
rephase_status rp_ring_fit(const rp_setup *setup, rp_backend *backend, rp_ring **ring, int members,
                           int workers, int64_t held, int64_t useful);
void rp_ring_destroy(rp_ring *ring);

#endif
