/* One run of a solver: its items, its status and its progress, which all its pipelines share. */
#ifndef RP_RUN_H
#define RP_RUN_H

#include "entry.h"
#include "order.h"
#include "solver/setup.h"

#include <pthread.h>

/* Where a run's entries come from and go to. */
typedef struct rp_source {
    rp_entry *(*next)(void *context); /* or NULL; the run frees it after its `done` */
    void (*done)(void *context, rp_entry *entry);
    void *context;
    int64_t items, frames; /* as in rephase_queue */
    int members;           /* of every entry; 0: none is a group */
    double earlier_frames; /* that the progress starts from */
} rp_source;

typedef struct rp_run {
    const rp_setup *setup;
    const atomic_bool *cancelled;
    const rp_source *source;
    rp_order order;
    pthread_t caller; /* the only thread that reports progress */
    pthread_mutex_t lock;
    rp_entry *waiting; /* taken from the source, but in no pipeline */
    _Atomic rephase_status status;
    char message[RP_MESSAGE_SIZE];
    _Atomic int64_t admitted; /* frames */
    _Atomic int64_t solved;   /* in 1/1024 frames */
    double deadline;          /* by rp_now(), when it counts as cancelled; 0: none */
    bool waits_for_steps;     /* so that the deadline holds on a slow device too */
    bool profiled;
    _Atomic int64_t host_nanoseconds; /* of its workers, if it is profiled */
} rp_run;

/* The run must stay where it is. */
void rp_run_begin(rp_run *run, const rp_setup *setup, const atomic_bool *cancelled,
                  const rp_source *source);

/* Every entry that still waits gets its `done`, with the run's failure, which it also returns. */
rephase_status rp_run_end(rp_run *run);

/* Unless `status` is OK, stops the run with this thread's message. The first failure stays. */
void rp_run_note(rp_run *run, rephase_status status);
bool rp_run_stopped(rp_run *run);
void rp_run_put_back(rp_run *run, rp_entry *entry);

/* Reports the entry as done, and frees it. */
void rp_run_finish(rp_run *run, rp_entry *entry);

/* Calls the progress callback, if this is the caller's thread. */
void rp_run_report(rp_run *run, rephase_progress progress);

/* Gives a pipeline its next item, or NULL. */
typedef struct rp_supply {
    rp_entry *(*take)(rp_run *run, void *context);
    void *context;
} rp_supply;

/* Two supplies, which need no context: the items that were put back; and those, then the source's.
 */
rp_entry *rp_run_take_waiting(rp_run *run, void *context);
rp_entry *rp_run_take_any(rp_run *run, void *context);

rp_entry *rp_run_take_new(rp_run *run);

#endif
