/* The start and backend.h's steps, as launches. Nothing here waits for the device. */
#ifndef RP_OPENCL_STEPS_H
#define RP_OPENCL_STEPS_H

#include "store.h"

rephase_status rp_cl_start(rp_store *store, int worker, int64_t first);
rephase_status rp_cl_run(rp_store *store, int worker, int64_t first, int rows, const rp_step *step);

#endif
