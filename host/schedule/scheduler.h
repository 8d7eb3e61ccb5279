/* The top of host/schedule, which runs what host/solver has planned. From the top down:
 *
 *     scheduler.c  chooses the CPU or devices for a run, for `auto` by trial.c, and falls back
 *     workers.c    shares the entries among the CPU's threads; a device gets one pipeline
 *     pipeline.c   sizes a ring (ring.h), and runs the plan's passes in it
 *     pass.c       takes chunks of rows through the steps. Its header says why that is safe.
 *     layout.c, survey.c, input.c, output.c   between the items and the rows of a chunk
 *
 * One thread uses a scheduler at a time; only `cancelled` may be set from any other. */
#ifndef RP_SCHEDULER_H
#define RP_SCHEDULER_H

#include "processor.h"

typedef struct rp_scheduler {
    rp_setup *setup;  /* it replans this when the kind of items changes */
    bool ready;       /* the processors are open for the setup's current plan */
    rp_processor cpu; /* closed if the options insist on OpenCL */
    rp_processor devices[RP_MAX_DEVICES];
    int device_count; /* 0: runs go to the CPU */

    /* For `backend` auto. */
    bool settled;           /* it has measured, and `devices` holds the winner if there is one */
    double cpu_seconds;     /* spent in runs on the CPU so far */
    double counted_seconds; /* those of them that have already counted towards a trial */

    atomic_bool cancelled; /* stops the current run, or else the next, which clears it */
} rp_scheduler;

/* Opens the processors that the options ask for. `scheduler` must be zeroed, and `setup` must
 * outlive it. Free it whether or not this succeeds. */
rephase_status rp_scheduler_create(rp_setup *setup, rp_scheduler *scheduler);
void rp_scheduler_free(rp_scheduler *scheduler);

/* Solves the source's entries, which are all of that kind. Each that it gives gets its `done`, even
 * if the run as a whole fails. Their frames are added to its `earlier_frames`. `profile` may be
 * NULL. */
rephase_status rp_scheduler_run(rp_scheduler *scheduler, rp_kind kind, rp_source *source,
                                rephase_profile *profile);

#endif
