/* The launches that each operation becomes:
 *
 *   the start      decode, and predict if the model has the network; for a downmix, pool instead;
 *                  with PGHI find_paths, compose_paths and carry_angles; start_rows
 *   RP_SWEEP       sweep_color for each color, or sweep_apart
 *   RP_SYNTHESIZE  invert_bins, or gather_bins and an inverse FFT; overlap_add
 *   analyses       cut_frames, an FFT, project or measure; with a target signal also an inverse
 *                  FFT and overlap_add
 *   RP_FILL        fill_bins
 *
 * The others are in ends.c and group.c. All static functions here need the lock. */
#include "steps.h"

#include "ends.h"
#include "fft.h"
#include "group.h"

#include <assert.h>

/* The arguments for the lists of parameters that have the same names in kernels/. */
#define MEL_TABLES(cl)                                                                             \
    RP_MEM((cl)->buffers[RP_SPANS]), RP_MEM((cl)->buffers[RP_AVERAGES]),                           \
        RP_MEM((cl)->buffers[RP_COVERS])
#define FRAMES(cl) RP_MEM((cl)->buffers[RP_FRAMES_RE]), RP_MEM((cl)->buffers[RP_FRAMES_IM])
#define SPECTRA(cl) RP_MEM((cl)->buffers[RP_SPECTRA_RE]), RP_MEM((cl)->buffers[RP_SPECTRA_IM])

/* Decodes the port's range, with its margins, into RP_DECODED and RP_LOGS. */
static rephase_status decode(const rp_cl_store *store, const rp_cl_port *port) {
    rp_cl *cl = store->cl;
    const rp_model *model = cl->model;
    const rp_codec *codec = model->codec;
    const rephase_encoding *encoding = &codec->encoding;
    /* In the order of the names from BOTTOM to PLAIN in kernels/decode.cl. */
    const cl_float8 form = {{(float)encoding->range[0], (float)encoding->range[1], codec->slope,
                             codec->log2_per_unit, (float)encoding->ref_db, codec->power,
                             (float)encoding->mel_power, codec->plain}};
    const int count = port->staging.count;
    RP_TRY(rp_cl_launch(
        cl, RP_DECODE, (int)rp_staged_rows(model, count),
        codec->rows + model->record.pitch * (store->arrays[RP_LOGS] ? 2 : 1),
        RP_ARGUMENTS(RP_MEM(port->payloads[RP_VALUES].device), RP_INT(count),
                     RP_MEM(store->arrays[RP_DECODED]), RP_MEM(store->arrays[RP_LOGS]),
                     RP_MEM(cl->buffers[RP_DECODING]), RP_VARIABLE(form), MEL_TABLES(cl))));
    if (!rp_predicts_detail(model))
        return REPHASE_OK;
    /* PGHI needs the row on each side too. */
    return rp_cl_launch(cl, RP_PREDICT, count + 2, 2LL * rp_cl_decoded_of(model).size,
                        RP_ARGUMENTS(RP_MEM(port->payloads[RP_VALUES].device),
                                     RP_MEM(store->arrays[RP_DECODED]),
                                     RP_MEM(store->arrays[RP_LOGS]),
                                     RP_MEM(cl->buffers[RP_NETWORK]), MEL_TABLES(cl)));
}

/* PGHI's three passes, from RP_LOGS to RP_PATHS and RP_ENTERING (kernels/pghi.cl). */
static rephase_status find_angles(const rp_cl_store *store, const rp_cl_port *port) {
    rp_cl *cl = store->cl;
    const cl_mem *arrays = store->arrays;
    const int64_t bins = cl->model->geometry->bins;
    const int count = port->staging.count;
    const int blocks = (count + RP_PATH_BLOCK - 1) / RP_PATH_BLOCK;
    RP_TRY(
        rp_cl_launch(cl, RP_FIND_PATHS, count, 3 * bins,
                     RP_ARGUMENTS(RP_MEM(port->payloads[RP_VALUES].device), RP_MEM(arrays[RP_LOGS]),
                                  RP_MEM(arrays[RP_PATHS]), RP_MEM(arrays[RP_PATH_SCRATCH]),
                                  RP_VARIABLE(cl->pghi_gains), RP_VARIABLE(cl->pghi_rotation))));
    RP_TRY(rp_cl_launch(cl, RP_COMPOSE_PATHS, blocks, 4 * bins * RP_PATH_BLOCK,
                        RP_ARGUMENTS(RP_MEM(arrays[RP_PATHS]), RP_INT(count))));
    return rp_cl_launch(cl, RP_CARRY_ANGLES, 1, 4 * bins * blocks,
                        RP_ARGUMENTS(RP_MEM(arrays[RP_PATHS]), RP_INT(count),
                                     RP_MEM(arrays[RP_ENTERING]), RP_MEM(arrays[RP_CARRIED])));
}

