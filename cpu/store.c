#include "store.h"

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

/* Whether slots hold their magnitudes in the order of the strips too. */
static bool has_halves(const rp_model *model) {
    return model->stencil.weights || rp_has(model, RP_ADOPT);
}

void rp_cpu_put_magnitudes(const cpu_backend *cpu, float *slot, const float *magnitude) {
    const int pitch = cpu->model->record.pitch;
    memcpy(slot + cpu->magnitude, magnitude, pitch * sizeof(float));
    if (has_halves(cpu->model))
        cpu->kernels->rank(magnitude, slot + cpu->level, pitch, slot + cpu->halves,
                           slot + cpu->peak);
}

void rp_cpu_put(rp_store *store, int64_t row, const float *record) {
    const cpu_backend *cpu = store->cpu;
    const rp_record *at = &cpu->model->record;
    const int index = (int)(row % store->size.capacity);
    float *slot = cpu_slot(store, index);
    memcpy(&store->rows[index], record, sizeof(rp_row));
    memcpy(slot + cpu->level, record + at->level, at->pitch / RP_BAND * sizeof(float));
    if (cpu->model->mel)
        memcpy(slot + cpu->mel, record + at->mel, cpu->model->mel->bands * sizeof(float));
    rp_cpu_put_magnitudes(cpu, slot, record + at->magnitude);
    rp_cpu_put_bins(cpu, cpu_plane(store, index, 0), record + at->real, record + at->imaginary);
}

rephase_status rp_cpu_read(rp_store *store, int worker, int64_t first, int rows,
                           const rp_readout *readout) {
    const cpu_backend *cpu = store->cpu;
    const rp_geometry *g = cpu->model->geometry;
    const cpu_scratch *scratch = &store->scratch[worker];
    const rp_results *out = &store->ranges[worker].results;
    for (ptrdiff_t i = 0; i < rows; i++) {
        const int slot = (int)((first + i) % store->size.capacity);
        const rp_row *row = &store->rows[slot];
        if (readout->signal != RP_NONE)
            memcpy(out->audio + i * g->hop,
                   cpu_signal(store, readout->signal) + (size_t)slot * g->hop,
                   g->hop * sizeof(float));
        if (readout->plane != RP_NONE && !rp_is_gap(row)) {
            float *bins = out->spectrum + 2 * i * g->bins;
            rp_cpu_get_bins(cpu, cpu_plane(store, slot, readout->plane), scratch->real,
                            scratch->imaginary);
            cpu->kernels->merge(scratch->real, scratch->imaginary, bins, g->bins);
            if (!readout->rotated)
                rp_unrotate(g, row->frame, row->scale, bins, bins);
        }
        if (readout->sums)
            memcpy(&out->sums[i], cpu_slot(store, slot) + cpu->sums, sizeof(rp_sums));
    }
    return REPHASE_OK;
}

rephase_status rp_cpu_collect(rp_store *store, int worker, rp_results *results) {
    *results = store->ranges[worker].results;
    return REPHASE_OK;
}

/* Hands out `floats` more, in whole cache lines. */
static int reserve(int *used, int floats) {
    const int offset = *used;
    *used += (int)rp_round_up(floats, 16);
    return offset;
}

static bool create_scratch(const cpu_backend *cpu, cpu_scratch *s) {
    const int n_fft = cpu->model->geometry->n_fft;
    const int pitch = cpu->model->record.pitch;
    const struct {
        float **buffer;
        int floats;
    } parts[] = {
        {&s->samples, n_fft},
        {&s->bins, 2 * pitch},
        {&s->frame, n_fft},
        {&s->signal, n_fft},
        {&s->previous, n_fft},
        {&s->real, pitch},
        {&s->imaginary, pitch},
        {&s->old_real, pitch},
        {&s->old_imaginary, pitch},
        {&s->magnitude, pitch},
        {&s->gain, cpu->decoded_size + RP_BAND},
        {&s->held, cpu->model->mel ? (int)rp_memory_size(cpu->model) : 0},
        {&s->sums, cpu->strips.size},
        {&s->segments, 4 * rp_end_samples(cpu->model)},
        {&s->memories, cpu->model->end_frames * (int)rp_memory_size(cpu->model)},
        {&s->bands, cpu->model->mel ? cpu->model->mel->bands : 0},
    };
    enum { PARTS = sizeof parts / sizeof *parts };
    int offsets[PARTS];
    int used = 0;
    for (int i = 0; i < PARTS; i++)
        offsets[i] = reserve(&used, parts[i].floats);
    float *block = rp_alloc(used, sizeof(float));
    for (int i = 0; block && i < PARTS; i++)
        *parts[i].buffer = block + offsets[i];
    return block != NULL;
}

