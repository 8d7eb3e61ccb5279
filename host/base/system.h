/* Threads, the clock and the floating-point mode. */
#ifndef RP_SYSTEM_H
#define RP_SYSTEM_H

#include "base.h"

/* Monotonic seconds. */
double rp_now(void);

/* The CPU time that this thread has used. */
double rp_thread_seconds(void);

/* The cores that this process may use. */
int rp_core_count(void);

/* Runs work(context, 0) on this thread and work(context, 1..count - 1) on others, with denormals
 * flushed, and waits for all. Fewer may run if threads are scarce, so work must be pulled, not
 * dealt. No thread outlives the call, which keeps fork() safe. */
void rp_parallel(int count, void (*work)(void *context, int worker), void *context);

/* Makes this thread flush denormals to zero, and returns the mode to restore. */
uint64_t rp_flush_denormals(void);
void rp_restore_denormals(uint64_t mode);

#endif
