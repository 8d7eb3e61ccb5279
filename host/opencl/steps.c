#include "steps.h"

#include "ends.h"
#include "fft.h"
#include "group.h"

#define MEL_TABLES(cl)                                                                             \
    RP_MEM((cl)->buffers[RP_SPANS]), RP_MEM((cl)->buffers[RP_AVERAGES]),                           \
        RP_MEM((cl)->buffers[RP_COVERS])
#define FRAMES(cl) RP_MEM((cl)->buffers[RP_FRAMES_RE]), RP_MEM((cl)->buffers[RP_FRAMES_IM])
#define SPECTRA(cl) RP_MEM((cl)->buffers[RP_SPECTRA_RE]), RP_MEM((cl)->buffers[RP_SPECTRA_IM])

static rephase_status decode(const rp_cl_store *s, const rp_cl_port *port) {
    rp_cl *cl = s->cl;
    const rp_model *m = cl->model;
    const rp_codec *c = m->codec;
    const rephase_encoding *e = &c->encoding;
    const cl_float8 scale = {{(float)e->range[0], (float)e->range[1], c->slope, c->octave,
                              (float)e->ref_db, c->power, (float)e->mel_power, c->plain}};
    const int count = port->staging.count;
    return rp_cl_launch(
        cl, RP_DECODE, count + 2, c->rows + m->record.pitch * (s->arrays[RP_LOGS] ? 2 : 1),
        RP_ARGUMENTS(RP_MEM(port->payloads[RP_VALUES].device), RP_INT(count),
                     RP_MEM(s->arrays[RP_DECODED]), RP_MEM(s->arrays[RP_LOGS]),
                     RP_MEM(cl->buffers[RP_DECODING]), {sizeof scale, &scale}, MEL_TABLES(cl)));
}

static rephase_status find_angles(const rp_cl_store *s, const rp_cl_port *port) {
    rp_cl *cl = s->cl;
    const cl_mem *arrays = s->arrays;
    const int64_t bins = cl->model->geometry->bins;
    const int count = port->staging.count;
    const int blocks = (count + RP_PATH_BLOCK - 1) / RP_PATH_BLOCK;
    RP_TRY(
        rp_cl_launch(cl, RP_FIND_PATHS, count, 3 * bins,
                     RP_ARGUMENTS(RP_MEM(port->payloads[RP_VALUES].device), RP_MEM(arrays[RP_LOGS]),
                                  RP_MEM(arrays[RP_PATHS]), RP_MEM(arrays[RP_PATH_SCRATCH]),
                                  {sizeof cl->pghi_gains, &cl->pghi_gains},
                                  {sizeof(cl_uint), &cl->pghi_rotation})));
    RP_TRY(rp_cl_launch(cl, RP_COMPOSE_PATHS, blocks, 4 * bins * RP_PATH_BLOCK,
                        RP_ARGUMENTS(RP_MEM(arrays[RP_PATHS]), RP_INT(count))));
    return rp_cl_launch(cl, RP_CARRY_ANGLES, 1, 4 * bins * blocks,
                        RP_ARGUMENTS(RP_MEM(arrays[RP_PATHS]), RP_INT(count),
                                     RP_MEM(arrays[RP_ENTERING]), RP_MEM(arrays[RP_CARRIED])));
}

