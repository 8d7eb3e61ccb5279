/* Checks a newly opened device against the CPU, since drivers can miscompile kernels without an
 * error. Both solve a short chirp in noise with the first few iterations of the solver's own plan,
 * so that the very kernels which the job will use are tried. */
#ifndef RP_KNOWN_ANSWER_H
#define RP_KNOWN_ANSWER_H

#include "processor.h"

/* Fails with REPHASE_ERROR_DEVICE if the device ends clearly behind the CPU. Past the `deadline`,
 * which is as in rp_run, it fails with REPHASE_CANCELLED. */
rephase_status rp_check_known_answer(const rp_setup *setup, const rp_processor *device,
                                     double deadline);

#endif
