/* The steps that join a group's members with their downmix store: linked channels, and the
 * sources of a mixture (backend.h).
 *
 * Each member has buffers of its own, and a kernel takes a fixed list of buffers, so each member
 * gets a launch. All stores of a group have the same capacity, so a row has the same slot in
 * each. steps.c calls these, and kernels/pool.cl and group.cl do the work. They only enqueue.
 * Hold the lock. */
#ifndef RP_OPENCL_GROUP_H
#define RP_OPENCL_GROUP_H

#include "store.h"

/* What a downmix does in place of decoding the range that `port` has loaded, from row `first`
 * on. It sets its RP_DECODED to the mean of the members', and copies a mixture's samples into
 * the ring. The last range that each member started must be this one. */
rephase_status rp_cl_pool(const rp_cl_store *downmix, const rp_cl_port *port, int64_t first);

/* Runs RP_COMPARE, RP_ADOPT, RP_MIX or RP_SHARE on `rows` rows from `first` on. */
rephase_status rp_cl_group_step(const rp_cl_store *downmix, int64_t first, int rows,
                                const rp_step *step);

#endif
