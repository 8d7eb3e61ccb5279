/* Device memory, counted against the backend's budget. All of this folder allocates through
 * here.
 *
 * These functions change cl->budget. Hold the lock, unless none of the backend's workers is
 * running. */
#ifndef RP_OPENCL_BUFFER_H
#define RP_OPENCL_BUFFER_H

#include "state.h"

/* Allocates `bytes`, a multiple of 4, and fills them from `initial`, or with zeros if that is
 * NULL. It waits until that is done, so that a driver which allocates lazily fails here and not
 * in the middle of a run. Every failure is REPHASE_ERROR_DEVICE. `*buffer` must be NULL before;
 * free it whether or not this succeeds. */
rephase_status rp_cl_buffer_create(rp_cl *cl, int64_t bytes, const void *initial, cl_mem *buffer);

/* Releases the buffer, returns its bytes to the budget, and sets it to NULL. It may be NULL
 * already. */
void rp_cl_buffer_free(rp_cl *cl, cl_mem *buffer);

/* The bytes that one scratch buffer of the backend should take at most: a small share of the
 * budget, so that most is left for the stores. */
int64_t rp_cl_scratch_room(const rp_cl *cl);

/* If the device refuses a scratch buffer that is within the budget, other programs are probably
 * using it. The next attempt is then smaller by this factor. */
enum { RP_SHRINK_FACTOR = 4 };

/* The two sides of a transfer: a buffer on the device, and as much page-locked ("pinned") host
 * memory, which the driver can transfer without a copy of its own. Both count against the
 * budget. */
typedef struct rp_cl_pinned {
    cl_mem device; /* what kernels read or write */
    cl_mem host;   /* only owns the pinned memory, and is never given to a kernel */
    void *mapped;  /* that memory, which stays mapped; NULL: nothing is allocated */
} rp_cl_pinned;

/* Allocates both sides of a zeroed struct, and does nothing if they are there already. After a
 * failure nothing is allocated. */
rephase_status rp_cl_pinned_create(rp_cl *cl, int64_t bytes, rp_cl_pinned *pinned);

/* Frees what there is of both sides. No transfer may still be using them. */
void rp_cl_pinned_free(rp_cl *cl, rp_cl_pinned *pinned);

#endif
