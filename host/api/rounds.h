/* Sorts a run's items into rounds.
 *
 * A pipeline runs one plan over stores of one size, so it can take only entries of one kind
 * (rp_kind) and one size of group. A round is a stretch of the run in which the scheduler gets only
 * such entries; the others are held until their own round. Most runs have a single round. */
#ifndef RP_ROUNDS_H
#define RP_ROUNDS_H

#include "group.h"
#include "solver.h"

/* Where a run's items come from and go to. Both functions may run on several threads at once. */
typedef struct rp_caller {
    /* Sets the `item` and `index` of a new entry. False: no item is left. */
    bool (*next)(void *context, rp_entry *entry);
    /* Tells how an item ended, with its whole group. */
    void (*done)(void *context, const rp_entry *entry);
    void *context;
    int64_t items, frames; /* rough totals, as in rephase_queue */
} rp_caller;

/* Solves all that the caller gives, and checks each item for a misfit. Every item that `next` gave
 * gets its `done`, even if the run as a whole fails. The status is the run's; an item's own failure
 * goes to `done` alone. `profile` may be NULL. */
rephase_status rp_run_rounds(rephase_solver *solver, const rp_caller *caller,
                             rephase_profile *profile);

#endif
