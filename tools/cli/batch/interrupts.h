/* Ctrl-C and SIGTERM. */
#ifndef CLI_INTERRUPTS_H
#define CLI_INTERRUPTS_H

#include "io/base/common.h"

/* From now on they set `interrupted`, and cancel this solver; NULL: none. */
void catch_interrupts(rephase_solver *solver);
bool interrupted(void);

#endif
