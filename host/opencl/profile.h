/* Profiles for rephase_solver_profile: each stage's commands, bytes and time on the device.
 *
 * Whoever enqueues a kernel, an FFT or a transfer of a range reports it here. Its event is kept,
 * and its time is read only when the profile ends, so that taking one adds no wait to the run. */
#ifndef RP_OPENCL_PROFILE_H
#define RP_OPENCL_PROFILE_H

#include "state.h"

/* rp_backend.profile. A `profile`, which the backend borrows, starts one. NULL ends it: this
 * waits for its commands, adds their times, and measures the device's copy bandwidth. A time
 * that the driver does not give is NaN. No worker may be running. */
void rp_cl_profile(rp_backend *backend, rephase_profile *profile);

/* Counts a command that is about to be enqueued and moves about that many `bytes`. Returns the
 * `event` argument for its clEnqueue call, which is valid until the next call of this, or NULL
 * if no event is wanted. The profile releases the event.
 *
 * `several` is for clFFT, which may enqueue several kernels but gives the event of one. The time
 * then counts from the end of what came before on the kernels' queue. Hold the lock. */
cl_event *rp_cl_time(rp_cl *cl, rp_cl_stage stage, double bytes, bool several);

/* The same for a command that is enqueued already. The caller keeps its own reference to the
 * event. */
void rp_cl_time_event(rp_cl *cl, rp_cl_stage stage, double bytes, cl_event event);

#endif
