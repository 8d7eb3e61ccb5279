/* Moves a plan's steps along a tape of items (backend.h).
 *
 * The tape is cut into chunks. A worker takes a chunk through every stage: reading, decoding, the
 * start, the load, each step, the readout and the delivery. Each step's rows trail those of the
 * step before, so a chunk runs all iterations while it is in cache, memory does not depend on the
 * tape's length, and the result is that of whole passes in turn. A stage takes chunks in order, so
 * workers follow one another as in a pipeline, and their number changes no bit. */
#ifndef RP_TAPE_H
#define RP_TAPE_H

#include "reel.h"

#include <pthread.h>

/* What the tapes of one run share. */
typedef struct rp_run {
    rephase_solver *solver;
    const rp_source *source;
    pthread_t caller; /* the only thread that reports progress */
    pthread_mutex_t lock;
    rp_entry *waiting; /* taken from the source, but on no tape */
    _Atomic rephase_status status;
    char message[RP_MESSAGE_SIZE];
    _Atomic int64_t admitted; /* frames */
    _Atomic int64_t solved;   /* in 1/1024 frames */
} rp_run;

/* Unless `status` is OK, stops the run with this thread's message. The first failure stays. */
void rp_run_note(rp_run *run, rephase_status status);
bool rp_run_stopped(rp_run *run);
void rp_run_put_back(rp_run *run, rp_entry *entry);

/* Reports the entry as done, and frees it. */
void rp_run_finish(rp_run *run, rp_entry *entry);

/* Calls the progress callback, if this is the caller's thread. */
void rp_run_report(rp_run *run, rephase_progress progress);

/* Gives a tape its next item, or NULL. */
typedef struct rp_supply {
    rp_entry *(*take)(rp_run *run, void *context);
    void *context;
} rp_supply;

/* Solves all that the supply gives, on the tape in `*tape`, which it creates or replaces as needed.
 * If the run stops, unfinished entries are put back. */
void rp_tape_solve(rp_run *run, rp_backend *backend, rp_tape **tape, int workers, rp_supply supply);

#endif
