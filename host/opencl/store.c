/* The store's memory, and the one upload and the one download of each chunk. */
#include "store.h"

/* Bins in a chunk: enough to fill a GPU for longer than a launch takes, yet few enough that the
 * host's copies stay under 200 MB. A CPU device does better with what fits its last cache. */
enum { GPU_CHUNK_BINS = 3 << 20, CPU_CHUNK_BINS = 1 << 20 };

#define LARGEST_INDEX (1LL << 30) /* kernels index with int */

static int64_t ring_row_bytes(const rp_model *m, int ring) {
    const int64_t floats[RP_RINGS] = {
        [RP_ROWS] = sizeof(rp_row) / sizeof(float),
        [RP_MAGNITUDES] = m->record.pitch,
        [RP_LEVELS] = 2 * m->record.pitch / RP_BAND,
        [RP_PLANES] = (int64_t)m->planes * rp_strips_of(m).size,
        [RP_SIGNALS] = (int64_t)m->signals * m->geometry->hop,
        [RP_NOTES] = 4 + (m->mel ? m->mel->bands : 0),
    };
    return floats[ring] * (int64_t)sizeof(float);
}

static int64_t in_row_bytes(const rp_model *m) {
    return m->record.size * (int64_t)sizeof(float);
}

static int64_t out_row_bytes(const rp_model *m) {
    return (m->geometry->hop + 4 + 2 * m->geometry->bins) * (int64_t)sizeof(float);
}

int rp_cl_chunk_rows(const rp_backend *backend, int workers, int64_t extra) {
    const rp_cl *cl = (const rp_cl *)backend;
    const rp_model *m = cl->model;
    const int64_t largest = RP_MIN(cl->device.largest_buffer, LARGEST_INDEX * 4);
    int64_t rows = (cl->device.about.is_gpu ? GPU_CHUNK_BINS : CPU_CHUNK_BINS) / m->record.pitch;
    int64_t row_bytes = 0;
    for (int ring = 0; ring < RP_RINGS; ring++) {
        row_bytes += ring_row_bytes(m, ring);
        rows = RP_MIN(rows, (largest / ring_row_bytes(m, ring) - extra) / workers);
    }
    rows = RP_MIN(rows, largest / RP_MAX(in_row_bytes(m), out_row_bytes(m)));
    rows = RP_MIN(rows, (cl->budget - extra * row_bytes) /
                            (workers * (row_bytes + in_row_bytes(m) + out_row_bytes(m))));
    return (int)RP_MAX(rows, 0);
}

static void release(cl_mem buffer) {
    if (buffer)
        clReleaseMemObject(buffer);
}

void rp_cl_destroy_store(rp_store *store) {
    rp_cl_store *s = (rp_cl_store *)store;
    if (!s)
        return;
    if (s->ports && rp_cl_usable() == REPHASE_OK) {
        clFinish(s->cl->queue);
        for (rp_cl_port *port = s->ports; port < s->ports + s->size.workers; port++) {
            release(port->in);
            release(port->out);
            if (port->unpacked)
                clReleaseEvent(port->unpacked);
            if (port->queue)
                clReleaseCommandQueue(port->queue);
        }
        for (int ring = 0; ring < RP_RINGS; ring++)
            release(s->rings[ring]);
    }
    rp_free(s->ports);
    rp_free(s);
}

/* `bytes` counts what was asked for. */
static rephase_status allocate(rp_cl_store *s, int64_t *bytes) {
    const rp_cl *cl = s->cl;
    for (int ring = 0; ring < RP_RINGS; ring++) {
        const int64_t size = s->size.capacity * ring_row_bytes(cl->model, ring);
        *bytes += size;
        RP_TRY(rp_cl_buffer_create(cl, size, NULL, &s->rings[ring]));
    }
    for (rp_cl_port *port = s->ports; port < s->ports + s->size.workers; port++) {
        cl_int code;
        port->queue = clCreateCommandQueue(cl->context, cl->device.id, 0, &code);
        RP_TRY(rp_cl_check(code, "creating a queue"));
        *bytes += s->size.chunk * (in_row_bytes(cl->model) + out_row_bytes(cl->model));
        RP_TRY(rp_cl_buffer_create(cl, s->size.chunk * in_row_bytes(cl->model), NULL, &port->in));
        RP_TRY(rp_cl_buffer_create(cl, s->size.chunk * out_row_bytes(cl->model), NULL, &port->out));
    }
    return REPHASE_OK;
}

