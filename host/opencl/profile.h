/* The stages' times, from the device's profiling events. */
#ifndef RP_OPENCL_PROFILE_H
#define RP_OPENCL_PROFILE_H

#include "state.h"

/* rp_backend.profile */
void rp_cl_profile(rp_backend *backend, rephase_profile *profile);

/* Counts a command that moves that many bytes, and returns the place for its event; NULL unless a
 * profile is being taken. With `several`, it is timed from the end of what came before it on the
 * kernels' queue. Hold the lock. */
cl_event *rp_cl_time(rp_cl *cl, rp_cl_stage stage, double bytes, bool several);

/* The same for a command whose event the caller keeps too. */
void rp_cl_time_event(rp_cl *cl, rp_cl_stage stage, double bytes, cl_event event);

#endif
