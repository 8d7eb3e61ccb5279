#include "store.h"

#include "fft.h"

/* Bins in a chunk: enough to fill a GPU for longer than a launch takes, yet few enough that the
 * pinned memory stays small. A CPU device does better with what fits its last cache. */
enum { GPU_CHUNK_BINS = 3 << 20, CPU_CHUNK_BINS = 1 << 20 };

#define LARGEST_INDEX (1LL << 30) /* kernels index with int */

static int64_t array_bytes(const rp_cl *cl, rp_cl_array array, int64_t capacity, int64_t chunk) {
    const rp_model *m = cl->model;
    const int64_t pitch = m->record.pitch;
    const int64_t paths = m->start == REPHASE_INIT_PGHI ? pitch : 0;
    const int64_t floats[RP_ARRAYS] = {
        [RP_ROWS] = capacity * (int64_t)(sizeof(rp_row) / sizeof(float)),
        [RP_MAGNITUDES] = capacity * pitch,
        [RP_LEVELS] = capacity * 2 * pitch / RP_BAND,
        [RP_PLANES] = capacity * rp_cl_planes(m) * rp_strips_of(m).size,
        [RP_SIGNALS] = capacity * m->signals * m->geometry->hop,
        [RP_NOTES] = capacity * rp_cl_notes_size(m),
        [RP_DECODED] = (chunk + 2) * rp_cl_decoded_size(m),
        [RP_LOGS] = paths ? (chunk + 2) * rp_cl_logs_size(m) : 0,
        [RP_PATHS] = chunk * 2 * paths,
        [RP_PATH_SCRATCH] = cl->layout.local_paths ? 0 : chunk * 3 * paths,
        [RP_ENTERING] = (chunk / RP_PATH_BLOCK + 2) * paths,
        [RP_CARRIED] = paths,
    };
    return floats[array] * (int64_t)sizeof(float);
}

static int64_t payload_bytes(const rp_model *m, rp_cl_payload payload, int64_t chunk) {
    const int64_t bins = m->geometry->bins;
    const bool in_groups = rp_has_groups(m); /* whose items bring no phase */
    const int64_t bytes[RP_PAYLOADS] = {
        [RP_VALUES] = (chunk + 2) * (int64_t)(sizeof(rp_row) + rp_staged_width(m) * sizeof(float)),
        [RP_AUDIO] = chunk * (int64_t)(m->geometry->hop * sizeof(float) + sizeof(rp_sums)),
        [RP_PHASE] = in_groups ? 0 : chunk * bins * (int64_t)(2 * sizeof(float) + 1),
        [RP_SPECTRUM] = chunk * bins * (int64_t)(2 * sizeof(float)),
    };
    return rp_round_up(bytes[payload], 4);
}

/* With every payload, on the device and pinned. INT64_MAX if a buffer would be too large. */
static int64_t store_bytes(const rp_cl *cl, int64_t capacity, int64_t chunk, int workers) {
    const int64_t limit = RP_MIN(cl->device.largest_buffer, LARGEST_INDEX * 4);
    int64_t total = 0;
    for (int i = 0; i < RP_ARRAYS + RP_PAYLOADS; i++) {
        const int64_t bytes = i < RP_ARRAYS ? array_bytes(cl, i, capacity, chunk)
                                            : payload_bytes(cl->model, i - RP_ARRAYS, chunk);
        if (bytes > limit)
            return INT64_MAX;
        total += bytes * (i < RP_ARRAYS ? 1 : 2 * workers);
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
    int fitting = 0;
    for (int too_many = RP_MAX(rp_cl_usual_chunk(cl), 2 * (cl->model->stencil.reach + 1)) + 1;
         too_many - fitting > 1;) {
        const int64_t rows = (fitting + too_many) / 2;
        if (store_bytes(cl, extra + workers * rows + 1, rows, workers) <= room)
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

void rp_cl_destroy_store(rp_store *store) {
    rp_cl_store *s = (rp_cl_store *)store;
    if (!s)
        return;
    if (s->ports && rp_cl_usable() == REPHASE_OK) {
        clFinish(s->cl->queue);
        for (int i = 0; i < s->size.workers; i++)
            close_port(s->cl, &s->ports[i]);
        for (int i = 0; i < RP_ARRAYS; i++)
            rp_cl_buffer_free(s->cl, &s->arrays[i]);
        s->cl->store_bytes = 0;
    }
    rp_free(s->ports);
    rp_free(s->ends_due);
    rp_free(s);
}

rephase_status rp_cl_need_payload(const rp_cl_store *s, rp_cl_port *port, rp_cl_payload payload) {
    rp_cl *cl = s->cl;
    const int64_t before = cl->budget;
    RP_TRY(rp_cl_pinned_create(cl, payload_bytes(cl->model, payload, s->size.chunk),
                               &port->payloads[payload]));
    cl->store_bytes += before - cl->budget;
    return REPHASE_OK;
}

static rephase_status allocate(rp_cl_store *s) {
    rp_cl *cl = s->cl;
    for (int i = 0; i < RP_ARRAYS; i++) {
        const int64_t bytes = array_bytes(cl, i, s->size.capacity, s->size.chunk);
        if (bytes)
            RP_TRY(rp_cl_buffer_create(cl, bytes, NULL, &s->arrays[i]));
        cl->store_bytes += bytes;
    }
    for (rp_cl_port *port = s->ports; port < s->ports + s->size.workers; port++) {
        cl_int code;
        port->queue =
            clCreateCommandQueue(cl->context, cl->device.id, CL_QUEUE_PROFILING_ENABLE, &code);
        RP_TRY(rp_cl_check(code, "creating a queue"));
        RP_TRY(rp_cl_need_payload(s, port, RP_VALUES));
        RP_TRY(rp_cl_need_payload(s, port, RP_AUDIO));
    }
    return REPHASE_OK;
}

rephase_status rp_cl_create_store(rp_backend *backend, rp_store_size size, rp_store **store) {
    rp_cl *cl = (rp_cl *)backend;
    RP_TRY(rp_cl_usable());
    rp_cl_store *s = rp_alloc(1, sizeof *s);
    if (!s)
        return RP_NO_MEMORY();
    *s = (rp_cl_store){.cl = cl,
                       .size = size,
                       .ports = rp_alloc(size.workers, sizeof *s->ports),
                       .ends_due = rp_alloc(size.capacity, 1)};
    rp_cl_lock();
    rp_cl_plan_fft(cl, size.chunk / 2);
    const rephase_status status = s->ports && s->ends_due ? allocate(s) : RP_NO_MEMORY();
    rp_cl_unlock();
    if (status == REPHASE_ERROR_DEVICE) /* others are using the device: plan for less next time */
        cl->store_limit = store_bytes(cl, size.capacity, size.chunk, size.workers) / 2;
    if (status == REPHASE_OK)
        *store = (rp_store *)s;
    else
        rp_cl_destroy_store((rp_store *)s);
    return status;
}
