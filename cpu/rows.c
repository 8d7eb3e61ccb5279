/* The kernels `split` and `merge` do the conversions; the rest is copying. */
#include "rows.h"

void rp_cpu_put_bins(const cpu_backend *cpu, float *row, const float *real,
                     const float *imaginary) {
    const int stride = cpu->strips.stride;
    const int half = cpu->model->record.pitch / 2;
    cpu->kernels->split(real, row, row + 2 * stride, half);
    cpu->kernels->split(imaginary, row + stride, row + 3 * stride, half);
    rp_mirror(row, cpu->model->geometry->n_fft, cpu->model->stencil.order, stride);
}

void rp_cpu_get_bins(const cpu_backend *cpu, const float *row, float *real, float *imaginary) {
    const int stride = cpu->strips.stride;
    const int half = cpu->model->record.pitch / 2;
    cpu->kernels->merge(row, row + 2 * stride, real, half);
    cpu->kernels->merge(row + stride, row + 3 * stride, imaginary, half);
}

void rp_cpu_put_magnitudes(const cpu_backend *cpu, float *slot, const float *magnitude) {
    const cpu_slot_layout *layout = &cpu->layout;
    const int pitch = cpu->model->record.pitch;
    memcpy(slot + layout->magnitude, magnitude, pitch * sizeof(float));
    if (cpu_splits_magnitudes(cpu->model))
        cpu->kernels->prepare_sweep(magnitude, slot + layout->level, pitch,
                                    slot + layout->split_magnitude, slot + layout->peak);
}

void rp_cpu_put(rp_store *store, int64_t row, const float *record) {
    const cpu_backend *cpu = store->cpu;
    const rp_mel *mel = cpu->model->mel;
    const rp_record *at = &cpu->model->record;
    const int slot = cpu_slot_of(store, row);
    float *data = cpu_slot(store, slot);
    memcpy(&store->rows[slot], record, sizeof(rp_row));
    memcpy(data + cpu->layout.level, record + at->level, at->pitch / RP_LEVEL_BINS * sizeof(float));
    if (mel)
        memcpy(data + cpu->layout.mel, record + at->mel, mel->bands * sizeof(float));
    if (rp_predicts_detail(cpu->model))
        memcpy(data + cpu->layout.slopes, record + at->slopes, sizeof(rp_slopes));
    rp_cpu_put_magnitudes(cpu, data, record + at->magnitude);
    rp_cpu_put_bins(cpu, cpu_plane(store, slot, 0), record + at->real, record + at->imaginary);
}

/* Sets `bins`, complex [bins] and interleaved, to the slot's H. */
static void read_spectrum(const rp_store *store, const cpu_scratch *scratch, int slot,
                          const rp_readout *readout, float *bins) {
    const cpu_backend *cpu = store->cpu;
    const rp_geometry *g = cpu->model->geometry;
    const rp_row *row = &store->rows[slot];
    rp_cpu_get_bins(cpu, cpu_plane(store, slot, readout->plane), scratch->real, scratch->imaginary);
    cpu->kernels->merge(scratch->real, scratch->imaginary, bins, g->bins);
    if (!readout->rotated)
        rp_unrotate(g, row->frame, row->scale, bins, bins);
}

rephase_status rp_cpu_read(rp_store *store, int worker, int64_t first, int rows,
                           const rp_readout *readout) {
    const cpu_backend *cpu = store->cpu;
    const rp_geometry *g = cpu->model->geometry;
    const cpu_scratch *scratch = cpu_scratch_of(store, worker);
    const rp_results *out = &cpu_range_of(store, worker)->results;
    assert(rows <= store->size.chunk);
    for (ptrdiff_t i = 0; i < rows; i++) {
        const int slot = cpu_slot_of(store, first + i);
        if (readout->signal != RP_NONE)
            memcpy(out->audio + i * g->hop,
                   cpu_signal(store, readout->signal) + (size_t)slot * g->hop,
                   g->hop * sizeof(float));
        if (readout->plane != RP_NONE && !rp_is_gap(&store->rows[slot]))
            read_spectrum(store, scratch, slot, readout, out->spectrum + 2 * i * g->bins);
        if (readout->sums)
            memcpy(&out->sums[i], cpu_slot(store, slot) + cpu->layout.sums, sizeof(rp_sums));
    }
    return REPHASE_OK;
}

rephase_status rp_cpu_collect(rp_store *store, int worker, rp_results *results) {
    *results = cpu_range_of(store, worker)->results;
    return REPHASE_OK;
}