static rephase_status start(const rp_cl_store *s, rp_cl_port *port, int64_t first) {
    rp_cl *cl = s->cl;
    const rp_model *m = cl->model;
    const cl_mem *arrays = s->arrays;
    const cl_ulong seed = rp_hash(m->seed);
    const int count = port->staging.count;
    cl_event consumed = NULL;
    rp_cl_note_ends(s, &port->staging, first);
    RP_TRY(rp_cl_check(clEnqueueBarrierWithWaitList(cl->queue, 1, &port->uploaded, NULL),
                       "awaiting an upload"));
    RP_TRY(s->size.members ? rp_cl_pool(s, port, first) : decode(s, port));
    if (arrays[RP_PATHS])
        RP_TRY(find_angles(s, port));
    RP_TRY(rp_cl_launch(cl, RP_START_ROWS, count, m->record.pitch * (arrays[RP_PATHS] ? 6LL : 4LL),
                        RP_ARGUMENTS(RP_STORE(s, first, count),
                                     RP_MEM(port->payloads[RP_VALUES].device),
                                     RP_MEM(port->payloads[RP_PHASE].device),
                                     RP_MEM(arrays[RP_DECODED]), RP_MEM(arrays[RP_PATHS]),
                                     RP_MEM(arrays[RP_ENTERING]), RP_MEM(cl->buffers[RP_TWIDDLES]),
                                     {sizeof seed, &seed}, RP_INT(m->local_levels))));
    RP_TRY(rp_cl_check(clEnqueueMarkerWithWaitList(cl->queue, 0, NULL, &consumed),
                       "setting a marker"));
    rp_cl_replace_event(&port->uploaded, NULL);
    rp_cl_replace_event(&port->consumed, consumed);
    return rp_cl_check(clFlush(cl->queue), "flushing");
}

rephase_status rp_cl_start(rp_store *store, int worker, int64_t first) {
    const rp_cl_store *s = (rp_cl_store *)store;
    rp_cl_lock();
    const rephase_status status = start(s, &s->ports[worker], first);
    rp_cl_unlock();
    return status;
}

static rephase_status sweep(const rp_cl_store *s, int64_t first, int rows, const rp_step *step) {
    rp_cl *cl = s->cl;
    const bool in_place = step->scheme == REPHASE_SCHEME_MULTICOLOR;
    const int colors = in_place ? cl->model->stencil.reach + 1 : 1;
    const int parity = step->scheme == REPHASE_SCHEME_CHECKERBOARD ? step->parity : RP_NONE;
    const int64_t floats = cl->model->record.pitch * (2LL * colors + 3);
    for (int color = colors - 1; color >= 0; color--)
        RP_TRY(rp_cl_launch(cl, in_place ? RP_SWEEP_COLOR : RP_SWEEP_APART, rows / colors, floats,
                            RP_ARGUMENTS(RP_STORE(s, first, rows), RP_MEM(cl->buffers[RP_WEIGHTS]),
                                         RP_INT(step->plane), RP_INT(in_place ? color : parity),
                                         RP_FLOAT(step->threshold), RP_FLOAT(step->relaxation))));
    return REPHASE_OK;
}

/* RP_SPECTRA = the source's spectra, and then the step's work on them. */
static rephase_status analyze(const rp_cl_store *s, int64_t first, int rows, int plan,
                              const rp_step *step) {
    rp_cl *cl = s->cl;
    const rp_geometry *g = cl->model->geometry;
    const bool measures = step->operation == RP_MEASURE;
    RP_TRY(rp_cl_launch(cl, RP_CUT_FRAMES, rows, g->n_fft + 2LL * g->hop,
                        RP_ARGUMENTS(RP_STORE(s, first, rows), FRAMES(cl),
                                     RP_MEM(cl->buffers[RP_WINDOWS]), RP_INT(step->source),
                                     RP_INT(step->previous), RP_FLOAT(step->momentum))));
    RP_TRY(rp_cl_transform(cl, plan, false));
    const cl_float8 rule = {{step->gain, step->self, step->fit.pull, step->fit.overshoot,
                             step->beta, step->trust.least, step->trust.linear, step->trust.cubic}};
    return rp_cl_launch(
        cl, measures ? RP_MEASURE_ROWS : RP_PROJECT_BINS, rows / 2,
        (int64_t)g->n_fft * (5 + (cl->model->mel != NULL) + 4 * rp_has_memory(cl->model)),
        RP_ARGUMENTS(RP_STORE(s, first, rows), SPECTRA(cl), FRAMES(cl),
                     RP_MEM(cl->buffers[RP_FOUND]), MEL_TABLES(cl), RP_INT(step->plane),
                     RP_INT(step->operation), {sizeof rule, &rule}, RP_INT(step->remembers),
                     RP_INT(step->keep)));
}

