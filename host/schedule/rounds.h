/* Sorts a run's items into rounds, each of one kind and one size of group. */
#ifndef RP_ROUNDS_H
#define RP_ROUNDS_H

#include "scheduler.h"

/* Where a run's items come from and go to. */
typedef struct rp_caller {
    bool (*next)(void *context, rp_entry *entry); /* sets its item and index */
    void (*done)(void *context, const rp_entry *entry);
    void *context;
    int64_t items, frames; /* as in rephase_queue */
} rp_caller;

/* Every item that `next` gave gets its `done`, even if the run as a whole fails. `profile` may be
 * NULL. */
rephase_status rp_run_rounds(rp_scheduler *scheduler, const rp_caller *source,
                             rephase_profile *profile);

#endif
