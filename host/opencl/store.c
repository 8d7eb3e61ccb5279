/* array_bytes and payload_bytes give every buffer's size, both for allocating a store and for
 * predicting whether one will fit. */
#include "store.h"

#include "fft.h"

/* Bins in a chunk: enough to fill a GPU for longer than a launch takes, yet few enough that the
 * pinned memory stays small. A CPU device does better with what fits its last cache. */
enum { GPU_CHUNK_BINS = 3 << 20, CPU_CHUNK_BINS = 1 << 20 };

#define LARGEST_INDEX (1LL << 30) /* floats in one buffer, since kernels index with int */

/* 0 for an array that the model has no use for. All their elements have 4 bytes, as a float
 * does. */
static int64_t array_bytes(const rp_cl *cl, rp_cl_array array, int64_t capacity, int64_t chunk) {
    const rp_model *model = cl->model;
    const int64_t pitch = model->record.pitch;
    const int64_t staged = rp_staged_rows(model, chunk);
    const int64_t pghi_bins = model->start == REPHASE_INIT_PGHI ? pitch : 0;
    const int64_t floats[RP_ARRAYS] = {
        [RP_ROWS] = capacity * (int64_t)(sizeof(rp_row) / sizeof(float)),
        [RP_MAGNITUDES] = capacity * pitch,
        [RP_LEVELS] = capacity * 2 * pitch / RP_LEVEL_BINS,
        [RP_PLANES] = capacity * rp_cl_planes(model) * rp_strips_of(model).size,
        [RP_SIGNALS] = capacity * model->signals * model->geometry->hop,
        [RP_NOTES] = capacity * rp_cl_notes_size(model),
        [RP_DECODED] = staged * rp_cl_decoded_size(model),
        [RP_LOGS] = pghi_bins ? staged * rp_cl_logs_size(model) : 0,
        [RP_PATHS] = chunk * 2 * pghi_bins,
        [RP_PATH_SCRATCH] = cl->layout.local_paths ? 0 : chunk * RP_PATH_ARRAYS * pghi_bins,
        [RP_TIERS] = (chunk / RP_PATH_BLOCK / RP_PATH_TIER + 1) * 2 * pghi_bins,
        [RP_ENTERING] = (chunk / RP_PATH_BLOCK + 2) * pghi_bins,
        [RP_CARRIED] = pghi_bins,
    };
    return floats[array] * (int64_t)sizeof(float);
}

/* Of each of a payload's two sides. */
static int64_t payload_bytes(const rp_model *model, rp_cl_payload payload, int64_t chunk) {
    const int64_t bins = model->geometry->bins;
    const bool in_groups = rp_has_groups(model); /* whose items bring no phase */
    const int64_t bytes[RP_PAYLOADS] = {
        [RP_VALUES] = rp_staged_rows(model, chunk) *
                      (int64_t)(sizeof(rp_row) + rp_staged_width(model) * sizeof(float)),
        [RP_AUDIO] = chunk * (int64_t)(model->geometry->hop * sizeof(float) + sizeof(rp_sums)),
        [RP_PHASE] = in_groups ? 0 : chunk * bins * (int64_t)(2 * sizeof(float) + 1),
        [RP_SPECTRUM] = chunk * bins * (int64_t)(2 * sizeof(float)),
    };
    return rp_round_up(bytes[payload], 4);
}

/* The most that a store can take of the budget: its arrays, and both sides of every payload of
 * every port. INT64_MAX if one buffer would be too large for the device. */
static int64_t store_bytes(const rp_cl *cl, int64_t capacity, int64_t chunk, int workers) {
    const int64_t limit = RP_MIN(cl->device.largest_buffer, LARGEST_INDEX * (int64_t)sizeof(float));
    int64_t total = 0;
    for (int i = 0; i < RP_ARRAYS; i++) {
        const int64_t bytes = array_bytes(cl, i, capacity, chunk);
        if (bytes > limit)
            return INT64_MAX;
        total += bytes;
    }
    for (int i = 0; i < RP_PAYLOADS; i++) {
        const int64_t bytes = payload_bytes(cl->model, i, chunk);
        if (bytes > limit)
            return INT64_MAX;
        total += 2 * bytes * workers;
    }
    return total;
}

int rp_cl_usual_chunk(const rp_cl *cl) {
    const int bins = cl->device.on_host_cores ? CPU_CHUNK_BINS : GPU_CHUNK_BINS;
    return RP_MAX(bins / cl->model->record.pitch, 2 * RP_PATH_BLOCK);
}

