/* The memory that a pipeline's rows move through: a backend's store, and the workers' chunks. */
#ifndef RP_RING_H
#define RP_RING_H

#include "chunk.h"
#include "order.h"
#include "start/pghi.h"

/* A chunk's stages. Each of the plan's steps is one more, between LOAD and READOUT. */
enum { READ, DECODE, START, LOAD, READOUT, DELIVER, FIRST_STEP };

typedef struct rp_ring {
    rp_backend *backend;
    rp_store *store;
    rp_store_size size;
    rp_entry **owners; /* [capacity] */
    rp_chunk *chunks;  /* [workers] */
    rp_pghi pghi;
    rp_order order;
} rp_ring;

/* Makes `*ring`, which may be NULL or an earlier one, hold `held` rows beside its workers' chunks.
 * Those need not be longer than `useful`. */
rephase_status rp_ring_fit(const rp_setup *setup, rp_backend *backend, rp_ring **ring, int workers,
                           int64_t held, int64_t useful);
void rp_ring_destroy(rp_ring *ring);

#endif
