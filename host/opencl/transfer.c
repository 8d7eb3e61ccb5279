/* A payload has the same layout on the host and on the device (rp_cl_payload), so a transfer is
 * a plain copy of the part that the range uses. */
#include "transfer.h"

#include "profile.h"
#include "wait.h"

/* Waits for an event unless it is NULL, releases it, and sets it to NULL. `doing` is
 * rp_cl_check's. */
static rephase_status await_event(cl_event *event, const char *doing) {
    assert(!rp_cl_holds_lock()); /* or all other workers would wait too */
    const cl_int code = *event ? rp_cl_await(*event) : CL_SUCCESS;
    rp_cl_replace_event(event, NULL);
    return rp_cl_check(code, doing);
}

rephase_status rp_cl_stage_range(rp_store *handle, int worker, bool with_phase,
                                 rp_staging *staging) {
    const rp_cl_store *store = (rp_cl_store *)handle;
    rp_cl_port *port = rp_cl_port_of(store, worker);
    RP_TRY(rp_cl_usable());
    assert(staging->count <= store->size.chunk);
    /* An upload is left over only if a run was stopped between `load` and `start`. */
    RP_TRY(await_event(&port->uploaded, "uploading"));
    RP_TRY(await_event(&port->consumed, "computing"));
    const int margin = rp_staged_margin(store->cl->model);
    staging->rows = (rp_row *)port->payloads[RP_VALUES].mapped + margin;
    staging->values = (float *)(staging->rows + staging->count + margin);
    if (!with_phase)
        return REPHASE_OK;
    rp_cl_lock();
    const rephase_status status = rp_cl_need_payload(store, port, RP_PHASE);
    rp_cl_unlock();
    RP_TRY(status);
    staging->phase = port->payloads[RP_PHASE].mapped;
    staging->mask = (uint8_t *)(staging->phase +
                                2 * (ptrdiff_t)staging->count * store->cl->model->geometry->bins);
    return REPHASE_OK;
}

/* Enqueues the upload of a payload's first `bytes`, and makes it port->uploaded. The queue is in
 * order, so that event stands for an earlier upload too. Hold the lock. */
static rephase_status upload(rp_cl *cl, rp_cl_port *port, rp_cl_payload payload, size_t bytes) {
    const rp_cl_pinned *pinned = &port->payloads[payload];
    cl_event event = NULL;
    RP_TRY(rp_cl_check(clEnqueueWriteBuffer(port->queue, pinned->device, CL_FALSE, 0, bytes,
                                            pinned->mapped, 0, NULL, &event),
                       "uploading"));
    rp_cl_time_event(cl, RP_STAGE_UPLOAD, (double)bytes, event);
    rp_cl_replace_event(&port->uploaded, event);
    return rp_cl_check(clFlush(port->queue), "uploading");
}

/* The bytes of RP_VALUES that a range uses. */
static size_t used_by_values(const rp_cl_store *store, const rp_staging *staging) {
    const rp_model *model = store->cl->model;
    const bool is_mixture = store->size.members && rp_has(model, RP_MIX);
    const size_t floats = is_mixture ? (size_t)staging->count * model->geometry->hop
                                     : (size_t)staging->frames * model->codec->rows;
    return rp_staged_rows(model, staging->count) * sizeof(rp_row) + sizeof(float) * floats;
}

/* The bytes of RP_PHASE that a range uses. The mask is left out unless some row has one. */
static size_t used_by_phase(const rp_cl_store *store, const rp_staging *staging) {
    const size_t bins = (size_t)staging->count * store->cl->model->geometry->bins;
    const size_t phases = bins * 2 * sizeof(float);
    for (int i = 0; i < staging->count; i++)
        if (staging->rows[i].masked)
            return phases + bins * sizeof *staging->mask;
    return phases;
}

rephase_status rp_cl_load(rp_store *handle, int worker, const rp_staging *staging) {
    const rp_cl_store *store = (rp_cl_store *)handle;
    rp_cl_port *port = rp_cl_port_of(store, worker);
    assert(!port->uploaded && !port->consumed); /* `stage` has waited for both */
    assert(staging->frames <= rp_staged_rows(store->cl->model, staging->count));
    port->staging = *staging;
    rp_cl_lock();
    rephase_status status = upload(store->cl, port, RP_VALUES, used_by_values(store, staging));
    if (status == REPHASE_OK && staging->phase)
        status = upload(store->cl, port, RP_PHASE, used_by_phase(store, staging));
    rp_cl_unlock();
    return status;
}

