/* `auto`'s measurement: a sample of the job at hand on the CPU, and then on the devices. */
#ifndef RP_TRIAL_H
#define RP_TRIAL_H

#include "processor.h"

typedef enum rp_verdict {
    RP_TOO_SHORT, /* to repay measuring; a longer job may */
    RP_CPU_WINS,  /* with this thread's message saying why */
    RP_DEVICE_WINS
} rp_verdict;

/* Measuring takes a small share of the time that the CPU needs for the run, and of the `earlier`
 * seconds that it has spent. The sample is from the run's first item, which is put back. Only a
 * winning device is left open in `device`. */
rp_verdict rp_trial(rp_run *run, const rp_processor *cpu, double earlier, rp_processor *device);

#endif