static rephase_status start(const rp_cl_store *store, rp_cl_port *port, int64_t first) {
    rp_cl *cl = store->cl;
    const rp_model *model = cl->model;
    const cl_mem *arrays = store->arrays;
    const cl_ulong seed = rp_hash(model->seed);
    const int count = port->staging.count;
    cl_event consumed = NULL;
    assert(port->uploaded); /* `load` came first */
    rp_cl_note_ends(store, &port->staging, first);
    RP_TRY(rp_cl_check(clEnqueueBarrierWithWaitList(cl->queue, 1, &port->uploaded, NULL),
                       "awaiting an upload"));
    if (store->size.members)
        RP_TRY(rp_cl_pool(store, port, first));
    else
        RP_TRY(decode(store, port));
    if (arrays[RP_PATHS])
        RP_TRY(find_angles(store, port));
    RP_TRY(rp_cl_launch(
        cl, RP_START_ROWS, count, model->record.pitch * (arrays[RP_PATHS] ? 6LL : 4LL),
        RP_ARGUMENTS(RP_STORE(store, first, count), RP_MEM(port->payloads[RP_VALUES].device),
                     RP_MEM(port->payloads[RP_PHASE].device), RP_MEM(arrays[RP_DECODED]),
                     RP_MEM(arrays[RP_PATHS]), RP_MEM(arrays[RP_ENTERING]),
                     RP_MEM(cl->buffers[RP_TWIDDLES]), RP_VARIABLE(seed),
                     RP_INT(model->local_levels))));
    RP_TRY(rp_cl_check(clEnqueueMarkerWithWaitList(cl->queue, 0, NULL, &consumed),
                       "setting a marker"));
    rp_cl_replace_event(&port->uploaded, NULL); /* `consumed` comes after it */
    rp_cl_replace_event(&port->consumed, consumed);
    return rp_cl_check(clFlush(cl->queue), "flushing");
}

rephase_status rp_cl_start(rp_store *handle, int worker, int64_t first) {
    const rp_cl_store *store = (rp_cl_store *)handle;
    rp_cl_lock();
    const rephase_status status = start(store, rp_cl_port_of(store, worker), first);
    rp_cl_unlock();
    return status;
}

/* The multicolor scheme works in place, so frames that read each other must not be in one
 * launch: each launch takes one color, which is every (reach + 1)th frame. The other schemes
 * write to the other plane, in one launch. */
static rephase_status sweep(const rp_cl_store *store, int64_t first, int rows,
                            const rp_step *step) {
    rp_cl *cl = store->cl;
    const bool in_place = step->scheme == REPHASE_SCHEME_MULTICOLOR;
    const int colors = in_place ? cl->model->stencil.reach + 1 : 1;
    const int parity = step->scheme == REPHASE_SCHEME_CHECKERBOARD ? step->parity : RP_NONE;
    const int64_t floats = cl->model->record.pitch * (2LL * colors + 3);
    assert(rows % colors == 0);
    for (int color = colors - 1; color >= 0; color--)
        RP_TRY(
            rp_cl_launch(cl, in_place ? RP_SWEEP_COLOR : RP_SWEEP_APART, rows / colors, floats,
                         RP_ARGUMENTS(RP_STORE(store, first, rows), RP_MEM(cl->buffers[RP_WEIGHTS]),
                                      RP_INT(step->plane), RP_INT(in_place ? color : parity),
                                      RP_FLOAT(step->threshold), RP_FLOAT(step->relaxation))));
    return REPHASE_OK;
}

/* Sets RP_SPECTRA to the STFT of the step's source, and applies the step to it. Unless the step
 * only measures, RP_SPECTRA then holds the bins to synthesise from. */
static rephase_status analyze(const rp_cl_store *store, int64_t first, int rows, int plan,
                              const rp_step *step) {
    rp_cl *cl = store->cl;
    const rp_geometry *g = cl->model->geometry;
    const bool measures = step->operation == RP_MEASURE;
    RP_TRY(rp_cl_launch(cl, RP_CUT_FRAMES, rows, g->n_fft + 2LL * g->hop,
                        RP_ARGUMENTS(RP_STORE(store, first, rows), FRAMES(cl),
                                     RP_MEM(cl->buffers[RP_WINDOWS]), RP_INT(step->source),
                                     RP_INT(step->previous), RP_FLOAT(step->momentum))));
    RP_TRY(rp_cl_transform(cl, plan, false));
    const int floats_per_point = 5 + (cl->model->mel ? 1 : 0) + (rp_has_memory(cl->model) ? 4 : 0);
    /* In the order of the names from GAIN to CUBIC in kernels/project.cl. */
    const cl_float8 rule = {{step->gain, step->self, step->fit.pull, step->fit.overshoot,
                             step->beta, step->trust.least, step->trust.linear, step->trust.cubic}};
    return rp_cl_launch(cl, measures ? RP_MEASURE_ROWS : RP_PROJECT_BINS, rows / 2,
                        (int64_t)g->n_fft * floats_per_point,
                        RP_ARGUMENTS(RP_STORE(store, first, rows), SPECTRA(cl), FRAMES(cl),
                                     RP_MEM(cl->buffers[RP_FOUND]), MEL_TABLES(cl),
                                     RP_INT(step->plane), RP_INT(step->operation),
                                     RP_VARIABLE(rule), RP_INT(step->remembers), RP_INT(step->keep),
                                     RP_INT(step->holds_noise), RP_FLOAT(step->fit.nudge),
                                     RP_MEM(cl->buffers[RP_TWIDDLES])));
}

