/* Chooses the backend for each run, and falls back to the CPU. */
#ifndef RP_SCHEDULER_H
#define RP_SCHEDULER_H

#include "processor.h"

typedef struct rp_scheduler {
    rp_setup *setup;
    bool ready; /* for the kind of items that the setup plans for */
    rp_processor cpu;
    rp_processor devices[RP_MAX_DEVICES];
    int device_count;   /* 0: runs go to the CPU */
    bool settled;       /* `auto` has measured, and `devices` holds the winner if there is one */
    double cpu_seconds; /* spent in runs on the CPU so far */
    double counted_seconds; /* of those, when they last counted for a measurement */
    atomic_bool cancelled;
} rp_scheduler;

/* `scheduler` must be zeroed. Free it whether or not this succeeds. */
rephase_status rp_scheduler_create(rp_setup *setup, rp_scheduler *scheduler);
void rp_scheduler_free(rp_scheduler *scheduler);

/* The source's entries are all of that kind, and each that it gives gets its `done`, even if the
 * run as a whole fails. Their frames are added to its `earlier_frames`. `profile` may be NULL. */
rephase_status rp_scheduler_run(rp_scheduler *scheduler, rp_kind kind, rp_source *source,
                                rephase_profile *profile);

#endif
