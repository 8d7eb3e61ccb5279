/* Holds a newly opened device to the CPU, since drivers can miscompile without an error. */
#ifndef RP_KNOWN_ANSWER_H
#define RP_KNOWN_ANSWER_H

#include "processor.h"

/* Both take a short chirp in noise through the plan's first iterations. Past the `deadline`, which
 * is as in rp_run, this fails with REPHASE_CANCELLED. */
rephase_status rp_check_known_answer(const rp_setup *setup, const rp_processor *device,
                                     double deadline);

#endif
