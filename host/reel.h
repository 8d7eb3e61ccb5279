/* The memory that a tape moves through (tape.h): a backend's store, and the workers' buffers. */
#ifndef RP_REEL_H
#define RP_REEL_H

#include "feed.h"
#include "turns.h"

/* A chunk's stages. Each of the plan's steps is one more, between LOAD and READOUT. */
enum { READ, DECODE, START, LOAD, READOUT, DELIVER, FIRST_STEP };

struct rp_tape {
    rp_backend *backend;
    rp_store *store;
    rp_store_size size;
    rp_entry **owners; /* [capacity] */
    rp_feed *feeds;    /* [workers] */
    rp_pghi pghi;
    rp_turns turns;
};

/* Makes `*tape`, which may be NULL or an earlier one, hold `held` rows beside its workers' chunks.
 * Those need not be longer than `useful`. */
rephase_status rp_tape_fit(const rephase_solver *solver, rp_backend *backend, rp_tape **tape,
                           int workers, int64_t held, int64_t useful);
void rp_tape_destroy(rp_tape *tape);

#endif
