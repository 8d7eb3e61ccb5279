/* The launches that each step becomes:
 *
 *                  with the kernels' own FFT    with clFFT
 *   RP_SYNTHESIZE  invert_frames                gather_bins, an inverse FFT
 *   RP_MEASURE     measure_frames               cut_frames, an FFT, measure_spectra
 *   the others     project_frames               cut_frames, an FFT, project_spectra, an inverse FFT
 *
 * If the step has a target signal, overlap_add follows. */
#include "transforms.h"

#include "fft.h"

#include <assert.h>

static rp_cl_analysis analysis_of(const rp_step *step) {
    return (rp_cl_analysis){.operation = step->operation,
                            .plane = step->plane,
                            .source = step->source,
                            .previous = step->previous,
                            .gain = step->gain,
                            .momentum = step->momentum,
                            .self = step->self,
                            .beta = step->beta,
                            .pull = step->fit.pull,
                            .overshoot = step->fit.overshoot,
                            .nudge = step->fit.nudge,
                            .least_trust = step->trust.least,
                            .linear_trust = step->trust.linear,
                            .cubic_trust = step->trust.cubic,
                            .holds_noise = step->holds_noise,
                            .keep = step->keep,
                            .remembers = step->remembers};
}

/* About how many floats of the ring an analysis reads and writes for each row, but for signals. */
static int64_t floats_constrained(const rp_model *model, const rp_step *step) {
    const bool has_memory = step->operation == RP_REFLECT || step->operation == RP_REFINE;
    const int arrays = 1 + (has_memory ? 4 : 0) + (step->keep ? 2 : 0);
    return (int64_t)arrays * model->geometry->bins + 2LL * rp_cl_network_bins(model);
}

/* Launches one of the four kernels that analyse, which begin with the same arguments. `last` has
 * their other three, of which measure_frames takes only the first. */
static rephase_status launch_analysis(const rp_cl_store *store, rp_cl_kernel kernel, int groups,
                                      int64_t floats, rp_cl_range range, const rp_step *step,
                                      const rp_cl_argument last[3]) {
    rp_cl *cl = store->cl;
    const cl_mem *arrays = store->arrays;
    const rp_cl_analysis analysis = analysis_of(step);
    return rp_cl_launch(cl, kernel, groups, floats,
                        RP_ARGUMENTS(RP_MEM(arrays[RP_ROWS]), RP_MEM(arrays[RP_MAGNITUDES]),
                                     RP_MEM(arrays[RP_LEVELS]), RP_MEM(arrays[RP_PLANES]),
                                     RP_MEM(arrays[RP_NOTES]), RP_VARIABLE(range),
                                     RP_MEM(cl->buffers[RP_STFT_TABLES]),
                                     RP_MEM(cl->buffers[RP_MEL_TABLES]), RP_VARIABLE(analysis),
                                     last[0], last[1], last[2]));
}

/* All of a step but the overlap-add, in one launch. */
static rephase_status use_own_fft(const rp_cl_store *store, rp_cl_range range,
                                  const rp_step *step) {
    rp_cl *cl = store->cl;
    const rp_geometry *g = cl->model->geometry;
    const rp_cl_argument even_frames = RP_MEM(cl->buffers[RP_FRAMES_RE]);
    const rp_cl_argument odd_frames = RP_MEM(cl->buffers[RP_FRAMES_IM]);
    const rp_cl_argument signals = RP_MEM(store->arrays[RP_SIGNALS]);
    if (step->operation == RP_SYNTHESIZE)
        return rp_cl_launch(cl, RP_INVERT_FRAMES, range.count, 2LL * g->n_fft,
                            RP_ARGUMENTS(RP_MEM(store->arrays[RP_PLANES]), RP_VARIABLE(range),
                                         even_frames, odd_frames,
                                         RP_MEM(cl->buffers[RP_STFT_TABLES]), RP_INT(step->plane)));
    const int64_t floats = 2LL * g->hop + floats_constrained(cl->model, step) + g->n_fft;
    if (step->operation == RP_MEASURE)
        return launch_analysis(store, RP_MEASURE_FRAMES, range.count, floats, range, step,
                               (const rp_cl_argument[3]){signals});
    return launch_analysis(store, RP_PROJECT_FRAMES, range.count, floats, range, step,
                           RP_ARGUMENTS(signals, even_frames, odd_frames));
}

