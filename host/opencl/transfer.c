#include "transfer.h"

#include "profile.h"

static rephase_status await_event(cl_event *event, const char *doing) {
    const cl_int code = *event ? clWaitForEvents(1, event) : CL_SUCCESS;
    rp_cl_replace_event(event, NULL);
    return rp_cl_check(code, doing);
}

rephase_status rp_cl_stage_range(rp_store *store, int worker, bool with_phase,
                                 rp_staging *staging) {
    const rp_cl_store *s = (rp_cl_store *)store;
    rp_cl_port *port = &s->ports[worker];
    RP_TRY(rp_cl_usable());
    RP_TRY(await_event(&port->uploaded, "uploading")); /* of a run that was stopped */
    RP_TRY(await_event(&port->consumed, "computing"));
    staging->rows = (rp_row *)port->payloads[RP_VALUES].mapped + 1;
    staging->values = (float *)(staging->rows + staging->count + 1);
    if (!with_phase)
        return REPHASE_OK;
    rp_cl_lock();
    const rephase_status status = rp_cl_need_payload(s, port, RP_PHASE);
    rp_cl_unlock();
    RP_TRY(status);
    staging->phase = port->payloads[RP_PHASE].mapped;
    staging->mask =
        (uint8_t *)(staging->phase + 2 * (ptrdiff_t)staging->count * s->cl->model->geometry->bins);
    return REPHASE_OK;
}

/* Hold the lock. */
static rephase_status upload(rp_cl *cl, rp_cl_port *port, rp_cl_payload payload, size_t bytes) {
    const rp_cl_pinned *p = &port->payloads[payload];
    cl_event event = NULL;
    RP_TRY(rp_cl_check(clEnqueueWriteBuffer(port->queue, p->device, CL_FALSE, 0, bytes, p->mapped,
                                            0, NULL, &event),
                       "uploading"));
    rp_cl_time_event(cl, RP_STAGE_UPLOAD, (double)bytes, event);
    rp_cl_replace_event(&port->uploaded, event);
    return rp_cl_check(clFlush(port->queue), "uploading");
}

rephase_status rp_cl_load(rp_store *store, int worker, const rp_staging *staging) {
    const rp_cl_store *s = (rp_cl_store *)store;
    const rp_model *m = s->cl->model;
    rp_cl_port *port = &s->ports[worker];
    bool masked = false;
    for (int i = 0; staging->phase && i < staging->count; i++)
        masked |= staging->rows[i].masked;
    port->staging = *staging;
    rp_cl_lock();
    const size_t floats = s->size.members && rp_has(m, RP_MIX)
                              ? (size_t)staging->count * m->geometry->hop
                              : (size_t)staging->frames * m->codec->rows;
    rephase_status status = upload(s->cl, port, RP_VALUES,
                                   (staging->count + 2) * sizeof(rp_row) + sizeof(float) * floats);
    if (status == REPHASE_OK && staging->phase)
        status = upload(s->cl, port, RP_PHASE,
                        (2 * sizeof(float) + masked) * staging->count * m->geometry->bins);
    rp_cl_unlock();
    return status;
}

/* Once port->downloaded has happened, which it then stands for. */
static rephase_status download(rp_cl *cl, rp_cl_port *port, rp_cl_payload payload, size_t offset,
                               size_t bytes) {
    const rp_cl_pinned *p = &port->payloads[payload];
    cl_event event = NULL;
    RP_TRY(
        rp_cl_check(clEnqueueReadBuffer(port->queue, p->device, CL_FALSE, offset, bytes,
                                        (char *)p->mapped + offset, 1, &port->downloaded, &event),
                    "downloading"));
    rp_cl_time_event(cl, RP_STAGE_DOWNLOAD, (double)bytes, event);
    rp_cl_replace_event(&port->downloaded, event);
    return rp_cl_check(clFlush(port->queue), "downloading");
}

static rephase_status read_out(const rp_cl_store *s, rp_cl_port *port, int64_t first, int rows,
                               const rp_readout *readout) {
    rp_cl *cl = s->cl;
    const rp_geometry *g = cl->model->geometry;
    const size_t audio = sizeof(float) * rows * g->hop;
    const int floats =
        (readout->signal != RP_NONE) * g->hop + (readout->plane != RP_NONE) * 2 * g->bins;
    cl_event packed = NULL;
    if (readout->plane != RP_NONE)
        RP_TRY(rp_cl_need_payload(s, port, RP_SPECTRUM));
    RP_TRY(rp_cl_launch(
        cl, RP_READ_OUT, rows, 2LL * floats,
        RP_ARGUMENTS(RP_STORE(s, first, rows), RP_MEM(port->payloads[RP_AUDIO].device),
                     RP_MEM(port->payloads[RP_SPECTRUM].device), RP_MEM(cl->buffers[RP_TWIDDLES]),
                     RP_INT(readout->signal), RP_INT(readout->plane))));
    RP_TRY(
        rp_cl_check(clEnqueueMarkerWithWaitList(cl->queue, 0, NULL, &packed), "setting a marker"));
    rp_cl_replace_event(&port->downloaded, packed);
    RP_TRY(rp_cl_check(clFlush(cl->queue), "flushing"));
    port->rows_read = rows;
    if (readout->signal != RP_NONE)
        RP_TRY(download(cl, port, RP_AUDIO, 0, audio));
    if (readout->sums)
        RP_TRY(download(cl, port, RP_AUDIO, audio, rows * sizeof(rp_sums)));
    if (readout->plane != RP_NONE)
        RP_TRY(download(cl, port, RP_SPECTRUM, 0, 2 * sizeof(float) * rows * g->bins));
    return REPHASE_OK;
}

rephase_status rp_cl_read(rp_store *store, int worker, int64_t first, int rows,
                          const rp_readout *readout) {
    const rp_cl_store *s = (rp_cl_store *)store;
    rp_cl_port *port = &s->ports[worker];
    RP_TRY(await_event(&port->downloaded, "downloading")); /* of a run that was stopped */
    rp_cl_lock();
    const rephase_status status = read_out(s, port, first, rows, readout);
    rp_cl_unlock();
    return status;
}

rephase_status rp_cl_collect(rp_store *store, int worker, rp_results *results) {
    const rp_cl_store *s = (rp_cl_store *)store;
    rp_cl_port *port = &s->ports[worker];
    results->audio = port->payloads[RP_AUDIO].mapped;
    results->sums =
        (rp_sums *)(results->audio + (ptrdiff_t)port->rows_read * s->cl->model->geometry->hop);
    results->spectrum = port->payloads[RP_SPECTRUM].mapped;
    return await_event(&port->downloaded, "computing or downloading");
}
