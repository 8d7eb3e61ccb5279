/* The solver behind the public handle. */
#ifndef RP_SOLVER_H
#define RP_SOLVER_H

#include "scheduler.h"

struct rephase_solver {
    rp_setup setup;
    rp_scheduler scheduler;
};

/* rephase_solver_create, with rp_plan_create's `cancelling`. */
rephase_status rp_solver_create(const rephase_geometry *geometry, const rephase_encoding *encoding,
                                const rephase_options *options, bool cancelling,
                                rephase_solver **solver);

#endif
