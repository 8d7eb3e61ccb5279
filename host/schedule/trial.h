/* The measurement behind `backend` auto. No rule can tell whether a device beats the CPU, so a
 * trial times both on a sample of the job at hand, with the job's own plan. Starting a driver is
 * slow, so that happens only if the job is long enough for the trial to stay a small share of
 * it. */
#ifndef RP_TRIAL_H
#define RP_TRIAL_H

#include "processor.h"

typedef enum rp_verdict {
    RP_TOO_SHORT, /* the job would not repay measuring; a longer one may */
    RP_CPU_WINS,  /* with this thread's message saying why */
    RP_DEVICE_WINS
} rp_verdict;

/* Measuring takes a small share of the time that the CPU needs for the run, and of the `earlier`
 * seconds that it has spent on other runs. The sample is from the run's first entry, which is put
 * back. Only a winning device is left open in `device`. */
rp_verdict rp_trial(rp_run *run, const rp_processor *cpu, double earlier, rp_processor *device);

#endif