rephase_status rp_cl_create_store(rp_backend *backend, rp_store_size size, rp_store **store) {
    rp_cl *cl = (rp_cl *)backend;
    RP_TRY(rp_cl_usable());
    rp_cl_lock();
    rephase_status status = rp_cl_plan_fft(cl, size.chunk / 2);
    rp_cl_unlock();
    RP_TRY(status);
    rp_cl_store *s = rp_alloc(1, sizeof *s);
    if (!s)
        return RP_NO_MEMORY();
    *s = (rp_cl_store){.cl = cl, .size = size, .ports = rp_alloc(size.workers, sizeof *s->ports)};
    int64_t bytes = 0;
    status = s->ports ? allocate(s, &bytes) : RP_NO_MEMORY();
    if (status == REPHASE_ERROR_DEVICE) /* others are using the device: plan for less next time */
        cl->budget = RP_MIN(cl->budget, bytes) / 2;
    if (status == REPHASE_OK)
        *store = (rp_store *)s;
    else
        rp_cl_destroy_store((rp_store *)s);
    return status;
}

rephase_status rp_cl_find_peaks(const rp_cl_store *s, int64_t first, int rows) {
    if (!s->cl->model->stencil.weights)
        return REPHASE_OK;
    return rp_cl_launch(s->cl, RP_FIND_PEAKS, s->cl->model->record.pitch / RP_BAND, rows,
                        RP_ARGUMENTS(RP_STORE(s, first, rows)));
}

/* An event for all that is on the kernels' queue so far. Hold the lock. */
static rephase_status mark(const rp_cl *cl, cl_event *event) {
    RP_TRY(rp_cl_check(clEnqueueMarkerWithWaitList(cl->queue, 0, NULL, event), "setting a marker"));
    return rp_cl_check(clFlush(cl->queue), "flushing");
}

static rephase_status unpack(const rp_cl_store *s, rp_cl_port *port, int64_t first, int rows) {
    const rp_model *m = s->cl->model;
    RP_TRY(rp_cl_launch(s->cl, RP_LOAD_RECORDS,
                        RP_MAX(m->geometry->bins, m->mel ? m->mel->bands : 0), rows,
                        RP_ARGUMENTS(RP_STORE(s, first, rows), RP_MEM(port->in))));
    RP_TRY(mark(s->cl, &port->unpacked));
    return rp_cl_find_peaks(s, first, rows);
}

rephase_status rp_cl_load(rp_store *store, int worker, int64_t first, int rows,
                          const float *records) {
    const rp_cl_store *s = (rp_cl_store *)store;
    rp_cl_port *port = &s->ports[worker];
    RP_TRY(rp_cl_usable());
    const cl_int code = clEnqueueWriteBuffer(
        port->queue, port->in, CL_TRUE, 0, rows * in_row_bytes(s->cl->model), records,
        port->unpacked != NULL, port->unpacked ? &port->unpacked : NULL, NULL);
    if (port->unpacked)
        clReleaseEvent(port->unpacked);
    port->unpacked = NULL;
    /* A blocking write only promises that the host's copy is free, not that the data have landed.
     */
    RP_TRY(rp_cl_check(code == CL_SUCCESS ? clFinish(port->queue) : code, "uploading"));
    rp_cl_lock();
    const rephase_status status = unpack(s, port, first, rows);
    rp_cl_unlock();
    return status;
}

static rephase_status download(const rp_cl_store *s, const rp_cl_port *port, int rows,
                               const rp_readout *readout, cl_event packed) {
    const rp_geometry *g = s->cl->model->geometry;
    void *const targets[] = {readout->audio, readout->sums, readout->spectrum};
    const size_t floats[] = {g->hop, 4, 2 * (size_t)g->bins};
    cl_int code = clWaitForEvents(1, &packed);
    for (size_t i = 0, offset = 0; i < 3 && code == CL_SUCCESS; i++) {
        const size_t bytes = rows * floats[i] * sizeof(float);
        if (targets[i])
            code = clEnqueueReadBuffer(port->queue, port->out, CL_TRUE, offset, bytes, targets[i],
                                       0, NULL, NULL);
        offset += bytes;
    }
    return rp_cl_check(code, "computing or downloading");
}

rephase_status rp_cl_read(rp_store *store, int worker, int64_t first, int rows,
                          const rp_readout *readout) {
    const rp_cl_store *s = (rp_cl_store *)store;
    const rp_cl_port *port = &s->ports[worker];
    const rp_geometry *g = s->cl->model->geometry;
    const int width = RP_MAX(readout->audio ? g->hop : 0, readout->spectrum ? g->bins : 0);
    cl_event packed = NULL;
    rp_cl_lock();
    rephase_status status =
        rp_cl_launch(s->cl, RP_READ_OUT, RP_MAX(width, 4), rows,
                     RP_ARGUMENTS(RP_STORE(s, first, rows), RP_MEM(port->out),
                                  RP_INT(readout->audio ? readout->signal : RP_NONE),
                                  RP_INT(readout->spectrum ? readout->plane : RP_NONE)));
    if (status == REPHASE_OK)
        status = mark(s->cl, &packed);
    rp_cl_unlock();
    if (status == REPHASE_OK)
        status = download(s, port, rows, readout, packed);
    if (packed)
        clReleaseEvent(packed);
    return status;
}
