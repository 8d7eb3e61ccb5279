/* The solver behind the public handle. */
#ifndef RP_SOLVER_H
#define RP_SOLVER_H

#include "scheduler.h"

struct rephase_solver {
    rp_setup setup;
    rp_scheduler scheduler;
};

/* rephase_solver_create, for the library's own purposes. */
rephase_status rp_solver_create(const rephase_geometry *geometry, const rephase_encoding *encoding,
                                const rephase_options *options, rp_purpose purpose,
                                rephase_solver **solver);

#endif
