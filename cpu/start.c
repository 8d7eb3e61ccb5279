/* A row reaches its slot in one of two ways. The general one builds an rp_record with the
 * functions of host/start, as streams do, and copies it. Rows that start from PGHI alone, which
 * is the usual case, are written straight into the slot by the SIMD kernels. */
#include "start.h"

#include "decode.h"
#include "group.h"
#include "rows.h"
#include "start/start.h"

static bool takes_pghi(const rp_row *row) {
    return !rp_is_gap(row) && row->init == REPHASE_INIT_PGHI;
}

rephase_status rp_cpu_stage(rp_store *store, int worker, bool with_phase, rp_staging *staging) {
    rp_staging *own = &cpu_range_of(store, worker)->staging;
    (void)with_phase;
    assert(store->cpu->model->codec);
    assert(staging->count > 0 && staging->count <= store->size.chunk);
    own->count = staging->count;
    *staging = *own;
    return REPHASE_OK;
}

rephase_status rp_cpu_load(rp_store *store, int worker, const rp_staging *staging) {
    cpu_range *range = cpu_range_of(store, worker);
    assert(staging->rows == range->staging.rows && staging->count == range->staging.count);
    range->paths_found = false;
    if (store->size.members)
        rp_cpu_pool(store, worker, staging);
    else
        rp_cpu_decode(store, worker);
    return REPHASE_OK;
}

/* Runs PGHI on those of the range's rows that start from it, into range->angles. `entering`
 * [bins] are the angles of the row before the range. If it is NULL, the rows of an item that
 * began in an earlier range get relative angles, and origins. */
static void integrate(const rp_store *store, cpu_range *range, const uint32_t *entering) {
    const ptrdiff_t pitch = store->cpu->model->record.pitch;
    const size_t bytes = store->cpu->model->geometry->bins * sizeof *range->angles;
    const rp_row *rows = range->staging.rows;
    range->relative_rows = 0;
    range->paths_found = true;
    if (takes_pghi(&rows[0]) && rows[0].frame > 0)
        rp_pghi_resume(&range->pghi, cpu_decoded(store, range, -1), cpu_decoded(store, range, 0),
                       entering);
    for (int i = 0; i < range->staging.count; i++) {
        if (!takes_pghi(&rows[i]))
            continue;
        const bool has_next = rows[i].frame + 1 < rows[i].frames;
        rp_pghi_step(&range->pghi, rows[i].frame, cpu_decoded(store, range, i),
                     has_next ? cpu_decoded(store, range, i + 1) : NULL);
        memcpy(range->angles + i * pitch, range->pghi.angle, bytes);
        if (range->pghi.relative) {
            assert(range->relative_rows == i); /* they are the range's first rows */
            memcpy(range->origins + i * pitch, range->pghi.origin, bytes);
            range->relative_rows++;
        }
    }
}

void rp_cpu_find_paths(rp_store *store, int worker) {
    integrate(store, cpu_range_of(store, worker), NULL);
}

/* A row's final angles [bins]. Those of a relative row are worked out in `spare`, and need
 * range->entering. */
static const uint32_t *angles_of(const rp_store *store, const cpu_range *range, ptrdiff_t row,
                                 uint32_t *spare) {
    const rp_model *model = store->cpu->model;
    const uint32_t *angles = range->angles + row * model->record.pitch;
    if (row >= range->relative_rows)
        return angles;
    rp_pghi_resolve(model->geometry->bins, range->entering,
                    range->origins + row * model->record.pitch, angles, spare);
    return spare;
}

/* The angles [bins] that a row starts from: PGHI's, with any noise. PGHI is done, so its own array
 * is spare. */
static const uint32_t *starting_angles(const rp_store *store, const cpu_range *range,
                                       ptrdiff_t row) {
    const rp_model *model = store->cpu->model;
    uint32_t *spare = range->pghi.angle;
    const uint32_t *angles = angles_of(store, range, row, spare);
    if (model->detail_level == RP_NO_DETAIL)
        return angles;
    rp_detail_add_noise(rp_noise_bin(model), model->geometry->bins, model->seed,
                        range->staging.rows[row].frame, angles, spare);
    return spare;
}

rephase_status rp_cpu_start(rp_store *store, int worker, int64_t first) {
    const size_t bytes = store->cpu->model->geometry->bins * sizeof *store->carried;
    cpu_range *range = cpu_range_of(store, worker);
    const int last = range->staging.count - 1;
    (void)first;
    if (range->paths_found)
        memcpy(range->entering, store->carried, bytes);
    else
        integrate(store, range, store->carried);
    if (takes_pghi(&range->staging.rows[last]))
        memmove(store->carried, angles_of(store, range, last, store->carried), bytes);
    return REPHASE_OK;
}

/* Sets the record's bins, for row i of the range. A mask's bins take the given phase whatever
 * the row starts from, and are marked as kept. */
