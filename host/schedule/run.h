/* One run of the scheduler over entries of one kind. All its pipelines and threads share this: the
 * entries that are still to be solved, the run's status, and its progress.
 *
 * A run fails as a whole when it is cancelled, or when memory or a device fails. That stops all
 * workers. A bad item fails only its own entry (rp_entry_note), and the run goes on. */
#ifndef RP_RUN_H
#define RP_RUN_H

#include "entry.h"
#include "order.h"
#include "solver/setup.h"

#include <pthread.h>

/* Where a run's entries come from and go to. Both functions may run on several threads at once. */
typedef struct rp_source {
    rp_entry *(*next)(void *context);             /* NULL: none is left */
    void (*done)(void *context, rp_entry *entry); /* once for each; the run then frees the entry */
    void *context;
    int64_t items, frames; /* rough totals of entries and their frames; 0: unknown */
    int members;           /* of every entry; 0: none is a group */
    double earlier_frames; /* that the progress starts from */
} rp_source;

/* rp_run.solved counts in these parts of a frame, since one step solves a frame only in part. */
enum { RP_PARTS_PER_FRAME = 1024 };

typedef struct rp_run {
    const rp_setup *setup;
    const atomic_bool *cancelled;
    const rp_source *source;
    rp_order order;
    pthread_t caller; /* the only thread that reports progress */

    pthread_mutex_t lock; /* guards `waiting` while workers run */
    rp_entry *waiting;    /* a list of entries that were taken from the source, but put back */

    _Atomic rephase_status status; /* see rp_run_note */
    char message[RP_MESSAGE_SIZE];

    _Atomic int64_t admitted; /* frames that have entered a pipeline, over all channels */
    _Atomic int64_t solved;   /* of those, in RP_PARTS_PER_FRAME */

    /* For trials, which must not take long. */
    double deadline;      /* by rp_now(), when it counts as cancelled; 0: none */
    bool waits_for_steps; /* so that the deadline holds on a device too, which only enqueues them */

    bool profiled;
    _Atomic int64_t host_nanoseconds; /* CPU time of its workers, if it is profiled */
} rp_run;

/* The run must stay where it is until rp_run_end, and its arguments must last as long. */
void rp_run_begin(rp_run *run, const rp_setup *setup, const atomic_bool *cancelled,
                  const rp_source *source);

/* Returns the run's status. Entries that still wait get their `done`, with that failure. */
rephase_status rp_run_end(rp_run *run);

/* Unless `status` is OK, stops the run with this thread's message. The first failure stays. */
void rp_run_note(rp_run *run, rephase_status status);

/* Whether the run has failed, been cancelled or passed its deadline. */
bool rp_run_stopped(rp_run *run);

/* Keeps an entry that was taken, for another pipeline to solve from its start. */
void rp_run_put_back(rp_run *run, rp_entry *entry);

/* Reports the entry as done, and frees it. */
void rp_run_finish(rp_run *run, rp_entry *entry);

/* Fills in progress.frames and calls the progress callback, if this is the caller's thread. */
void rp_run_report(rp_run *run, rephase_progress progress);

/* Whether measured iterations go to a progress callback. That runs only on the caller's thread, so
 * all entries then go through one pipeline, which that thread runs. */
static inline bool rp_run_reports_iterations(const rp_run *run) {
    return run->setup->recipe.options.monitor && run->setup->recipe.options.progress;
}

/* The source's next entry, or NULL. */
rp_entry *rp_run_take_new(rp_run *run);

/* What one pipeline draws its entries from. Several of its workers may call `take` at once. */
typedef struct rp_supply {
    rp_entry *(*take)(rp_run *run, void *context); /* NULL: no more for this pipeline */
    void *context;
} rp_supply;

/* Two functions for rp_supply.take, which need no context. The first gives the entries that were
 * put back. The second gives those, and then the source's. */
rp_entry *rp_run_take_waiting(rp_run *run, void *context);
rp_entry *rp_run_take_any(rp_run *run, void *context);

#endif
