#include "layout.h"

#include "stft/fft.h"

#include <assert.h>

enum {
    SMALLEST_GROUP = 64, /* work-items, unless the device allows fewer */
    SAMPLES_EACH = 8,    /* of a frame, for a work-item */
    WAVE = 32,           /* work-items that a GPU runs in lockstep */
    GPU_LANES = 2,
    LOCAL_RESERVE = 1024, /* bytes of local memory that a driver may keep for itself */
    POINTS_IN_BANKS = 16, /* as in kernels/fft.cl */
    LINE_FLOATS = 16
};

static int count_mel_bands(const rp_model *model) {
    return model->mel ? model->mel->bands : 0;
}

bool rp_cl_analyzes(const rp_model *model) {
    for (rp_operation operation = RP_SWEEP; operation <= RP_SHARE; operation++)
        if (rp_has(model, operation) && rp_analyzes(operation))
            return true;
    return false;
}

int rp_cl_decoded_size(const rp_model *model) {
    const int bands = RP_CL_ROOM(count_mel_bands(model));
    const int slopes = 2 * RP_CL_ROOM(rp_cl_network_bins(model));
    const int network_logs = RP_CL_ROOM(rp_predicts_detail(model) ? RP_NETWORK_BINS : 0);
    return model->record.pitch + 2 * bands + slopes + network_logs;
}

int rp_cl_notes_size(const rp_model *model) {
    const int sums = sizeof(rp_sums) / sizeof(float);
    const int likeness = rp_has(model, RP_ADOPT) ? 3 * model->record.pitch / RP_LINK_BAND : 0;
    return RP_CL_ROOM(sums) + RP_CL_ROOM(count_mel_bands(model)) +
           2 * RP_CL_ROOM(rp_cl_network_bins(model)) + RP_CL_ROOM(likeness);
}

int rp_cl_end_size(const rp_model *model, const rp_cl_layout *layout) {
    if (!model->end_frames)
        return 0;
    const rp_geometry *g = model->geometry;
    const int rows = rp_end_rows(model);
    const int buffers = layout->local_work ? 0 : rows * 2 * layout->work_size;
    const int memory = 2 * model->end_frames * model->record.pitch;
    const int frames = 2 * rows * RP_CL_ROOM(g->win_length);
    const int gains = RP_CL_ROOM((rows + g->overlap - 1) * g->hop);
    return buffers + memory + frames + gains;
}

/* The widest of the vectors of 16, 8 and 4 floats that is within a CPU device's own. */
static int cpu_lanes(const rp_cl_device *device) {
    if (device->vector_width >= 16)
        return 16;
    return device->vector_width >= 8 ? 8 : 4;
}

/* The work-items for a sweep over a row of that many `blocks` (kernels/sweep.cl), `limit` at
 * most. Each takes as few blocks as the limit allows, and the group is filled up to whole waves. */
static int sweep_group_for(int blocks, int limit) {
    const int blocks_each = (blocks + limit - 1) / limit;
    const int needed = (blocks + blocks_each - 1) / blocks_each;
    return (int)RP_MIN(rp_round_up(needed, WAVE), limit);
}

static void choose_groups(const rp_model *model, const rp_cl_device *device, int limit,
                          rp_cl_layout *layout) {
    /* On a CPU, one work-item with loops and explicit vectors runs several times faster than a
     * work-group of many. */
    const bool loops = device->on_host_cores && device->vector_width >= 4;
    const int largest = loops ? 1 : RP_MIN(limit, RP_LARGEST_GROUP);
    const int wanted = RP_MAX(model->geometry->n_fft / SAMPLES_EACH, SMALLEST_GROUP);
    layout->group = 1;
    while (2 * layout->group <= RP_MIN(wanted, largest))
        layout->group *= 2;
    layout->lanes = loops ? cpu_lanes(device) : GPU_LANES;
    layout->sweep_group = sweep_group_for(model->record.pitch / 2 / layout->lanes, largest);
}

/* Sets the radices of the FFT's passes, for a size that rp_is_smooth. */
static void choose_radices(int points, int radices[RP_FFT_PASSES]) {
    static const int offered[] = {8, 4, 2, 3, 5, 7, 11, 13};
    int passes = 0;
    for (size_t i = 0; i < sizeof offered / sizeof *offered; i++)
        for (; points % offered[i] == 0; points /= offered[i]) {
            assert(passes < RP_FFT_PASSES);
            radices[passes++] = offered[i];
        }
    while (passes < RP_FFT_PASSES)
        radices[passes++] = 1;
}

