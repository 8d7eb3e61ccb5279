/* The public solver handle.
 *
 * host/api is the library's top layer. It joins stages that know nothing of each other: the
 * scheduler, which solves entries of one kind, and the check for misfits. A run goes down like
 * this:
 *
 *     items.c   the public functions that run: a list or a queue becomes an rp_caller
 *     rounds.c  sorts the items into rounds of one kind, hands each round to the scheduler, and
 *               checks each solved item for a misfit (inspect/misfit.h)
 *     group.c   decides an item's kind, and whether its group is solved together or apart */
#ifndef RP_API_SOLVER_H
#define RP_API_SOLVER_H

#include "inspect/misfit.h"
#include "schedule/solver.h"

struct rephase_solver {
    rp_solver *inner;
    rp_screen screen; /* for rp_find_misfit; it points into the inner solver's setup */
};

#endif
