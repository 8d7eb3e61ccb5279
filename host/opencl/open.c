/* Opening and closing the OpenCL backend: choosing a device, and uploading what never changes. */
#include "opencl.h"

/* Past this a sweep's sums no longer fit a work-group's private memory. */
enum { MAX_DEVICE_N_FFT = 1 << 17, MAX_WORK_BYTES = 32 << 20 };

static void close_backend(rp_backend *backend) {
    rp_cl *cl = (rp_cl *)backend;
    if (cl->context && rp_cl_usable() == REPHASE_OK) { /* a forked child must leave them be */
        rp_cl_lock();
        if (cl->queue)
            clFinish(cl->queue);
        for (int i = 0; i < cl->planned; i++)
            clfftDestroyPlan(&cl->plans[i]);
        for (int i = 0; i < RP_BUFFERS; i++)
            if (cl->buffers[i])
                clReleaseMemObject(cl->buffers[i]);
        rp_cl_free_program(cl);
        if (cl->queue)
            clReleaseCommandQueue(cl->queue);
        rp_cl_release(cl->base.where);
        rp_cl_unlock();
    }
    rp_free(cl);
}

static rephase_status keep(rp_cl *cl, rp_cl_buffer which, size_t bytes, const void *initial) {
    cl->budget -= (int64_t)bytes;
    return rp_cl_buffer_create(cl, bytes, initial, &cl->buffers[which]);
}

static rephase_status upload_windows(rp_cl *cl) {
    const rp_geometry *g = cl->model->geometry;
    const size_t bytes = g->win_length * sizeof(float);
    char *windows = rp_alloc(3, bytes);
    if (!windows)
        return RP_NO_MEMORY();
    memcpy(windows, g->analysis_f, bytes);
    memcpy(windows + bytes, g->synthesis_f, bytes);
    memcpy(windows + 2 * bytes, g->weight_f, bytes);
    const rephase_status status = keep(cl, RP_WINDOWS, 3 * bytes, windows);
    rp_free(windows);
    return status;
}

static rephase_status upload_mel(rp_cl *cl, const rp_mel *mel, int pairs) {
    const int pitch = cl->model->record.pitch;
    RP_TRY(keep(cl, RP_SPANS, mel->bands * sizeof *mel->spans, mel->spans));
    RP_TRY(keep(cl, RP_AVERAGES, mel->weights * sizeof(float), mel->average));
    RP_TRY(keep(cl, RP_SHARES, mel->weights * sizeof(float), mel->share));
    RP_TRY(keep(cl, RP_FOUND, 2 * sizeof(float) * pairs * mel->bands, NULL));
    cl_int2 *covers = rp_alloc(pitch, sizeof *covers);
    if (!covers)
        return RP_NO_MEMORY();
    for (int band = 0; band < mel->bands; band++)
        for (int i = 0; i < mel->spans[band].count; i++) {
            cl_int *cover = covers[mel->spans[band].first + i].s;
            if (mel->share[mel->spans[band].offset + i] > 0) {
                cover[0] = cover[1] ? cover[0] : band;
                cover[1] = band + 1;
            }
        }
    const rephase_status status = keep(cl, RP_COVERS, pitch * sizeof *covers, covers);
    rp_free(covers);
    return status;
}

static rephase_status prepare(rp_cl *cl) {
    const rp_model *model = cl->model;
    const rp_stencil *stencil = &model->stencil;
    cl_int code;
    RP_TRY(rp_cl_acquire(cl->base.where, cl->device.id, &cl->context));
    cl->queue = clCreateCommandQueue(cl->context, cl->device.id, 0, &code);
    RP_TRY(rp_cl_check(code, "creating a queue"));
    rp_cl_size_fft(cl, RP_MIN(RP_MIN(cl->budget / 12, cl->device.largest_buffer), MAX_WORK_BYTES));
    const int pairs = cl->batches[RP_BATCH_SIZES - 1];
    RP_TRY(rp_cl_build(cl));
    RP_TRY(upload_windows(cl));
    RP_TRY(rp_cl_upload_factors(cl));
    RP_TRY(keep(cl, RP_FRAMES, sizeof(cl_float2) * pairs * cl->work_size, NULL));
    RP_TRY(keep(cl, RP_SPECTRA, sizeof(cl_float2) * pairs * cl->work_size, NULL));
    if (model->stencil.weights)
        RP_TRY(keep(cl, RP_TABLES, sizeof(float) * stencil->period * stencil->table_size,
                    stencil->weights));
    if (model->mel)
        RP_TRY(upload_mel(cl, model->mel, pairs));
    return rp_cl_plan_fft(cl, 1);
}

static rephase_status open_device(const rp_model *model, const rephase_options *options,
                                  const rp_cl_device *device, int index, rp_backend **backend) {
    rp_cl *cl = rp_alloc(1, sizeof *cl);
    if (!cl)
        return RP_NO_MEMORY();
    cl->base = (rp_backend){.kind = REPHASE_BACKEND_OPENCL,
                            .where = index,
                            .chunk_rows = rp_cl_chunk_rows,
                            .create_store = rp_cl_create_store,
                            .destroy_store = rp_cl_destroy_store,
                            .load = rp_cl_load,
                            .run = rp_cl_run,
                            .read = rp_cl_read,
                            .destroy = close_backend};
    cl->model = model;
    cl->device = *device;
    cl->budget = device->about.memory / 4 * 3; /* the rest is for clFFT, and for a display */
    if (options->device_memory)
        cl->budget = RP_MIN(cl->budget, options->device_memory);
    rp_cl_lock();
    const rephase_status status = prepare(cl);
    rp_cl_unlock();
    if (status == REPHASE_OK)
        *backend = &cl->base;
    else
        close_backend(&cl->base);
    return status;
}

static bool is_better(const rp_cl_device *a, const rp_cl_device *b) {
    return a->about.is_gpu != b->about.is_gpu ? a->about.is_gpu : a->strength > b->strength;
}

rephase_status rp_opencl_open(const rp_model *model, const rephase_options *options,
                              rp_backend **backend) {
    rp_cl_device devices[RP_MAX_DEVICES];
    bool tried[RP_MAX_DEVICES] = {0};
    int count;
    if (model->geometry->n_fft > MAX_DEVICE_N_FFT)
        return RP_FAIL(REPHASE_ERROR_DEVICE, "OpenCL supports an `n_fft` of up to %d, not %d",
                       MAX_DEVICE_N_FFT, model->geometry->n_fft);
    RP_TRY(rp_cl_list_devices(devices, &count));
    if (options->device >= count)
        return rephase_device_get(options->device, &devices->about);
    const bool any = options->backend == REPHASE_BACKEND_OPENCL;
    rephase_status status = RP_FAIL(REPHASE_ERROR_DEVICE, "no OpenCL device is a GPU");
    do { /* `auto` tries each GPU in turn; asked for by name, OpenCL reports the first failure */
        int best = RP_NONE;
        for (int i = 0; i < count; i++)
            if (!tried[i] && (any || devices[i].about.is_gpu) &&
                (options->device < 0 || options->device == i) &&
                (best == RP_NONE || is_better(&devices[i], &devices[best])))
                best = i;
        if (best == RP_NONE)
            break;
        tried[best] = true;
        status = open_device(model, options, &devices[best], best, backend);
    } while (status != REPHASE_OK && !any);
    return status;
}