/* A lone work-item fills its vectors with 8 or 4 complex numbers. Their number must divide the
 * first radix, and the first pass must have that many butterflies. */
static int fft_lanes_for(const rp_cl_layout *layout, int points) {
    enum { FEWEST = 4 };
    const int first_radix = layout->radices[0];
    const int widest = layout->group == 1 ? RP_MAX(layout->lanes / 2, FEWEST) : 1;
    for (int lanes = widest; lanes >= FEWEST; lanes /= 2)
        if (first_radix % lanes == 0 && points / first_radix >= lanes)
            return lanes;
    return 1;
}

/* Floats in a work buffer (kernels/work.cl): the most that any of its uses needs. */
static int work_size_for(const rp_model *model, int group, bool with_fft) {
    const rp_geometry *g = model->geometry;
    const int points = rp_cl_fft_points(g);
    const int bins = 2 * (g->bins + 1); /* load_plane copies whole pairs */
    const int padded_points = with_fft ? 2 * (points + points / POINTS_IN_BANKS) : 0;
    const int fit = 2 * rp_cl_network_bins(model) + g->bins + count_mel_bands(model) + group;
    return (int)rp_round_up(RP_MAX(RP_MAX(bins, padded_points), fit), LINE_FLOATS);
}

static bool fits_locally(const rp_cl_device *device, int64_t floats) {
    return floats * (int64_t)sizeof(float) <= device->local_memory - LOCAL_RESERVE;
}

/* The kernels' own FFT takes the transforms of the sizes that it has, where its two work buffers
 * fit in local memory. Zero-padded transforms stay with clFFT's batches, like those of a model that
 * asks for batches, so that both remain the plain form that other results are compared with. */
static void choose_fft(const rp_model *model, const rp_cl_device *device, rp_cl_layout *layout) {
    const rp_geometry *g = model->geometry;
    const bool suits_size = rp_is_smooth(g->n_fft) && g->n_fft <= RP_LARGEST_GROUP_FFT;
    layout->own_fft = suits_size && g->win_length == g->n_fft && !model->batches_transforms &&
                      fits_locally(device, 2LL * work_size_for(model, layout->group, true));
    layout->with_fft = layout->own_fft || model->end_frames > 0;
    if (layout->with_fft) {
        choose_radices(rp_cl_fft_points(g), layout->radices);
        layout->fft_lanes = fft_lanes_for(layout, rp_cl_fft_points(g));
    }

    const bool needs_scratch = model->mel || rp_has(model, RP_REFINE) || rp_has(model, RP_MEASURE);
    layout->work_buffers = !layout->own_fft && needs_scratch ? 3 : 2;
    layout->work_size = work_size_for(model, layout->group, layout->with_fft);
    layout->local_work = fits_locally(device, (int64_t)layout->work_buffers * layout->work_size);
}

rp_mel_span rp_cl_trimmed_span(const rp_mel *mel, int band) {
    rp_mel_span span = mel->spans[band];
    while (span.count && mel->average[span.offset] == 0) {
        span.first++;
        span.offset++;
        span.count--;
    }
    while (span.count && mel->average[span.offset + span.count - 1] == 0)
        span.count--;
    return span;
}

static void measure_bank(const rp_mel *mel, int bins, rp_cl_layout *layout) {
    for (int band = 0; band < mel->bands; band++)
        layout->longest_span = RP_MAX(layout->longest_span, rp_cl_trimmed_span(mel, band).count);
    for (int bin = 0; bin < bins; bin++) {
        int count = 0;
        for (int band = 0; band < mel->bands; band++)
            if (rp_mel_share(mel, band, bin) > 0)
                count++;
        layout->cover = RP_MAX(layout->cover, count);
    }
}

rp_cl_layout rp_cl_choose_layout(const rp_model *model, const rp_cl_device *device,
                                 int group_limit) {
    rp_cl_layout layout = {0};
    choose_groups(model, device, group_limit, &layout);
    choose_fft(model, device, &layout);
    /* As much again is left free, for the scan across the work-items. */
    layout.local_paths = fits_locally(device, 2LL * RP_PATH_ARRAYS * model->record.pitch);
    if (model->mel)
        measure_bank(model->mel, model->geometry->bins, &layout);
    return layout;
}