/* RP_FRAMES = the inverse FFTs of a plane. */
static rephase_status invert_plane(const rp_cl_store *s, int64_t first, int rows, int plan,
                                   int plane) {
    rp_cl *cl = s->cl;
    const int64_t floats = 4LL * cl->model->geometry->n_fft;
    if (cl->layout.own_fft)
        return rp_cl_launch(cl, RP_INVERT_BINS, rows / 2, floats,
                            RP_ARGUMENTS(RP_STORE(s, first, rows), FRAMES(cl),
                                         RP_MEM(cl->buffers[RP_TWIDDLES]), RP_INT(plane)));
    RP_TRY(rp_cl_launch(cl, RP_GATHER_BINS, rows / 2, floats,
                        RP_ARGUMENTS(RP_STORE(s, first, rows), SPECTRA(cl), RP_INT(plane))));
    return rp_cl_transform(cl, plan, true);
}

/* As many rows as one batch of the plan holds. */
static rephase_status transform(const rp_cl_store *s, int64_t first, int rows, int plan,
                                const rp_step *step) {
    rp_cl *cl = s->cl;
    const rp_geometry *g = cl->model->geometry;
    if (step->operation == RP_SYNTHESIZE) {
        RP_TRY(invert_plane(s, first, rows, plan, step->plane));
    } else {
        RP_TRY(analyze(s, first, rows, plan, step));
        if (step->target == RP_NONE)
            return REPHASE_OK;
        RP_TRY(rp_cl_transform(cl, plan, true));
    }
    return rp_cl_launch(cl, RP_OVERLAP_ADD, rows + g->overlap - 1, g->win_length + g->hop,
                        RP_ARGUMENTS(RP_STORE(s, first, rows), FRAMES(cl),
                                     RP_MEM(cl->buffers[RP_WINDOWS]), RP_INT(step->target),
                                     RP_FLOAT(step->floor)));
}

static rephase_status fill(const rp_cl_store *s, int64_t first, int rows, const rp_step *step) {
    rp_cl *cl = s->cl;
    const rp_fill *f = cl->model->fill;
    const cl_ulong seed = rp_hash(cl->model->seed);
    return rp_cl_launch(cl, RP_FILL_BINS, rows, 2LL * (f->end - f->first),
                        RP_ARGUMENTS(RP_STORE(s, first, rows), RP_MEM(cl->buffers[RP_AVERAGES]),
                                     RP_INT(step->plane), RP_INT(f->first), RP_INT(f->end),
                                     {sizeof(cl_int4), f->bands}, RP_FLOAT(f->silent),
                                     {sizeof seed, &seed}));
}

static rephase_status enqueue(const rp_cl_store *s, int64_t first, int rows, const rp_step *step) {
    const rp_cl *cl = s->cl;
    if (step->operation == RP_SWEEP)
        return sweep(s, first, rows, step);
    if (step->operation == RP_SOLVE_ENDS)
        return rp_cl_solve_ends(s, first, rows, step);
    if (step->operation == RP_FILL)
        return fill(s, first, rows, step);
    if (step->operation >= RP_COMPARE)
        return rp_cl_group_step(s, first, rows, step);
    for (int done = 0; done < rows;) {
        const int plan = rp_cl_pick_plan(cl, (rows - done) / 2);
        const int now =
            RP_MIN(rows - done, 2 * (cl->layout.with_clfft ? cl->fft.batches[plan] : cl->pairs));
        RP_TRY(transform(s, first + done, now, plan, step));
        done += now;
    }
    return REPHASE_OK;
}

rephase_status rp_cl_run(rp_store *store, int worker, int64_t first, int rows,
                         const rp_step *step) {
    (void)worker;
    rp_cl_lock();
    const rp_cl_store *s = (rp_cl_store *)store;
    rephase_status status = enqueue(s, first, rows, step);
    if (status == REPHASE_OK)
        status = rp_cl_check(clFlush(s->cl->queue), "flushing");
    rp_cl_unlock();
    return status;
}
