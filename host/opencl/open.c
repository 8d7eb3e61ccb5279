/* Opens and closes the OpenCL backend: backend.h's rp_opencl_open, and the table of functions
 * that it returns. state.h describes the backend as a whole. */
#include "buffer.h"
#include "constants.h"
#include "ends.h"
#include "fft.h"
#include "profile.h"
#include "steps.h"
#include "transfer.h"
#include "wait.h"

/* Past this a sweep's sums no longer fit a work-group's private memory. */
enum { MAX_DEVICE_N_FFT = 1 << 17 };

/* rp_backend.destroy. It also takes a backend that failed to open at any point. The stores must
 * be gone, and no profile may be under way. */
static void close_backend(rp_backend *backend) {
    rp_cl *cl = (rp_cl *)backend;
    if (cl->context && rp_cl_usable() == REPHASE_OK) { /* a forked child must not call OpenCL */
        rp_cl_lock();
        if (cl->queue)
            clFinish(cl->queue);
        rp_cl_close_fft(cl);
        for (int i = 0; i < RP_BUFFERS; i++)
            rp_cl_buffer_free(cl, &cl->buffers[i]);
        rp_cl_free_program(cl);
        if (cl->queue)
            clReleaseCommandQueue(cl->queue);
        rp_cl_release(cl->base.where);
        rp_cl_unlock();
    }
    rp_free(cl);
}

/* rp_backend.wait: waits for the kernels' queue. Downloads may still be under way. */
static rephase_status wait_for_all(rp_backend *backend) {
    const rp_cl *cl = (rp_cl *)backend;
    cl_event marker = NULL;
    cl_int code = clEnqueueMarkerWithWaitList(cl->queue, 0, NULL, &marker);
    if (code == CL_SUCCESS)
        code = clFlush(cl->queue);
    if (code == CL_SUCCESS)
        code = rp_cl_await(marker);
    rp_cl_replace_event(&marker, NULL);
    return rp_cl_check(code, "computing");
}

/* The bytes for each pair of rows in one of the buffers from RP_WORK on; 0 if it is not needed. */
static int64_t bytes_for_pair(const rp_cl *cl, rp_cl_buffer buffer) {
    const rp_cl_layout *layout = &cl->layout;
    if (buffer == RP_WORK) {
        const bool is_needed = !layout->local_work && rp_cl_analyzes(cl->model);
        return is_needed ? (int64_t)sizeof(float) * layout->work_buffers * layout->work_size : 0;
    }
    if (buffer >= RP_SPECTRA_RE && layout->own_fft)
        return 0;
    return (int64_t)sizeof(float) * cl->model->geometry->n_fft;
}

/* Allocates the buffers that cl->pairs sizes, in place of any from an earlier attempt. */
static rephase_status create_fft_buffers(rp_cl *cl) {
    for (int i = RP_WORK; i < RP_BUFFERS; i++)
        rp_cl_buffer_free(cl, &cl->buffers[i]);
    for (int i = RP_WORK; i < RP_BUFFERS; i++) {
        const int64_t bytes = cl->pairs * bytes_for_pair(cl, i);
        if (bytes)
            RP_TRY(rp_cl_buffer_create(cl, bytes, NULL, &cl->buffers[i]));
    }
    return REPHASE_OK;
}

/* Sets cl->pairs, and allocates those buffers. They hold a whole chunk if there is room, so that
 * a step is one launch of each kernel. */
static rephase_status fit_fft_buffers(rp_cl *cl) {
    const int64_t largest = RP_MAX(bytes_for_pair(cl, RP_WORK), bytes_for_pair(cl, RP_FRAMES_RE));
    assert(largest > 0);
    const int64_t fitting = rp_cl_scratch_room(cl) / largest;
    const int wanted = rp_cl_usual_chunk(cl) / 2;
    cl->pairs = (int)RP_CLAMP(fitting, 1, wanted);
    for (;;) {
        const rephase_status status = create_fft_buffers(cl);
        if (status == REPHASE_OK || cl->pairs < RP_SHRINK_FACTOR)
            return status;
        cl->pairs /= RP_SHRINK_FACTOR;
    }
}

/* Creates all that the backend owns. After a failure, close_backend frees what there is. Hold
 * the lock. */
static rephase_status prepare(rp_cl *cl, bool only_cached) {
    cl_int code;
    RP_TRY(rp_cl_acquire(cl->base.where, &cl->device, &cl->context));
    cl->queue = clCreateCommandQueue(cl->context, cl->device.id, CL_QUEUE_PROFILING_ENABLE, &code);
    RP_TRY(rp_cl_check(code, "creating a queue"));
    RP_TRY(rp_cl_build(cl, only_cached));
    RP_TRY(rp_cl_upload_constants(cl));
    RP_TRY(rp_cl_prepare_ends(cl));
    RP_TRY(fit_fft_buffers(cl));
    return cl->layout.own_fft ? REPHASE_OK : rp_cl_open_fft(cl);
}

rephase_status rp_opencl_open(const rp_model *model, int device, int64_t device_memory,
                              bool only_cached, rp_backend **backend) {
    rp_cl_device found;
    if (model->geometry->n_fft > MAX_DEVICE_N_FFT)
        return RP_FAIL(REPHASE_ERROR_DEVICE, "OpenCL supports an `n_fft` of up to %d, not %d",
                       MAX_DEVICE_N_FFT, model->geometry->n_fft);
    RP_TRY(rp_cl_get_device(device, &found));
    rp_cl *cl = rp_alloc(1, sizeof *cl);
    if (!cl)
        return RP_NO_MEMORY();
    cl->base = (rp_backend){.kind = REPHASE_BACKEND_OPENCL,
                            .where = device,
                            .chunk_rows = rp_cl_chunk_rows,
                            .create_store = rp_cl_create_store,
                            .destroy_store = rp_cl_destroy_store,
                            .stage = rp_cl_stage_range,
                            .load = rp_cl_load,
                            .start = rp_cl_start,
                            .run = rp_cl_run,
                            .read = rp_cl_read,
                            .collect = rp_cl_collect,
                            .wait = wait_for_all,
                            .profile = rp_cl_profile,
                            .destroy = close_backend};
    cl->model = model;
    cl->device = found;
    cl->budget = found.about.memory / 4 * 3; /* the rest is for the driver, and for a display */
    if (device_memory)
        cl->budget = RP_MIN(cl->budget, device_memory);
    cl->store_limit = INT64_MAX;
    rp_cl_lock();
    const rephase_status status = prepare(cl, only_cached);
    rp_cl_unlock();
    if (status == REPHASE_OK)
        *backend = &cl->base;
    else
        close_backend(&cl->base);
    return status;
}
