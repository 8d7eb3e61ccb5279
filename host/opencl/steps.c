/* backend.h's steps as launches. Nothing here waits for the device. */
#include "store.h"

static rephase_status sweep(const rp_cl_store *s, int64_t first, int rows, const rp_step *step) {
    const rp_cl *cl = s->cl;
    const bool in_place = step->scheme == REPHASE_SCHEME_MULTICOLOR;
    const int colors = in_place ? cl->model->stencil.reach + 1 : 1;
    const int parity = step->scheme == REPHASE_SCHEME_CHECKERBOARD ? step->parity : RP_NONE;
    for (int color = colors - 1; color >= 0; color--)
        RP_TRY(rp_cl_launch(cl, in_place ? RP_SWEEP_COLOR : RP_SWEEP_APART, 1, rows / colors,
                            RP_ARGUMENTS(RP_STORE(s, first, rows), RP_MEM(cl->buffers[RP_TABLES]),
                                         RP_INT(step->plane), RP_INT(in_place ? color : parity),
                                         RP_FLOAT(step->threshold), RP_FLOAT(step->relaxation))));
    return REPHASE_OK;
}

/* RP_SPECTRA = the source's spectra, and with mel their bands. */
static rephase_status analyze(const rp_cl_store *s, int64_t first, int rows, int plan,
                              const rp_step *step) {
    const rp_cl *cl = s->cl;
    const cl_mem *buffers = cl->buffers;
    RP_TRY(rp_cl_launch(cl, RP_CUT_FRAMES, cl->model->geometry->n_fft, rows / 2,
                        RP_ARGUMENTS(RP_STORE(s, first, rows), RP_MEM(buffers[RP_FRAMES]),
                                     RP_MEM(buffers[RP_WINDOWS]), RP_INT(step->source),
                                     RP_INT(step->previous), RP_FLOAT(step->momentum))));
    RP_TRY(rp_cl_fft(cl, plan, false));
    if (!cl->model->mel)
        return REPHASE_OK;
    return rp_cl_launch(cl, RP_SUM_BANDS, cl->model->mel->bands, rows,
                        RP_ARGUMENTS(RP_STORE(s, first, rows), RP_MEM(buffers[RP_SPECTRA]),
                                     RP_MEM(buffers[RP_FOUND]), RP_MEM(buffers[RP_SPANS]),
                                     RP_MEM(buffers[RP_AVERAGES])));
}

static rephase_status project(const rp_cl_store *s, int64_t first, int rows, const rp_step *step) {
    const rp_cl *cl = s->cl;
    const cl_mem *buffers = cl->buffers;
    RP_TRY(
        rp_cl_launch(cl, RP_PROJECT_BINS, cl->model->geometry->bins, rows / 2,
                     RP_ARGUMENTS(RP_STORE(s, first, rows), RP_MEM(buffers[RP_SPECTRA]),
                                  RP_MEM(buffers[RP_FOUND]), RP_MEM(buffers[RP_SPANS]),
                                  RP_MEM(buffers[RP_SHARES]), RP_MEM(buffers[RP_COVERS]),
                                  RP_INT(step->plane), RP_FLOAT(step->self), RP_INT(step->keep))));
    return step->keep && cl->model->mel ? rp_cl_find_peaks(s, first, rows) : REPHASE_OK;
}

/* As many rows as one batch of the plan holds. */
static rephase_status transform(const rp_cl_store *s, int64_t first, int rows, int plan,
                                const rp_step *step) {
    const rp_cl *cl = s->cl;
    const rp_geometry *g = cl->model->geometry;
    const cl_mem *buffers = cl->buffers;
    if (step->operation == RP_SYNTHESIZE)
        RP_TRY(rp_cl_launch(cl, RP_GATHER_BINS, g->bins, rows / 2,
                            RP_ARGUMENTS(RP_STORE(s, first, rows), RP_MEM(buffers[RP_SPECTRA]),
                                         RP_INT(step->plane))));
    else
        RP_TRY(analyze(s, first, rows, plan, step));
    if (step->operation == RP_MEASURE)
        return rp_cl_launch(cl, RP_MEASURE_ROWS, 1, rows,
                            RP_ARGUMENTS(RP_STORE(s, first, rows), RP_MEM(buffers[RP_SPECTRA]),
                                         RP_MEM(buffers[RP_FOUND]), RP_INT(step->plane)));
    if (step->operation == RP_PROJECT)
        RP_TRY(project(s, first, rows, step));
    if (step->target == RP_NONE)
        return REPHASE_OK;
    RP_TRY(rp_cl_fft(cl, plan, true));
    return rp_cl_launch(cl, RP_OVERLAP_ADD, g->hop, rows + g->overlap - 1,
                        RP_ARGUMENTS(RP_STORE(s, first, rows), RP_MEM(buffers[RP_FRAMES]),
                                     RP_MEM(buffers[RP_WINDOWS]), RP_INT(step->target),
                                     RP_FLOAT(step->floor)));
}

static rephase_status enqueue(const rp_cl_store *s, int64_t first, int rows, const rp_step *step) {
    if (step->operation == RP_SWEEP)
        RP_TRY(sweep(s, first, rows, step));
    for (int done = 0; step->operation != RP_SWEEP && done < rows;) {
        const int plan = rp_cl_pick_plan(s->cl, (rows - done) / 2);
        const int now = RP_MIN(rows - done, 2 * s->cl->batches[plan]);
        RP_TRY(transform(s, first + done, now, plan, step));
        done += now;
    }
    return rp_cl_check(clFlush(s->cl->queue), "flushing");
}

rephase_status rp_cl_run(rp_store *store, int worker, int64_t first, int rows,
                         const rp_step *step) {
    (void)worker;
    rp_cl_lock();
    const rephase_status status = enqueue((rp_cl_store *)store, first, rows, step);
    rp_cl_unlock();
    return status;
}
