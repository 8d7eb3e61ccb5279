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

void rp_cpu_put_magnitudes(const cpu_backend *cpu, float *slot, const float *magnitude) {
    const int pitch = cpu->model->record.pitch;
    memcpy(slot + cpu->magnitude, magnitude, pitch * sizeof(float));
    if (cpu->model->stencil.weights)
        cpu->kernels->rank(magnitude, slot + cpu->level, pitch, slot + cpu->halves,
                           slot + cpu->peak);
}

rephase_status rp_cpu_load(rp_store *store, int worker, int64_t first, int rows,
                           const float *records) {
    const cpu_backend *cpu = store->cpu;
    const rp_record *at = &cpu->model->record;
    (void)worker;
    for (int i = 0; i < rows; i++, records += at->size) {
        const int index = (int)((first + i) % store->size.capacity);
        float *slot = cpu_slot(store, index);
        memcpy(&store->rows[index], records, sizeof(rp_row));
        memcpy(slot + cpu->level, records + at->level, at->pitch / RP_BAND * sizeof(float));
        if (cpu->model->mel)
            memcpy(slot + cpu->mel, records + at->mel, cpu->model->mel->bands * sizeof(float));
        rp_cpu_put_magnitudes(cpu, slot, records + at->magnitude);
        rp_cpu_put_bins(cpu, cpu_plane(store, index, 0), records + at->real,
                        records + at->imaginary);
    }
    return REPHASE_OK;
}

rephase_status rp_cpu_read(rp_store *store, int worker, int64_t first, int rows,
                           const rp_readout *out) {
    const cpu_backend *cpu = store->cpu;
    const rp_geometry *g = cpu->model->geometry;
    const cpu_scratch *scratch = &store->scratch[worker];
    for (ptrdiff_t i = 0; i < rows; i++) {
        const int slot = (int)((first + i) % store->size.capacity);
        if (out->audio)
            memcpy(out->audio + i * g->hop, cpu_signal(store, out->signal) + (size_t)slot * g->hop,
                   g->hop * sizeof(float));
        if (out->spectrum) {
            rp_cpu_get_bins(cpu, cpu_plane(store, slot, out->plane), scratch->real,
                            scratch->imaginary);
            cpu->kernels->merge(scratch->real, scratch->imaginary, out->spectrum + 2 * i * g->bins,
                                g->bins);
        }
        if (out->sums)
            memcpy(&out->sums[i], cpu_slot(store, slot) + cpu->sums, sizeof(rp_sums));
    }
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
        {&s->gain, pitch},
        {&s->sweep, cpu->strips.size},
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
    s->active = rp_alloc(pitch / cpu->kernels->block, sizeof(int));
    return block && s->active;
}

void rp_cpu_destroy_store(rp_store *store) {
    if (!store)
        return;
    for (int i = 0; store->scratch && i < store->size.workers; i++) {
        rp_free(store->scratch[i].samples);
        rp_free(store->scratch[i].active);
    }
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
    bool whole = store->rows && store->slots && store->signals && store->scratch;
    for (int i = 0; whole && i < size.workers; i++)
        whole = create_scratch(cpu, &store->scratch[i]);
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
    cpu->halves = reserve(used, model->stencil.weights ? pitch : 0);
    cpu->planes = reserve(used, model->planes * cpu->strips.size);
    cpu->magnitude = reserve(used, pitch);
    cpu->mel = reserve(used, model->mel ? model->mel->bands : 0);
    cpu->sums = reserve(used, sizeof(rp_sums) / sizeof(float));
}
