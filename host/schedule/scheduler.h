/* Chooses the backend for each run, and falls back to the CPU. */
#ifndef RP_SCHEDULER_H
#define RP_SCHEDULER_H

#include "ring.h"
#include "run.h"

/* A backend, with the rings that earlier runs left. */
typedef struct rp_processor {
    rp_backend *backend;
    rp_ring **rings; /* [2 * threads] */
} rp_processor;

typedef struct rp_scheduler {
    const rp_setup *setup;
    rp_processor cpu, opencl;
    bool opencl_ruled_out;  /* `auto` has tried it in vain */
    const rp_backend *last; /* where the last run ended */
    atomic_bool cancelled;
} rp_scheduler;

/* `scheduler` must be zeroed. Free it whether or not this succeeds. */
rephase_status rp_scheduler_create(const rp_setup *setup, rp_scheduler *scheduler);
void rp_scheduler_free(rp_scheduler *scheduler);

/* Every item that `next` gave gets its `done`, even if the run as a whole fails. */
rephase_status rp_scheduler_run(rp_scheduler *scheduler, const rp_source *source);

#endif