/* Enqueues the download of a part of a payload. It waits for port->downloaded, and then takes
 * that event's place. Hold the lock. */
static rephase_status download(rp_cl *cl, rp_cl_port *port, rp_cl_payload payload, size_t offset,
                               size_t bytes) {
    const rp_cl_pinned *pinned = &port->payloads[payload];
    cl_event event = NULL;
    RP_TRY(rp_cl_check(clEnqueueReadBuffer(port->queue, pinned->device, CL_FALSE, offset, bytes,
                                           (char *)pinned->mapped + offset, 1, &port->downloaded,
                                           &event),
                       "downloading"));
    rp_cl_time_event(cl, RP_STAGE_DOWNLOAD, (double)bytes, event);
    rp_cl_replace_event(&port->downloaded, event);
    return rp_cl_check(clFlush(port->queue), "downloading");
}

/* rp_cl_read's commands. Hold the lock. */
static rephase_status read_out(const rp_cl_store *store, rp_cl_port *port, int64_t first, int rows,
                               const rp_readout *readout) {
    rp_cl *cl = store->cl;
    const rp_geometry *g = cl->model->geometry;
    const cl_mem *arrays = store->arrays;
    const rp_cl_range range = rp_cl_range_of(store, first, rows);
    const size_t audio_bytes = sizeof(float) * rows * g->hop;
    const int floats =
        (readout->signal != RP_NONE ? g->hop : 0) + (readout->plane != RP_NONE ? 2 * g->bins : 0);
    cl_event packed = NULL;
    if (readout->plane != RP_NONE)
        RP_TRY(rp_cl_need_payload(store, port, RP_SPECTRUM));
    RP_TRY(rp_cl_launch(cl, RP_READ_OUT, rows, 2LL * floats,
                        RP_ARGUMENTS(RP_MEM(arrays[RP_ROWS]), RP_MEM(arrays[RP_PLANES]),
                                     RP_MEM(arrays[RP_SIGNALS]), RP_MEM(arrays[RP_NOTES]),
                                     RP_VARIABLE(range), RP_MEM(port->payloads[RP_AUDIO].device),
                                     RP_MEM(port->payloads[RP_SPECTRUM].device),
                                     RP_MEM(cl->buffers[RP_STFT_TABLES]), RP_INT(readout->signal),
                                     RP_INT(readout->plane))));
    RP_TRY(
        rp_cl_check(clEnqueueMarkerWithWaitList(cl->queue, 0, NULL, &packed), "setting a marker"));
    rp_cl_replace_event(&port->downloaded, packed);
    RP_TRY(rp_cl_check(clFlush(cl->queue), "flushing"));
    port->rows_read = rows;
    if (readout->signal != RP_NONE)
        RP_TRY(download(cl, port, RP_AUDIO, 0, audio_bytes));
    if (readout->sums)
        RP_TRY(download(cl, port, RP_AUDIO, audio_bytes, rows * sizeof(rp_sums)));
    if (readout->plane != RP_NONE)
        RP_TRY(download(cl, port, RP_SPECTRUM, 0, 2 * sizeof(float) * rows * g->bins));
    return REPHASE_OK;
}

rephase_status rp_cl_read(rp_store *handle, int worker, int64_t first, int rows,
                          const rp_readout *readout) {
    const rp_cl_store *store = (rp_cl_store *)handle;
    rp_cl_port *port = rp_cl_port_of(store, worker);
    assert(rows <= store->size.chunk);
    /* A download is left over only if a run was stopped between `read` and `collect`. */
    RP_TRY(await_event(&port->downloaded, "downloading"));
    rp_cl_lock();
    const rephase_status status = read_out(store, port, first, rows, readout);
    rp_cl_unlock();
    return status;
}

rephase_status rp_cl_collect(rp_store *handle, int worker, rp_results *results) {
    const rp_cl_store *store = (rp_cl_store *)handle;
    rp_cl_port *port = rp_cl_port_of(store, worker);
    results->audio = port->payloads[RP_AUDIO].mapped;
    results->sums =
        (rp_sums *)(results->audio + (ptrdiff_t)port->rows_read * store->cl->model->geometry->hop);
    results->spectrum = port->payloads[RP_SPECTRUM].mapped;
    return await_event(&port->downloaded, "computing or downloading");
}