/* Sets RP_SPECTRA to the STFT of the step's source, and applies the step to it. */
static rephase_status analyze_in_batch(const rp_cl_store *store, rp_cl_range range, int plan,
                                       const rp_step *step) {
    rp_cl *cl = store->cl;
    const cl_mem *buffers = cl->buffers;
    const rp_geometry *g = cl->model->geometry;
    const rp_cl_analysis analysis = analysis_of(step);
    RP_TRY(rp_cl_launch(
        cl, RP_CUT_FRAMES, range.count, g->n_fft + 2LL * g->hop,
        RP_ARGUMENTS(RP_MEM(store->arrays[RP_ROWS]), RP_MEM(store->arrays[RP_SIGNALS]),
                     RP_VARIABLE(range), RP_MEM(buffers[RP_STFT_TABLES]), RP_VARIABLE(analysis),
                     RP_MEM(buffers[RP_FRAMES_RE]), RP_MEM(buffers[RP_FRAMES_IM]))));
    RP_TRY(rp_cl_transform(cl, plan, false));
    const rp_cl_kernel kernel =
        step->operation == RP_MEASURE ? RP_MEASURE_SPECTRA : RP_PROJECT_SPECTRA;
    const int64_t floats = 2 * (2LL * g->n_fft + floats_constrained(cl->model, step));
    return launch_analysis(store, kernel, range.count / 2, floats, range, step,
                           RP_ARGUMENTS(RP_MEM(buffers[RP_WORK]), RP_MEM(buffers[RP_SPECTRA_RE]),
                                        RP_MEM(buffers[RP_SPECTRA_IM])));
}

/* All of a step but the overlap-add, on no more rows than one batch of the plan holds. */
static rephase_status use_clfft(const rp_cl_store *store, rp_cl_range range, int plan,
                                const rp_step *step) {
    rp_cl *cl = store->cl;
    if (step->operation == RP_SYNTHESIZE)
        RP_TRY(rp_cl_launch(cl, RP_GATHER_BINS, range.count / 2, 4LL * cl->model->geometry->n_fft,
                            RP_ARGUMENTS(RP_MEM(store->arrays[RP_PLANES]), RP_VARIABLE(range),
                                         RP_MEM(cl->buffers[RP_SPECTRA_RE]),
                                         RP_MEM(cl->buffers[RP_SPECTRA_IM]), RP_INT(step->plane))));
    else
        RP_TRY(analyze_in_batch(store, range, plan, step));
    return step->target == RP_NONE ? REPHASE_OK : rp_cl_transform(cl, plan, true);
}

static rephase_status overlap_add(const rp_cl_store *store, rp_cl_range range,
                                  const rp_step *step) {
    rp_cl *cl = store->cl;
    const rp_geometry *g = cl->model->geometry;
    return rp_cl_launch(
        cl, RP_OVERLAP_ADD, range.count + g->overlap - 1, g->win_length + g->hop,
        RP_ARGUMENTS(RP_MEM(store->arrays[RP_ROWS]), RP_MEM(store->arrays[RP_SIGNALS]),
                     RP_VARIABLE(range), RP_MEM(cl->buffers[RP_FRAMES_RE]),
                     RP_MEM(cl->buffers[RP_FRAMES_IM]), RP_MEM(cl->buffers[RP_STFT_TABLES]),
                     RP_INT(step->target), RP_FLOAT(step->floor)));
}

/* It goes in batches that fit the FFT's buffers. */
rephase_status rp_cl_transform_rows(const rp_cl_store *store, int64_t first, int rows,
                                    const rp_step *step) {
    const rp_cl *cl = store->cl;
    const bool own_fft = cl->layout.own_fft;
    /* In clFFT, rows share a transform in pairs. The capacity is even too, so the ring's end never
     * parts a pair. */
    assert(first % 2 == 0 && rows % 2 == 0);
    int done = 0;
    while (done < rows) {
        const int plan = rp_cl_pick_plan(cl, (rows - done) / 2);
        const int pairs = own_fft ? cl->pairs : cl->fft.batches[plan];
        const rp_cl_range range =
            rp_cl_range_of(store, first + done, RP_MIN(rows - done, 2 * pairs));
        RP_TRY(own_fft ? use_own_fft(store, range, step) : use_clfft(store, range, plan, step));
        if (step->target != RP_NONE)
            RP_TRY(overlap_add(store, range, step));
        done += range.count;
    }
    return REPHASE_OK;
}
