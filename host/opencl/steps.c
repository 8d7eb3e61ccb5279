/* The launches that each operation becomes:
 *
 *   the start      decode, and predict if the model has the network; for a downmix, pool instead;
 *                  with PGHI find_paths, compose_paths, join_blocks and carry_angles; start_rows
 *   RP_SWEEP       sweep_in_place, twice or for each color; or sweep_apart
 *   RP_FILL        fill_bins
 *
 * The others are in transforms.c, ends.c and group.c. All static functions here need the lock. */
#include "steps.h"

#include "ends.h"
#include "group.h"
#include "transforms.h"

#include <assert.h>

/* A sweep's work-groups walk along runs of frames (kernels/sweep.cl). There are this many runs for
 * each compute unit: enough to keep the memory busy, and so few that their rows stay in cache. */
enum { RUNS_PER_UNIT = 4 };

/* A run has at most this many sets of frames, so that a CPU's few cores finish together. */
enum { MOST_SETS_IN_RUN = 32 };

/* Decodes the port's range, with its margins, into RP_DECODED and RP_LOGS. */
static rephase_status decode(const rp_cl_store *store, const rp_cl_port *port) {
    rp_cl *cl = store->cl;
    const rp_model *model = cl->model;
    const rp_codec *codec = model->codec;
    const rephase_encoding *encoding = &codec->encoding;
    const rp_cl_encoding form = {.bottom = (float)encoding->range[0],
                                 .top = (float)encoding->range[1],
                                 .slope = codec->slope,
                                 .log2_per_unit = codec->log2_per_unit,
                                 .ref_db = (float)encoding->ref_db,
                                 .power = codec->power,
                                 .mel_power = (float)encoding->mel_power,
                                 .plain = codec->plain,
                                 .is_log1p = encoding->scale == REPHASE_SCALE_LOG1P};
    const int count = port->staging.count;
    RP_TRY(
        rp_cl_launch(cl, RP_DECODE, (int)rp_staged_rows(model, count),
                     codec->rows + model->record.pitch * (store->arrays[RP_LOGS] ? 2 : 1),
                     RP_ARGUMENTS(RP_MEM(port->payloads[RP_VALUES].device), RP_INT(count),
                                  RP_MEM(store->arrays[RP_DECODED]), RP_MEM(store->arrays[RP_LOGS]),
                                  RP_MEM(cl->buffers[RP_DECODING]), RP_VARIABLE(form),
                                  RP_MEM(cl->buffers[RP_MEL_TABLES]))));
    if (!rp_predicts_detail(model))
        return REPHASE_OK;
    /* PGHI needs the row on each side too. */
    return rp_cl_launch(
        cl, RP_PREDICT, count + 2, 2LL * rp_cl_decoded_size(model),
        RP_ARGUMENTS(RP_MEM(port->payloads[RP_VALUES].device), RP_MEM(store->arrays[RP_DECODED]),
                     RP_MEM(store->arrays[RP_LOGS]), RP_MEM(cl->buffers[RP_NETWORK]),
                     RP_MEM(cl->buffers[RP_MEL_TABLES])));
}