int rp_cl_chunk_rows(const rp_backend *backend, int stores, int workers, int64_t extra) {
    const rp_cl *cl = (const rp_cl *)backend;
    const int64_t room = RP_MIN((cl->budget + cl->store_bytes) / stores, cl->store_limit);
    /* A chunk must be able to hold whole pairs of rows, and whole sets of a sweep's colors. */
    const int most = RP_MAX(rp_cl_usual_chunk(cl), 2 * (cl->model->stencil.reach + 1));
    int fitting = 0;
    int too_many = most + 1;
    while (too_many - fitting > 1) { /* bisection */
        const int64_t rows = (fitting + too_many) / 2;
        const int64_t capacity = extra + workers * rows + 1; /* one more, to make it even */
        if (store_bytes(cl, capacity, rows, workers) <= room)
            fitting = (int)rows;
        else
            too_many = (int)rows;
    }
    return fitting;
}

void rp_cl_replace_event(cl_event *event, cl_event by) {
    if (*event)
        clReleaseEvent(*event);
    *event = by;
}

/* Waits for the port's transfers, and frees what there is of it. */
static void close_port(rp_cl *cl, rp_cl_port *port) {
    if (port->queue) {
        clFinish(port->queue);
        clReleaseCommandQueue(port->queue);
    }
    for (int i = 0; i < RP_PAYLOADS; i++)
        rp_cl_pinned_free(cl, &port->payloads[i]);
    rp_cl_replace_event(&port->uploaded, NULL);
    rp_cl_replace_event(&port->consumed, NULL);
    rp_cl_replace_event(&port->downloaded, NULL);
}

void rp_cl_destroy_store(rp_store *handle) {
    rp_cl_store *store = (rp_cl_store *)handle;
    if (!store)
        return;
    if (store->ports && rp_cl_usable() == REPHASE_OK) {
        clFinish(store->cl->queue);
        for (int i = 0; i < store->size.workers; i++)
            close_port(store->cl, &store->ports[i]);
        for (int i = 0; i < RP_ARRAYS; i++)
            rp_cl_buffer_free(store->cl, &store->arrays[i]);
        store->cl->store_bytes = 0;
    }
    rp_free(store->ports);
    rp_free(store->ends_due);
    rp_free(store);
}

rephase_status rp_cl_need_payload(const rp_cl_store *store, rp_cl_port *port,
                                  rp_cl_payload payload) {
    rp_cl *cl = store->cl;
    assert(rp_cl_holds_lock());
    const int64_t before = cl->budget;
    RP_TRY(rp_cl_pinned_create(cl, payload_bytes(cl->model, payload, store->size.chunk),
                               &port->payloads[payload]));
    cl->store_bytes += before - cl->budget;
    return REPHASE_OK;
}

/* Creates the arrays and the ports. After a failure, rp_cl_destroy_store frees what there is.
 * Hold the lock. */
static rephase_status allocate(rp_cl_store *store) {
    rp_cl *cl = store->cl;
    for (int i = 0; i < RP_ARRAYS; i++) {
        const int64_t bytes = array_bytes(cl, i, store->size.capacity, store->size.chunk);
        if (bytes)
            RP_TRY(rp_cl_buffer_create(cl, bytes, NULL, &store->arrays[i]));
        cl->store_bytes += bytes;
    }
    for (rp_cl_port *port = store->ports; port < store->ports + store->size.workers; port++) {
        cl_int code;
        port->queue =
            clCreateCommandQueue(cl->context, cl->device.id, CL_QUEUE_PROFILING_ENABLE, &code);
        RP_TRY(rp_cl_check(code, "creating a queue"));
        RP_TRY(rp_cl_need_payload(store, port, RP_VALUES));
        RP_TRY(rp_cl_need_payload(store, port, RP_AUDIO));
    }
    return REPHASE_OK;
}

rephase_status rp_cl_create_store(rp_backend *backend, rp_store_size size, rp_store **handle) {
    rp_cl *cl = (rp_cl *)backend;
    assert(size.capacity % 2 == 0 && size.capacity >= size.workers * size.chunk);
    RP_TRY(rp_cl_usable());
    rp_cl_store *store = rp_alloc(1, sizeof *store);
    if (!store)
        return RP_NO_MEMORY();
    *store = (rp_cl_store){.cl = cl,
                           .size = size,
                           .ports = rp_alloc(size.workers, sizeof *store->ports),
                           .ends_due = rp_alloc(size.capacity, 1)};
    rp_cl_lock();
    rp_cl_plan_fft(cl, size.chunk / 2);
    const rephase_status status =
        store->ports && store->ends_due ? allocate(store) : RP_NO_MEMORY();
    rp_cl_unlock();
    if (status == REPHASE_ERROR_DEVICE) /* others are using the device: plan for less next time */
        cl->store_limit = store_bytes(cl, size.capacity, size.chunk, size.workers) / 2;
    if (status == REPHASE_OK)
        *handle = (rp_store *)store;
    else
        rp_cl_destroy_store((rp_store *)store);
    return status;
}