/* One allocation, whose pages for phases and spectra stay untouched unless a run has them. */
static bool create_range(const cpu_backend *cpu, size_t chunk, cpu_range *r) {
    const rp_model *m = cpu->model;
    const size_t bins = m->geometry->bins;
    const size_t pitch = m->record.pitch;
    const size_t rows = m->codec ? chunk + 2 : 0;
    const struct {
        void *pointer;
        size_t bytes;
    } parts[] = {
        {&r->staging.rows, rows * sizeof(rp_row)},
        {&r->staging.values, rows * sizeof(float) * (m->codec ? rp_staged_width(m) : 0)},
        {&r->decoded, rows * sizeof(float) * cpu->decoded_size},
        {&r->angles, rows * sizeof(uint32_t) * pitch},
        {&r->entering, sizeof(uint32_t) * pitch},
        {&r->record, sizeof(float) * m->record.size},
        {&r->results.audio, chunk * sizeof(float) * m->geometry->hop},
        {&r->results.sums, chunk * sizeof(rp_sums)},
        {&r->results.spectrum, chunk * sizeof(float) * 2 * bins},
        {&r->origins, rows * sizeof(uint32_t) * pitch},
        {&r->staging.phase, rows * sizeof(float) * 2 * bins},
        {&r->staging.mask, rows * bins},
    };
    size_t total = 0;
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++)
        total += rp_round_up((int64_t)parts[i].bytes, 64);
    char *next = r->memory = rp_alloc(total, 1);
    for (size_t i = 0; next && i < sizeof parts / sizeof *parts; i++) {
        memcpy(parts[i].pointer, &next, sizeof next);
        next += rp_round_up((int64_t)parts[i].bytes, 64);
    }
    if (next && m->codec) {
        r->staging.rows++;
        r->decoded += cpu->decoded_size;
    }
    return next && (m->start != REPHASE_INIT_PGHI ||
                    rp_pghi_create(m->geometry, cpu->gains, cpu->kernels->integrate, &r->pghi) ==
                        REPHASE_OK);
}

void rp_cpu_destroy_store(rp_store *store) {
    if (!store)
        return;
    for (int i = 0; store->scratch && i < store->size.workers; i++)
        rp_free(store->scratch[i].samples);
    for (int i = 0; store->ranges && i < store->size.workers; i++) {
        rp_pghi_free(&store->ranges[i].pghi);
        rp_free(store->ranges[i].memory);
    }
    rp_free(store->ranges);
    rp_free(store->carried);
    rp_free(store->scratch);
    rp_free(store->rows);
    rp_free(store->slots);
    rp_free(store->signals);
    rp_free(store);
}

rephase_status rp_cpu_create_store(rp_backend *backend, rp_store_size size, rp_store **out) {
    const cpu_backend *cpu = (cpu_backend *)backend;
    rp_store *store = rp_alloc(1, sizeof *store);
    if (!store)
        return RP_NO_MEMORY();
    store->cpu = cpu;
    store->size = size;
    store->rows = rp_alloc(size.capacity, sizeof(rp_row));
    store->slots = rp_alloc(size.capacity, cpu->slot_size * sizeof(float));
    store->signals =
        rp_alloc(size.capacity, sizeof(float) * cpu->model->signals * cpu->model->geometry->hop);
    store->scratch = rp_alloc(size.workers, sizeof(cpu_scratch));
    store->ranges = rp_alloc(size.workers, sizeof(cpu_range));
    store->carried = rp_alloc(cpu->model->record.pitch, sizeof(uint32_t));
    bool whole = store->ranges && store->carried && store->rows && store->slots && store->signals &&
                 store->scratch;
    for (int i = 0; whole && i < size.workers; i++)
        whole = create_scratch(cpu, &store->scratch[i]) &&
                create_range(cpu, size.chunk, &store->ranges[i]);
    if (!whole) {
        rp_cpu_destroy_store(store);
        return RP_NO_MEMORY();
    }
    *out = store;
    return REPHASE_OK;
}

void rp_cpu_lay_out_slot(cpu_backend *cpu) {
    const rp_model *model = cpu->model;
    const int pitch = model->record.pitch;
    int *used = &cpu->slot_size;
    cpu->level = reserve(used, pitch / RP_BAND);
    cpu->peak = reserve(used, pitch / cpu->kernels->block);
    cpu->halves = reserve(used, has_halves(model) ? pitch : 0);
    cpu->planes = reserve(used, model->planes * cpu->strips.size);
    cpu->magnitude = reserve(used, pitch);
    cpu->memory = reserve(used, rp_has_memory(model) ? (int)rp_memory_size(model) : 0);
    cpu->likeness = reserve(used, rp_has(model, RP_ADOPT) ? 3 * pitch / RP_LINK_BAND : 0);
    cpu->mel = reserve(used, model->mel ? model->mel->bands : 0);
    cpu->decoded_size = pitch + (int)rp_round_up(model->mel ? model->mel->bands : 0, 16);
    cpu->sums = reserve(used, sizeof(rp_sums) / sizeof(float));
}
