/* Lets Ctrl-C (SIGINT) and SIGTERM stop a batch in good order: unfinished outputs are dropped, and
 * the summary is still printed. The same signal a second time ends the process at once. */
#ifndef CLI_INTERRUPTS_H
#define CLI_INTERRUPTS_H

#include "io/base/common.h"

/* From this call on, either signal makes interrupted() true and cancels `solver`, which may be
 * NULL. If a signal has come already, the solver is cancelled at once. Call it again with NULL
 * before destroying the solver. For the main thread only. */
void catch_interrupts(rephase_solver *solver);

/* Whether a signal has come. Any thread may ask. */
bool interrupted(void);

#endif
