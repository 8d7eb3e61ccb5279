/* Shares a run's items among the CPU's threads. */
#ifndef RP_WORKERS_H
#define RP_WORKERS_H

#include "ring.h"
#include "run.h"

/* rings: [2 * threads], for lone workers and then for teams. */
void rp_workers_solve(rp_run *run, rp_backend *backend, rp_ring **rings);

#endif
