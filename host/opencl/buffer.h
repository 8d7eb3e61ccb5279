/* Device memory, counted against the backend's budget. */
#ifndef RP_OPENCL_BUFFER_H
#define RP_OPENCL_BUFFER_H

#include "state.h"

/* A buffer with `initial` in it, or zeros, so that a lazy driver has to find the memory now. */
rephase_status rp_cl_buffer_create(rp_cl *cl, int64_t bytes, const void *initial, cl_mem *buffer);

/* Gives the memory back, and sets the buffer, which may be NULL, to NULL. */
void rp_cl_buffer_free(rp_cl *cl, cl_mem *buffer);

/* A buffer on the device, with host memory of its size that the device reaches without a copy. */
typedef struct rp_cl_pinned {
    cl_mem device, host;
    void *mapped; /* `host`; NULL: not allocated */
} rp_cl_pinned;

/* Does nothing if it is allocated already. */
rephase_status rp_cl_pinned_create(rp_cl *cl, int64_t bytes, rp_cl_pinned *pinned);
void rp_cl_pinned_free(rp_cl *cl, rp_cl_pinned *pinned);

#endif