static void set_record_phase(const rp_store *store, const cpu_range *range, ptrdiff_t i) {
    const rp_model *model = store->cpu->model;
    const rp_row *row = &range->staging.rows[i];
    const float *phase = range->staging.phase + 2 * i * model->geometry->bins;
    const uint8_t *mask = range->staging.mask + i * model->geometry->bins;
    float *record = range->record;
    if (row->init == REPHASE_INIT_PGHI)
        rp_start_angles(model, record, starting_angles(store, range, i));
    else if (row->init == REPHASE_INIT_RANDOM)
        rp_start_random(model, record, model->seed);
    else if (row->init == REPHASE_INIT_ZERO)
        rp_start_zero(model, record);
    if (row->init == REPHASE_INIT_INPUT)
        rp_start_given(model, record, phase, NULL);
    else if (row->masked)
        rp_start_given(model, record, phase, mask);
    if (row->masked)
        rp_start_keep(model, record, mask);
}

/* What follows a decoded row's magnitudes: any mel bands and slopes. Records and slots lay them out
 * alike. */
static size_t mel_bytes(const cpu_backend *cpu) {
    const rp_record *record = &cpu->model->record;
    assert(record->size - record->mel == cpu->decoded_size - record->pitch);
    return (cpu->decoded_size - record->pitch) * sizeof(float);
}

/* Builds row i of the range in range->record. */
static void fill_record(const rp_store *store, const cpu_range *range, ptrdiff_t i) {
    const rp_model *model = store->cpu->model;
    const rp_row *row = &range->staging.rows[i];
    const float *decoded = cpu_decoded(store, range, i);
    float *record = range->record;
    rp_start_row(model, record, row);
    if (rp_is_gap(row))
        return;
    memcpy(record + model->record.magnitude, decoded, model->record.pitch * sizeof(float));
    memcpy(record + model->record.mel, decoded + model->record.pitch, mel_bytes(store->cpu));
    if (model->stencil.weights) {
        if (model->local_levels)
            rp_start_local_levels(model, record, row->level);
        else
            rp_start_level(model, record, row->level);
    }
    set_record_phase(store, range, i);
}

/* Whether the kernels can do all that the row needs: PGHI's angles, and local levels or none. */
static bool starts_in_place(const cpu_backend *cpu, const rp_row *row) {
    const rp_model *model = cpu->model;
    return cpu->kernels->set_angles && takes_pghi(row) && !row->masked &&
           (model->local_levels || !model->stencil.weights);
}

/* What fill_record and rp_cpu_put do for row i of the range, without the record. The kernel's
 * sines are rounded differently, so moving rows from one way to the other changes the output's
 * last bits. */
static void start_in_place(rp_store *store, const cpu_range *range, ptrdiff_t i, int slot) {
    const cpu_backend *cpu = store->cpu;
    const rp_model *model = cpu->model;
    const int pitch = model->record.pitch;
    const int stride = cpu->strips.stride;
    const float *decoded = cpu_decoded(store, range, i);
    float *data = cpu_slot(store, slot);
    float *plane = cpu_plane(store, slot, 0);
    store->rows[slot] = range->staging.rows[i];
    memcpy(data + cpu->layout.mel, decoded + pitch, mel_bytes(cpu));
    if (model->stencil.weights)
        cpu->kernels->local_levels(decoded, store->rows[slot].level, pitch,
                                   data + cpu->layout.level);
    rp_cpu_put_magnitudes(cpu, data, decoded);
    cpu->kernels->set_angles(decoded, starting_angles(store, range, i), pitch, stride, plane);
    /* A real signal has real bins at 0 Hz and the Nyquist frequency: each takes the nearer sign. */
    for (int n = 0; n < model->geometry->bins; n += rp_real_bins_apart(model->geometry)) {
        float *bin = plane + rp_strip_index(n, stride);
        bin[0] = copysignf(decoded[n], bin[0]);
        bin[stride] = 0;
    }
    rp_mirror(plane, model->geometry->n_fft, model->stencil.order, stride);
}

void rp_cpu_finish_start(rp_store *store, int worker, int64_t first) {
    const cpu_range *range = cpu_range_of(store, worker);
    const rp_model *model = store->cpu->model;
    const ptrdiff_t hop = model->geometry->hop;
    const bool has_mixture = store->size.members && rp_has(model, RP_MIX);
    assert(range->paths_found); /* rp_cpu_start has run */
    for (int i = 0; i < range->staging.count; i++) {
        const int slot = cpu_slot_of(store, first + i);
        if (starts_in_place(store->cpu, &range->staging.rows[i])) {
            start_in_place(store, range, i, slot);
        } else {
            fill_record(store, range, i);
            rp_cpu_put(store, first + i, range->record);
        }
        if (has_mixture)
            memcpy(cpu_signal(store, RP_MIXTURE_SIGNAL) + slot * hop,
                   range->staging.values + i * hop, hop * sizeof(float));
    }
}