/* Sets RP_FRAMES to the inverse FFTs of the rows of a plane. */
static rephase_status invert_plane(const rp_cl_store *store, int64_t first, int rows, int plan,
                                   int plane) {
    rp_cl *cl = store->cl;
    const int64_t floats = 4LL * cl->model->geometry->n_fft;
    if (cl->layout.own_fft)
        return rp_cl_launch(cl, RP_INVERT_BINS, rows / 2, floats,
                            RP_ARGUMENTS(RP_STORE(store, first, rows), FRAMES(cl),
                                         RP_MEM(cl->buffers[RP_TWIDDLES]), RP_INT(plane)));
    RP_TRY(rp_cl_launch(cl, RP_GATHER_BINS, rows / 2, floats,
                        RP_ARGUMENTS(RP_STORE(store, first, rows), SPECTRA(cl), RP_INT(plane))));
    return rp_cl_transform(cl, plan, true);
}

/* Runs a synthesis or an analysis on no more rows than one batch of the plan holds. */
static rephase_status transform(const rp_cl_store *store, int64_t first, int rows, int plan,
                                const rp_step *step) {
    rp_cl *cl = store->cl;
    const rp_geometry *g = cl->model->geometry;
    if (step->operation == RP_SYNTHESIZE) {
        RP_TRY(invert_plane(store, first, rows, plan, step->plane));
    } else {
        RP_TRY(analyze(store, first, rows, plan, step));
        if (step->target == RP_NONE)
            return REPHASE_OK;
        RP_TRY(rp_cl_transform(cl, plan, true));
    }
    return rp_cl_launch(cl, RP_OVERLAP_ADD, rows + g->overlap - 1, g->win_length + g->hop,
                        RP_ARGUMENTS(RP_STORE(store, first, rows), FRAMES(cl),
                                     RP_MEM(cl->buffers[RP_WINDOWS]), RP_INT(step->target),
                                     RP_FLOAT(step->floor)));
}

static rephase_status fill_bins(const rp_cl_store *store, int64_t first, int rows,
                                const rp_step *step) {
    rp_cl *cl = store->cl;
    const rp_fill *fill = cl->model->fill;
    const cl_int4 top_bands = {{fill->bands[0], fill->bands[1], fill->bands[2], fill->bands[3]}};
    const cl_ulong seed = rp_hash(cl->model->seed);
    return rp_cl_launch(cl, RP_FILL_BINS, rows, 2LL * (fill->end - fill->first),
                        RP_ARGUMENTS(RP_STORE(store, first, rows), RP_MEM(cl->buffers[RP_AVERAGES]),
                                     RP_INT(step->plane), RP_INT(fill->first), RP_INT(fill->end),
                                     RP_VARIABLE(top_bands), RP_FLOAT(fill->silent),
                                     RP_VARIABLE(seed)));
}

/* Runs a synthesis or an analysis on a range, in batches that fit the FFT's buffers. */
static rephase_status transform_in_batches(const rp_cl_store *store, int64_t first, int rows,
                                           const rp_step *step) {
    const rp_cl *cl = store->cl;
    /* Rows share an FFT in pairs. The capacity is even too, so the ring's end never parts a
     * pair. */
    assert(first % 2 == 0 && rows % 2 == 0);
    int done = 0;
    while (done < rows) {
        const int plan = rp_cl_pick_plan(cl, (rows - done) / 2);
        const int pairs = cl->layout.with_clfft ? cl->fft.batches[plan] : cl->pairs;
        const int batch_rows = RP_MIN(rows - done, 2 * pairs);
        RP_TRY(transform(store, first + done, batch_rows, plan, step));
        done += batch_rows;
    }
    return REPHASE_OK;
}

static rephase_status enqueue(const rp_cl_store *store, int64_t first, int rows,
                              const rp_step *step) {
    switch (step->operation) {
    case RP_SWEEP:
        return sweep(store, first, rows, step);
    case RP_SOLVE_ENDS:
        return rp_cl_solve_ends(store, first, rows, step);
    case RP_FILL:
        return fill_bins(store, first, rows, step);
    case RP_COMPARE:
    case RP_ADOPT:
    case RP_MIX:
    case RP_SHARE:
        return rp_cl_group_step(store, first, rows, step);
    default:
        assert(step->operation == RP_SYNTHESIZE || rp_analyzes(step->operation));
        return transform_in_batches(store, first, rows, step);
    }
}

rephase_status rp_cl_run(rp_store *handle, int worker, int64_t first, int rows,
                         const rp_step *step) {
    (void)worker;
    const rp_cl_store *store = (rp_cl_store *)handle;
    assert(first >= 0 && rows <= store->size.chunk);
    rp_cl_lock();
    rephase_status status = enqueue(store, first, rows, step);
    if (status == REPHASE_OK)
        status = rp_cl_check(clFlush(store->cl->queue), "flushing");
    rp_cl_unlock();
    return status;
}
