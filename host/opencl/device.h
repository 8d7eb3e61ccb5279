/* Finding devices, and what the whole process shares of OpenCL. */
#ifndef RP_OPENCL_DEVICE_H
#define RP_OPENCL_DEVICE_H

#include "backend.h"

#include <CL/cl.h>

typedef struct rp_cl_device {
    cl_platform_id platform;
    cl_device_id id;
    rephase_device about;
    int64_t largest_buffer; /* bytes */
    int64_t local_memory;   /* bytes */
    size_t largest_group;
    int vector_width;       /* of floats, as the device prefers */
    bool on_host_cores;     /* it is the CPU */
    bool discrete;          /* it has memory of its own */
    bool fast_local_memory; /* not just a part of the global memory */
    bool exact_division;    /* it can round quotients and roots correctly */
    double strength;        /* compute units times MHz */
} rp_cl_device;

/* The status for an OpenCL or clFFT code, with a message about `doing`. */
rephase_status rp_cl_check(cl_int code, const char *doing);

/* Refuses if this process was forked after it had used OpenCL, which would hang. */
rephase_status rp_cl_usable(void);

rephase_status rp_cl_get_device(int index, rp_cl_device *device);

/* One lock for the process: clFFT is not thread-safe, and neither are kernels' arguments. */
void rp_cl_lock(void);
void rp_cl_unlock(void);

/* Solvers share a device's context, so that clFFT's programs serve them all. clFFT is set up with
 * the first context and torn down with the last, unless the application has plans of its own; never
 * from an exit handler. Hold the lock. */
rephase_status rp_cl_acquire(int index, const rp_cl_device *device, cl_context *context);
void rp_cl_release(int index);

#endif