/* PGHI's passes, from RP_LOGS to RP_PATHS and RP_ENTERING (kernels/pghi.cl). */
static rephase_status find_angles(const rp_cl_store *store, const rp_cl_port *port) {
    rp_cl *cl = store->cl;
    const cl_mem *arrays = store->arrays;
    const int64_t bins = cl->model->geometry->bins;
    const int count = port->staging.count;
    const int blocks = (count + RP_PATH_BLOCK - 1) / RP_PATH_BLOCK;
    const int tiers = (blocks + RP_PATH_TIER - 1) / RP_PATH_TIER;
    RP_TRY(rp_cl_launch(cl, RP_FIND_PATHS, count, 3 * bins,
                        RP_ARGUMENTS(RP_MEM(port->payloads[RP_VALUES].device),
                                     RP_MEM(arrays[RP_LOGS]), RP_MEM(arrays[RP_PATHS]),
                                     RP_MEM(arrays[RP_PATH_SCRATCH]), RP_VARIABLE(cl->pghi))));
    RP_TRY(rp_cl_launch(cl, RP_COMPOSE_PATHS, blocks, 4 * bins * RP_PATH_BLOCK,
                        RP_ARGUMENTS(RP_MEM(arrays[RP_PATHS]), RP_INT(count))));
    RP_TRY(
        rp_cl_launch(cl, RP_JOIN_BLOCKS, tiers, 2 * bins * RP_PATH_TIER,
                     RP_ARGUMENTS(RP_MEM(arrays[RP_PATHS]), RP_INT(count), RP_MEM(arrays[RP_TIERS]),
                                  RP_MEM(arrays[RP_ENTERING]), RP_MEM(arrays[RP_CARRIED]))));
    return rp_cl_launch(cl, RP_CARRY_ANGLES, blocks, 3 * bins,
                        RP_ARGUMENTS(RP_MEM(arrays[RP_PATHS]), RP_INT(count),
                                     RP_MEM(arrays[RP_TIERS]), RP_MEM(arrays[RP_ENTERING]),
                                     RP_MEM(arrays[RP_CARRIED])));
}

static rephase_status start(const rp_cl_store *store, rp_cl_port *port, int64_t first) {
    rp_cl *cl = store->cl;
    const rp_model *model = cl->model;
    const cl_mem *arrays = store->arrays;
    const cl_ulong seed = rp_hash(model->seed);
    const int count = port->staging.count;
    const rp_cl_range range = rp_cl_range_of(store, first, count);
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
        RP_ARGUMENTS(
            RP_MEM(arrays[RP_ROWS]), RP_MEM(arrays[RP_MAGNITUDES]), RP_MEM(arrays[RP_LEVELS]),
            RP_MEM(arrays[RP_PLANES]), RP_MEM(arrays[RP_NOTES]), RP_VARIABLE(range),
            RP_MEM(port->payloads[RP_VALUES].device), RP_MEM(port->payloads[RP_PHASE].device),
            RP_MEM(arrays[RP_DECODED]), RP_MEM(arrays[RP_PATHS]), RP_MEM(arrays[RP_ENTERING]),
            RP_MEM(cl->buffers[RP_STFT_TABLES]), RP_VARIABLE(seed), RP_INT(model->local_levels))));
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

/* Launches either of the sweeps' kernels, which differ only in their last argument. Each group
 * updates about `frames` frames. */
static rephase_status launch_sweep(const rp_cl_store *store, rp_cl_kernel kernel, int groups,
                                   int frames, rp_cl_range range, const rp_step *step,
                                   rp_cl_argument last) {
    rp_cl *cl = store->cl;
    const cl_mem *arrays = store->arrays;
    const rp_cl_sweep sweep = {
        .plane = step->plane, .threshold = step->threshold, .relaxation = step->relaxation};
    /* For a profile: a frame reads its magnitudes and its complex bins, and writes those. A group
     * with only one frame also has to fetch the bins of the other colors. */
    const int others = kernel == RP_SWEEP_IN_PLACE && frames == 1 ? cl->model->stencil.reach : 0;
    const int64_t floats = (int64_t)frames * cl->model->record.pitch * (5 + 2 * others);
    return rp_cl_launch(cl, kernel, groups, floats,
                        RP_ARGUMENTS(RP_MEM(arrays[RP_ROWS]), RP_MEM(arrays[RP_MAGNITUDES]),
                                     RP_MEM(arrays[RP_LEVELS]), RP_MEM(arrays[RP_PLANES]),
                                     RP_VARIABLE(range), RP_MEM(cl->buffers[RP_WEIGHTS]),
                                     RP_VARIABLE(sweep), last));
}

/* The multicolor scheme works in place, so frames that read each other must be in one work-group,
 * or in different launches. kernels/sweep.cl explains the sets, runs and ranks. */
