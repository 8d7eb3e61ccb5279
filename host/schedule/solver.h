/* The solver that the rest of the library builds on: what to run (solver/setup.h) together with
 * where to run it (scheduler.h).
 *
 * The effects and identify use it directly, on one item at a time. The public rephase_solver
 * (api/solver.h) wraps one, and adds lists, queues, groups and the check for misfits. */
#ifndef RP_SOLVER_H
#define RP_SOLVER_H

#include "scheduler.h"

typedef struct rp_solver {
    rp_setup setup;
    rp_scheduler scheduler; /* points to `setup` */
} rp_solver;

/* Validates the settings, plans for items of the kind RP_ALONE, and opens a backend. `encoding` and
 * `options` may be NULL for their defaults. After a failure `*solver` is NULL. */
rephase_status rp_solver_create(const rephase_geometry *geometry, const rephase_encoding *encoding,
                                const rephase_options *options, rp_purpose purpose,
                                rp_solver **solver);

/* `solver` may be NULL. */
void rp_solver_destroy(rp_solver *solver);

/* Solves one item, which is no group and has this release's size, into its arrays or callbacks. A
 * phase that comes with it is only the start. Returns the run's failure, or else the item's. */
rephase_status rp_solver_solve(rp_solver *solver, const rephase_item *item);

#endif
