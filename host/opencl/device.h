/* Finding OpenCL devices, and what all backends in the process share: the lock, each device's
 * context, and clFFT's setup. state.h has the rules for the lock.
 *
 * A device's index is its place in the list of all platforms' devices, as the public
 * rephase_device_get numbers them. Any thread may call these functions. */
#ifndef RP_OPENCL_DEVICE_H
#define RP_OPENCL_DEVICE_H

#include "backend.h"

#include <CL/cl.h>

/* What a driver says of a device. It owns nothing, and may be copied. */
typedef struct rp_cl_device {
    cl_platform_id platform;
    cl_device_id id;
    rephase_device about;   /* the public part */
    int64_t largest_buffer; /* bytes */
    int64_t local_memory;   /* bytes for a work-group */
    size_t largest_group;   /* work-items, along the first dimension */
    int vector_width;       /* floats in its native vectors */
    bool on_host_cores;     /* it is the CPU */
    bool discrete;          /* it has memory of its own */
    bool exact_division;    /* it can round quotients and roots correctly */
    double strength;        /* compute units times MHz */
} rp_cl_device;

/* REPHASE_OK for an OpenCL or clFFT code of success. For any other it returns
 * REPHASE_ERROR_DEVICE, and sets a message with "while " and `doing`, such as "uploading". */
rephase_status rp_cl_check(cl_int code, const char *doing);

/* Fails with REPHASE_ERROR_DEVICE in a process that was forked after its parent had called this,
 * since OpenCL would hang there. Call it before the first use of OpenCL, and before taking the
 * lock, which the child may have inherited in the locked state. */
rephase_status rp_cl_usable(void);

/* Describes a device, or fails with REPHASE_ERROR_DEVICE. It takes the lock itself. */
rephase_status rp_cl_get_device(int index, rp_cl_device *device);

/* The one lock of the process. clFFT is not thread-safe, and neither are kernels' arguments. */
void rp_cl_lock(void);
void rp_cl_unlock(void);

/* Whether the calling thread holds the lock, for assertions. */
bool rp_cl_holds_lock(void);

/* Lends the context of device `index`, which `device` describes, and creates it for its first
 * user. Backends share it so that the programs which clFFT has compiled serve them all. The
 * first user of any device also sets clFFT up. After a failure there is nothing to release. Hold
 * the lock. */
rephase_status rp_cl_acquire(int index, const rp_cl_device *device, cl_context *context);

/* Undoes one rp_cl_acquire; destroy your clFFT plans first. The device's last user releases its
 * context. The last user of any device tears clFFT down, unless the application has plans of its
 * own. Nothing is left to an exit handler. Hold the lock. */
void rp_cl_release(int index);

#endif
