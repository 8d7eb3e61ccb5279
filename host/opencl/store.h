/* A store on an OpenCL device. */
#ifndef RP_OPENCL_STORE_H
#define RP_OPENCL_STORE_H

#include "opencl.h"

/* In the order of STORE in kernels/common.cl. */
enum { RP_ROWS, RP_MAGNITUDES, RP_LEVELS, RP_PLANES, RP_SIGNALS, RP_NOTES, RP_RINGS };

/* Each worker transfers on a queue of its own, while the kernels of other chunks run. */
typedef struct rp_cl_port {
    cl_command_queue queue;
    cl_mem in, out;
    cl_event unpacked; /* `in` is free again */
} rp_cl_port;

typedef struct rp_cl_store {
    rp_cl *cl;
    rp_store_size size;
    cl_mem rings[RP_RINGS];
    rp_cl_port *ports; /* [workers] */
} rp_cl_store;

/* The arguments that open every kernel on rows. */
#define RP_STORE(s, first, count)                                                                  \
    RP_MEM((s)->rings[RP_ROWS]), RP_MEM((s)->rings[RP_MAGNITUDES]), RP_MEM((s)->rings[RP_LEVELS]), \
        RP_MEM((s)->rings[RP_PLANES]), RP_MEM((s)->rings[RP_SIGNALS]),                             \
        RP_MEM((s)->rings[RP_NOTES]), RP_INT((s)->size.capacity),                                  \
        RP_INT((int)((first) % (s)->size.capacity)), RP_INT(count)

/* After the rows' magnitudes have changed. Hold the lock. */
rephase_status rp_cl_find_peaks(const rp_cl_store *s, int64_t first, int rows);

#endif
