#include "buffer.h"

static rephase_status create(rp_cl *cl, cl_mem_flags flags, int64_t bytes, cl_mem *buffer) {
    cl_int code = CL_MEM_OBJECT_ALLOCATION_FAILURE;
    if (bytes > cl->budget)
        return RP_FAIL(
            REPHASE_ERROR_DEVICE,
            "the OpenCL device has no memory left for %.3g MB more: raise `device_memory`",
            (double)bytes / 1e6);
    *buffer = clCreateBuffer(cl->context, flags, bytes, NULL, &code);
    cl->budget -= *buffer ? bytes : 0;
    return rp_cl_check(code, "allocating a buffer");
}

rephase_status rp_cl_buffer_create(rp_cl *cl, int64_t bytes, const void *initial, cl_mem *buffer) {
    const cl_int zero = 0;
    RP_TRY(create(cl, CL_MEM_READ_WRITE, bytes, buffer));
    const cl_int code =
        initial
            ? clEnqueueWriteBuffer(cl->queue, *buffer, CL_TRUE, 0, bytes, initial, 0, NULL, NULL)
            : clEnqueueFillBuffer(cl->queue, *buffer, &zero, sizeof zero, 0, bytes, 0, NULL, NULL);
    return rp_cl_check(code == CL_SUCCESS ? clFinish(cl->queue) : code, "allocating a buffer");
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

static rephase_status map(rp_cl *cl, int64_t bytes, rp_cl_pinned *p) {
    cl_int code;
    RP_TRY(rp_cl_buffer_create(cl, bytes, NULL, &p->device));
    RP_TRY(create(cl, CL_MEM_READ_WRITE | CL_MEM_ALLOC_HOST_PTR, bytes, &p->host));
    p->mapped = clEnqueueMapBuffer(cl->queue, p->host, CL_TRUE, CL_MAP_READ | CL_MAP_WRITE, 0,
                                   bytes, 0, NULL, NULL, &code);
    return rp_cl_check(code, "mapping a buffer");
}

rephase_status rp_cl_pinned_create(rp_cl *cl, int64_t bytes, rp_cl_pinned *p) {
    const rephase_status status = p->mapped ? REPHASE_OK : map(cl, rp_round_up(bytes, 4), p);
    if (status != REPHASE_OK)
        rp_cl_pinned_free(cl, p);
    return status;
}

void rp_cl_pinned_free(rp_cl *cl, rp_cl_pinned *p) {
    if (p->mapped &&
        clEnqueueUnmapMemObject(cl->queue, p->host, p->mapped, 0, NULL, NULL) == CL_SUCCESS)
        clFinish(cl->queue);
    p->mapped = NULL;
    rp_cl_buffer_free(cl, &p->host);
    rp_cl_buffer_free(cl, &p->device);
}
