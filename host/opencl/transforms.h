/* RP_SYNTHESIZE and the analyses (backend.h) on a device. steps.c calls this. */
#ifndef RP_OPENCL_TRANSFORMS_H
#define RP_OPENCL_TRANSFORMS_H

#include "store.h"

/* Enqueues the step on `rows` rows from `first` on, which are both even. Hold the lock. */
rephase_status rp_cl_transform_rows(const rp_cl_store *store, int64_t first, int rows,
                                    const rp_step *step);

#endif
