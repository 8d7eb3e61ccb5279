/* What the library needs from the operating system and the processor: clocks, threads, and the
 * floating-point mode. Everything here may be called from any thread. */
#ifndef RP_SYSTEM_H
#define RP_SYSTEM_H

#include "base.h"

#include <pthread.h>

/* Seconds on a monotonic clock, from an arbitrary origin. */
double rp_now(void);

/* The CPU time that the calling thread has used, in seconds. */
double rp_thread_seconds(void);

/* The number of cores that the calling thread may run on, at least 1. On Linux it follows the
 * affinity mask, but not a container's CPU quota. */
int rp_core_count(void);

/* Runs work(context, 0) on the calling thread and work(context, 1) to work(context, count - 1) on
 * new threads, all with denormals flushed, and returns when all have finished.
 *
 * It cannot fail: if threads or memory are scarce, the higher workers just do not run. So each
 * worker must take its tasks from a shared list, and none may be reserved for a worker other
 * than 0. There is no pool, so no thread outlives the call, which keeps fork() safe. */
void rp_parallel(int count, void (*work)(void *context, int worker), void *context);

/* pthread_cond_wait, for at most about that many seconds. */
void rp_wait_for_signal(pthread_cond_t *condition, pthread_mutex_t *mutex, double seconds);

/* Makes the calling thread treat denormal floats as zero, since arithmetic on them is slow. Returns
 * the mode before, which must go to rp_restore_denormals before the application's code resumes.
 * Both do nothing on processors other than x86-64 and AArch64. */
uint64_t rp_flush_denormals(void);
void rp_restore_denormals(uint64_t mode);

#endif
