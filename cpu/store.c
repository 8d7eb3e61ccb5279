/* Lays out and allocates stores. A worker's scratch and its range are one allocation each, which
 * is laid out twice: once without memory to find its size, and then to set the pointers. */
#include "store.h"

/* Adds an array of `floats` to the slot, and returns its offset. */
static int add_to_slot(cpu_slot_layout *layout, int floats) {
    const int offset = layout->size;
    layout->size += (int)rp_round_up(floats, CPU_LINE_FLOATS);
    return offset;
}

static int bands_of(const rp_model *model) {
    return model->mel ? model->mel->bands : 0;
}

void rp_cpu_lay_out_slot(cpu_backend *cpu) {
    const rp_model *model = cpu->model;
    const int pitch = model->record.pitch;
    const int link_sums = RP_LINK_SUMS * pitch / RP_LINK_BAND;
    assert(pitch >= model->geometry->bins && pitch % RP_LEVEL_BINS == 0);
    assert(RP_LEVEL_BINS % cpu->kernels->block == 0);
    assert(cpu->strips.margin % CPU_LINE_FLOATS == 0 && cpu->strips.stride % CPU_LINE_FLOATS == 0);

    cpu_slot_layout *layout = &cpu->layout;
    layout->size = 0;
    layout->level = add_to_slot(layout, pitch / RP_LEVEL_BINS);
    layout->peak = add_to_slot(layout, pitch / cpu->kernels->block);
    layout->split_magnitude = add_to_slot(layout, cpu_splits_magnitudes(model) ? pitch : 0);
    layout->planes = add_to_slot(layout, model->planes * cpu->strips.size);
    layout->magnitude = add_to_slot(layout, pitch);
    layout->memory = add_to_slot(layout, rp_has_memory(model) ? (int)rp_memory_size(model) : 0);
    layout->link_sums = add_to_slot(layout, rp_has(model, RP_ADOPT) ? link_sums : 0);
    layout->mel = add_to_slot(layout, bands_of(model));
    layout->slopes = add_to_slot(layout, rp_predicts_detail(model) ? RP_SLOPES_SIZE : 0);
    layout->sums = add_to_slot(layout, sizeof(rp_sums) / sizeof(float));
    cpu->decoded_size = pitch + layout->sums - layout->mel;
}

/* Hands out the parts of one allocation, in whole cache lines. */
typedef struct arena {
    char *memory; /* or NULL, to count the bytes only */
    size_t used;  /* bytes */
} arena;

static void *take(arena *from, size_t count, size_t size) {
    char *part = from->memory ? from->memory + from->used : NULL;
    assert(cpu_is_aligned(part));
    from->used += rp_round_up((int64_t)(count * size), CPU_LINE_BYTES);
    return part;
}

static float *take_floats(arena *from, size_t count) {
    return take(from, count, sizeof(float));
}

/* Points the buffers into scratch->allocation, or at NULL without one. Returns the bytes needed. */
static size_t lay_out_scratch(const cpu_backend *cpu, cpu_scratch *scratch) {
    const rp_model *model = cpu->model;
    const size_t n_fft = model->geometry->n_fft;
    const size_t pitch = model->record.pitch;
    const size_t memory_size = rp_memory_size(model);
    arena parts = {.memory = scratch->allocation};
    scratch->samples = take_floats(&parts, n_fft);
    scratch->bins = take_floats(&parts, 2 * pitch);
    scratch->frame = take_floats(&parts, n_fft);
    scratch->signal = take_floats(&parts, n_fft);
    scratch->previous = take_floats(&parts, n_fft);
    scratch->real = take_floats(&parts, pitch);
    scratch->imaginary = take_floats(&parts, pitch);
    scratch->old_real = take_floats(&parts, pitch);
    scratch->old_imaginary = take_floats(&parts, pitch);
    scratch->magnitude = take_floats(&parts, pitch);
    scratch->band_work = take_floats(&parts, cpu->decoded_size + RP_LEVEL_BINS);
    scratch->fit_work = take_floats(&parts, model->mel ? memory_size : 0);
    scratch->sums = take_floats(&parts, cpu->strips.size);
    scratch->end_signals = take_floats(&parts, CPU_END_SIGNALS * (size_t)rp_end_samples(model));
    scratch->end_memories = take_floats(&parts, model->end_frames * memory_size);
    scratch->bands = take_floats(&parts, bands_of(model));
    return parts.used;
}

static bool create_scratch(const cpu_backend *cpu, cpu_scratch *scratch) {
    scratch->allocation = rp_alloc(lay_out_scratch(cpu, scratch), 1);
    if (!scratch->allocation)
        return false;
    lay_out_scratch(cpu, scratch);
    return true;
}

/* As lay_out_scratch. The arrays that many runs never use come last, so that their pages stay
 * untouched and cost no memory. */
