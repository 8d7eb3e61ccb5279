/* Takes each buffer's size from the budget, and asks OpenCL for that size again when it is
 * freed. */
#include "buffer.h"

#include <assert.h>

enum {
    SCRATCH_PARTS = 32,     /* a scratch buffer gets one of this many parts of the budget */
    LARGEST_FILL = 64 << 20 /* bytes in one command. One of 2 GiB can hang NVIDIA's driver. */
};

int64_t rp_cl_scratch_room(const rp_cl *cl) {
    return RP_MIN(cl->budget / SCRATCH_PARTS, cl->device.largest_buffer);
}

/* Allocates a buffer within the budget, and leaves its contents undefined. */
static rephase_status create(rp_cl *cl, cl_mem_flags flags, int64_t bytes, cl_mem *buffer) {
    cl_int code = CL_MEM_OBJECT_ALLOCATION_FAILURE;
    assert(!*buffer);
    if (bytes > cl->budget)
        return RP_FAIL(
            REPHASE_ERROR_DEVICE,
            "the OpenCL device has no memory left for %.3g MB more: raise `device_memory`",
            (double)bytes / 1e6);
    *buffer = clCreateBuffer(cl->context, flags, bytes, NULL, &code);
    if (*buffer)
        cl->budget -= bytes;
    return rp_cl_check(code, "allocating a buffer");
}

static cl_int fill_with_zeros(const rp_cl *cl, cl_mem buffer, int64_t bytes) {
    const cl_int zero = 0;
    cl_int code = CL_SUCCESS;
    for (int64_t done = 0; done < bytes && code == CL_SUCCESS; done += LARGEST_FILL)
        code = clEnqueueFillBuffer(cl->queue, buffer, &zero, sizeof zero, done,
                                   RP_MIN(bytes - done, LARGEST_FILL), 0, NULL, NULL);
    return code;
}

rephase_status rp_cl_buffer_create(rp_cl *cl, int64_t bytes, const void *initial, cl_mem *buffer) {
    cl_int code;
    RP_TRY(create(cl, CL_MEM_READ_WRITE, bytes, buffer));
    if (initial)
        code = clEnqueueWriteBuffer(cl->queue, *buffer, CL_TRUE, 0, bytes, initial, 0, NULL, NULL);
    else
        code = fill_with_zeros(cl, *buffer, bytes);
    if (code == CL_SUCCESS)
        code = clFinish(cl->queue);
    return rp_cl_check(code, "allocating a buffer");
}

void rp_cl_buffer_free(rp_cl *cl, cl_mem *buffer) {
    size_t bytes = 0;
    if (!*buffer)
        return;
    clGetMemObjectInfo(*buffer, CL_MEM_SIZE, sizeof bytes, &bytes, NULL);
    cl->budget += (int64_t)bytes;
    clReleaseMemObject(*buffer);
    *buffer = NULL;
}

static rephase_status create_both_sides(rp_cl *cl, int64_t bytes, rp_cl_pinned *pinned) {
    cl_int code;
    RP_TRY(rp_cl_buffer_create(cl, bytes, NULL, &pinned->device));
    RP_TRY(create(cl, CL_MEM_READ_WRITE | CL_MEM_ALLOC_HOST_PTR, bytes, &pinned->host));
    pinned->mapped = clEnqueueMapBuffer(cl->queue, pinned->host, CL_TRUE,
                                        CL_MAP_READ | CL_MAP_WRITE, 0, bytes, 0, NULL, NULL, &code);
    return rp_cl_check(code, "mapping a buffer");
}

rephase_status rp_cl_pinned_create(rp_cl *cl, int64_t bytes, rp_cl_pinned *pinned) {
    if (pinned->mapped)
        return REPHASE_OK;
    const rephase_status status = create_both_sides(cl, rp_round_up(bytes, sizeof(cl_int)), pinned);
    if (status != REPHASE_OK)
        rp_cl_pinned_free(cl, pinned);
    return status;
}

void rp_cl_pinned_free(rp_cl *cl, rp_cl_pinned *pinned) {
    if (pinned->mapped && clEnqueueUnmapMemObject(cl->queue, pinned->host, pinned->mapped, 0, NULL,
                                                  NULL) == CL_SUCCESS)
        clFinish(cl->queue);
    pinned->mapped = NULL;
    rp_cl_buffer_free(cl, &pinned->host);
    rp_cl_buffer_free(cl, &pinned->device);
}