static rephase_status sweep_in_place(const rp_cl_store *store, rp_cl_range range,
                                     const rp_step *step) {
    const int reach = store->cl->model->stencil.reach;
    const int colors = reach + 1;
    const int sets = range.count / colors;
    const int wanted_runs = RUNS_PER_UNIT * RP_MAX(store->cl->device.about.compute_units, 1);
    const int sets_in_run = RP_MIN((sets + wanted_runs - 1) / wanted_runs, MOST_SETS_IN_RUN);
    assert(range.count % colors == 0);
    /* Runs of `reach` sets would be correct, but would leave much of the work to the second launch.
     * So a range with runs under twice that gets a launch for each color. */
    if (reach == 0 || sets_in_run < 2 * reach) {
        for (int color = reach; color >= 0; color--) {
            const rp_cl_runs one_color = {.sets = 1, .lowest_rank = color, .highest_rank = color};
            RP_TRY(launch_sweep(store, RP_SWEEP_IN_PLACE, sets, 1, range, step,
                                RP_VARIABLE(one_color)));
        }
        return REPHASE_OK;
    }
    const int runs = (sets + sets_in_run - 1) / sets_in_run;
    const int late_frames = reach * colors / 2; /* in each run */
    const rp_cl_runs most = {
        .sets = sets_in_run, .lowest_rank = reach, .highest_rank = sets_in_run + reach};
    const rp_cl_runs late = {.sets = sets_in_run, .lowest_rank = 0, .highest_rank = reach - 1};
    RP_TRY(launch_sweep(store, RP_SWEEP_IN_PLACE, runs, sets_in_run * colors - late_frames, range,
                        step, RP_VARIABLE(most)));
    return launch_sweep(store, RP_SWEEP_IN_PLACE, runs, late_frames, range, step,
                        RP_VARIABLE(late));
}

/* The other schemes write to the other plane, in one launch. */
static rephase_status sweep(const rp_cl_store *store, rp_cl_range range, const rp_step *step) {
    if (step->scheme == REPHASE_SCHEME_MULTICOLOR)
        return sweep_in_place(store, range, step);
    const int color = step->scheme == REPHASE_SCHEME_CHECKERBOARD ? step->parity : RP_NONE;
    return launch_sweep(store, RP_SWEEP_APART, range.count, 1, range, step, RP_INT(color));
}

static rephase_status fill_bins(const rp_cl_store *store, rp_cl_range range, const rp_step *step) {
    rp_cl *cl = store->cl;
    const cl_mem *arrays = store->arrays;
    const rp_fill *given = cl->model->fill;
    const cl_ulong seed = rp_hash(cl->model->seed);
    rp_cl_fill fill = {
        .plane = step->plane, .first = given->first, .end = given->end, .silent = given->silent};
    _Static_assert(sizeof fill.bands == sizeof given->bands, "fill_bins reads four bands");
    memcpy(fill.bands, given->bands, sizeof fill.bands);
    return rp_cl_launch(cl, RP_FILL_BINS, range.count, 2LL * (fill.end - fill.first),
                        RP_ARGUMENTS(RP_MEM(arrays[RP_ROWS]), RP_MEM(arrays[RP_PLANES]),
                                     RP_MEM(arrays[RP_NOTES]), RP_VARIABLE(range),
                                     RP_MEM(cl->buffers[RP_MEL_TABLES]), RP_VARIABLE(fill),
                                     RP_VARIABLE(seed)));
}

static rephase_status enqueue(const rp_cl_store *store, int64_t first, int rows,
                              const rp_step *step) {
    switch (step->operation) {
    case RP_SWEEP:
        return sweep(store, rp_cl_range_of(store, first, rows), step);
    case RP_SOLVE_ENDS:
        return rp_cl_solve_ends(store, first, rows, step);
    case RP_FILL:
        return fill_bins(store, rp_cl_range_of(store, first, rows), step);
    case RP_COMPARE:
    case RP_ADOPT:
    case RP_MIX:
    case RP_SHARE:
        return rp_cl_group_step(store, first, rows, step);
    default:
        assert(step->operation == RP_SYNTHESIZE || rp_analyzes(step->operation));
        return rp_cl_transform_rows(store, first, rows, step);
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