static size_t lay_out_range(const cpu_backend *cpu, size_t chunk, cpu_range *range) {
    const rp_model *model = cpu->model;
    const size_t bins = model->geometry->bins;
    const size_t pitch = model->record.pitch;
    const size_t rows = model->codec ? rp_staged_rows(model, (int64_t)chunk) : 0;
    const bool has_network = model->codec && rp_predicts_detail(model);
    const size_t staged_width = model->codec ? rp_staged_width(model) : 0;
    arena parts = {.memory = range->allocation};
    range->staging.rows = take(&parts, rows, sizeof(rp_row));
    range->staging.values = take_floats(&parts, rows * staged_width);
    range->decoded = take_floats(&parts, rows * cpu->decoded_size);
    range->network_logs = take(&parts, has_network ? rows : 0, sizeof(rp_network_logs));
    range->network = take(&parts, has_network ? 1 : 0, sizeof(rp_network_work));
    range->angles = take(&parts, rows * pitch, sizeof(uint32_t));
    range->entering = take(&parts, pitch, sizeof(uint32_t));
    range->record = take_floats(&parts, model->record.size);
    range->results.audio = take_floats(&parts, chunk * model->geometry->hop);
    range->results.sums = take(&parts, chunk, sizeof(rp_sums));
    range->results.spectrum = take_floats(&parts, chunk * 2 * bins);
    range->origins = take(&parts, rows * pitch, sizeof(uint32_t));
    range->staging.phase = take_floats(&parts, rows * 2 * bins);
    range->staging.mask = take(&parts, rows * bins, sizeof(uint8_t));
    return parts.used;
}

static bool create_range(const cpu_backend *cpu, size_t chunk, cpu_range *range) {
    const rp_model *model = cpu->model;
    range->allocation = rp_alloc(lay_out_range(cpu, chunk, range), 1);
    if (!range->allocation)
        return false;
    lay_out_range(cpu, chunk, range);
    if (model->codec) { /* these start with the margin before the range */
        const ptrdiff_t margin = rp_staged_margin(model);
        range->staging.rows += margin;
        range->decoded += margin * cpu->decoded_size;
        range->network_logs += rp_predicts_detail(model) ? margin : 0;
    }
    if (model->start != REPHASE_INIT_PGHI)
        return true;
    return rp_pghi_create(model->geometry, cpu->gains, cpu->kernels->integrate, &range->pghi) ==
           REPHASE_OK;
}

/* On failure, what it has allocated stays in the store for rp_cpu_destroy_store. */
static bool allocate(rp_store *store) {
    const cpu_backend *cpu = store->cpu;
    const rp_model *model = cpu->model;
    const rp_store_size size = store->size;
    store->rows = rp_alloc(size.capacity, sizeof(rp_row));
    store->slots = rp_alloc(size.capacity, cpu->layout.size * sizeof(float));
    store->signals = rp_alloc(size.capacity, sizeof(float) * model->signals * model->geometry->hop);
    store->scratch = rp_alloc(size.workers, sizeof(cpu_scratch));
    store->ranges = rp_alloc(size.workers, sizeof(cpu_range));
    store->carried = rp_alloc(model->record.pitch, sizeof(uint32_t));
    if (!store->rows || !store->slots || !store->signals || !store->scratch || !store->ranges ||
        !store->carried)
        return false;
    assert(cpu_is_aligned(store->slots));
    for (int i = 0; i < size.workers; i++)
        if (!create_scratch(cpu, &store->scratch[i]) ||
            !create_range(cpu, size.chunk, &store->ranges[i]))
            return false;
    return true;
}

rephase_status rp_cpu_create_store(rp_backend *backend, rp_store_size size, rp_store **out) {
    assert(size.workers > 0 && size.chunk > 0);
    assert(size.capacity >= (int64_t)size.workers * size.chunk);
    assert((size.members != NULL) == (size.member_count > 0));
    /* A downmix reaches its members' rows and ranges by its own slots and workers. */
    for (int i = 0; i < size.member_count; i++) {
        assert(size.members[i]->size.capacity == size.capacity);
        assert(size.members[i]->size.chunk == size.chunk);
        assert(size.members[i]->size.workers == size.workers);
    }

    rp_store *store = rp_alloc(1, sizeof *store);
    if (!store)
        return RP_NO_MEMORY();
    store->cpu = (const cpu_backend *)backend;
    store->size = size;
    if (!allocate(store)) {
        rp_cpu_destroy_store(store);
        return RP_NO_MEMORY();
    }
    *out = store;
    return REPHASE_OK;
}

void rp_cpu_destroy_store(rp_store *store) {
    if (!store)
        return;
    for (int i = 0; i < store->size.workers; i++) {
        if (store->scratch)
            rp_free(store->scratch[i].allocation);
        if (store->ranges) {
            rp_pghi_free(&store->ranges[i].pghi);
            rp_free(store->ranges[i].allocation);
        }
    }
    rp_free(store->ranges);
    rp_free(store->carried);
    rp_free(store->scratch);
    rp_free(store->rows);
    rp_free(store->slots);
    rp_free(store->signals);
    rp_free(store);
}
