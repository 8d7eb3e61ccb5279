/* What a downmix store does with its members: a launch for each. Hold the lock. */
#ifndef RP_OPENCL_GROUP_H
#define RP_OPENCL_GROUP_H

#include "store.h"

/* In place of decoding: the mean of the members' decoded rows, and the mixture's samples. */
rephase_status rp_cl_pool(const rp_cl_store *downmix, const rp_cl_port *port, int64_t first);

rephase_status rp_cl_group_step(const rp_cl_store *downmix, int64_t first, int rows,
                                const rp_step *step);

#endif
