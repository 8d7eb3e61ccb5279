#include "start.h"

#include "group.h"
#include "start/start.h"

static float *decoded_at(const rp_store *store, const cpu_range *r, ptrdiff_t row) {
    return r->decoded + row * store->cpu->decoded_size;
}

static bool takes_pghi(const rp_row *row) {
    return !rp_is_gap(row) && row->init == REPHASE_INIT_PGHI;
}

rephase_status rp_cpu_stage(rp_store *store, int worker, bool with_phase, rp_staging *staging) {
    rp_staging *own = &store->ranges[worker].staging;
    (void)with_phase;
    own->count = staging->count;
    *staging = *own;
    return REPHASE_OK;
}

rephase_status rp_cpu_load(rp_store *store, int worker, const rp_staging *staging) {
    const rp_model *m = store->cpu->model;
    const int pitch = m->record.pitch;
    cpu_range *r = &store->ranges[worker];
    r->paths_found = false;
    if (store->size.members)
        rp_cpu_pool(store, worker, staging);
    for (int i = -1; !store->size.members && i <= staging->count; i++) {
        const rp_row *row = &staging->rows[i];
        float *magnitudes = decoded_at(store, r, i);
        if (rp_is_gap(row))
            continue;
        rp_decode_scaled(m->codec, staging->values + (ptrdiff_t)row->values * m->codec->rows,
                         row->scale, m->mel ? magnitudes + pitch : magnitudes);
        if (m->mel)
            store->cpu->kernels->expand_mel(&(rp_row_fit){.mel = m->mel,
                                                          .spreading = &store->cpu->spreading,
                                                          .bands = magnitudes + pitch,
                                                          .magnitude = magnitudes,
                                                          .scratch = store->scratch[worker].gain,
                                                          .pitch = pitch});
    }
    return REPHASE_OK;
}

/* `entering` may be NULL, as for rp_pghi_resume. */
static void integrate(const rp_store *store, cpu_range *r, const uint32_t *entering) {
    const ptrdiff_t pitch = store->cpu->model->record.pitch;
    const size_t bytes = store->cpu->model->geometry->bins * sizeof *r->angles;
    const rp_row *rows = r->staging.rows;
    r->relative_rows = 0;
    r->paths_found = true;
    if (takes_pghi(rows) && rows->frame > 0)
        rp_pghi_resume(&r->pghi, decoded_at(store, r, -1), decoded_at(store, r, 0), entering);
    for (int i = 0; i < r->staging.count; i++) {
        if (!takes_pghi(&rows[i]))
            continue;
        rp_pghi_step(&r->pghi, rows[i].frame, decoded_at(store, r, i),
                     rows[i].frame + 1 < rows[i].frames ? decoded_at(store, r, i + 1) : NULL);
        memcpy(r->angles + i * pitch, r->pghi.angle, bytes);
        if (r->pghi.relative)
            memcpy(r->origins + r->relative_rows++ * pitch, r->pghi.origin, bytes);
    }
}

void rp_cpu_find_paths(rp_store *store, int worker) {
    integrate(store, &store->ranges[worker], NULL);
}

/* The row's final angles, in `spare` if they have to be worked out. */
static const uint32_t *angles_of(const rp_store *store, const cpu_range *r, ptrdiff_t row,
                                 uint32_t *spare) {
    const rp_model *m = store->cpu->model;
    const uint32_t *angles = r->angles + row * m->record.pitch;
    if (row >= r->relative_rows)
        return angles;
    rp_pghi_resolve(m->geometry->bins, r->entering, r->origins + row * m->record.pitch, angles,
                    spare);
    return spare;
}

rephase_status rp_cpu_start(rp_store *store, int worker, int64_t first) {
    const size_t bytes = store->cpu->model->geometry->bins * sizeof *store->carried;
    cpu_range *r = &store->ranges[worker];
    const int last = r->staging.count - 1;
    (void)first;
    if (r->paths_found)
        memcpy(r->entering, store->carried, bytes);
    else
        integrate(store, r, store->carried);
    if (takes_pghi(&r->staging.rows[last]))
        memmove(store->carried, angles_of(store, r, last, store->carried), bytes);
    return REPHASE_OK;
}

static void fill_record(const rp_store *store, const cpu_range *r, ptrdiff_t i) {
    const rp_model *m = store->cpu->model;
    const rp_row *row = &r->staging.rows[i];
    const float *phase = r->staging.phase + 2 * i * m->geometry->bins;
    const uint8_t *mask = r->staging.mask + i * m->geometry->bins;
    const float *decoded = decoded_at(store, r, i);
    float *record = r->record;
    rp_start_row(m, record, row);
    if (rp_is_gap(row))
        return;
    memcpy(record + m->record.magnitude, decoded, m->record.pitch * sizeof(float));
    if (m->mel)
        memcpy(record + m->record.mel, decoded + m->record.pitch, m->mel->bands * sizeof(float));
    if (m->stencil.weights)
        (m->local_levels ? rp_start_local_levels : rp_start_level)(m, record, row->level);
    if (row->init == REPHASE_INIT_PGHI)
        rp_start_angles(m, record, angles_of(store, r, i, r->pghi.angle));
    else if (row->init == REPHASE_INIT_RANDOM)
        rp_start_random(m, record, m->seed);
    else if (row->init == REPHASE_INIT_ZERO)
        rp_start_zero(m, record);
    if (row->init == REPHASE_INIT_INPUT || row->masked)
        rp_start_given(m, record, phase, row->init == REPHASE_INIT_INPUT ? NULL : mask);
    if (row->masked)
        rp_start_keep(m, record, mask);
}

/* What fill_record and rp_cpu_put do for a row of PGHI alone, without the record. */
static void start_in_place(rp_store *store, const cpu_range *r, ptrdiff_t i, int index) {
    const cpu_backend *cpu = store->cpu;
    const rp_model *m = cpu->model;
    const int pitch = m->record.pitch;
    const int stride = cpu->strips.stride;
    const float *decoded = decoded_at(store, r, i);
    float *slot = cpu_slot(store, index);
    float *plane = cpu_plane(store, index, 0);
    store->rows[index] = r->staging.rows[i];
    if (m->mel)
        memcpy(slot + cpu->mel, decoded + pitch, m->mel->bands * sizeof(float));
    if (m->stencil.weights)
        cpu->kernels->local_levels(decoded, store->rows[index].level, pitch, slot + cpu->level);
    rp_cpu_put_magnitudes(cpu, slot, decoded);
    cpu->kernels->set_angles(decoded, angles_of(store, r, i, r->pghi.angle), pitch, stride, plane);
    for (int n = 0; n < m->geometry->bins; n += rp_real_bins_apart(m->geometry)) {
        float *bin = plane + rp_strip_index(n, stride);
        bin[0] = copysignf(decoded[n], bin[0]);
        bin[stride] = 0;
    }
    rp_mirror(plane, m->geometry->n_fft, m->stencil.order, stride);
}

void rp_cpu_finish_start(rp_store *store, int worker, int64_t first) {
    const cpu_range *r = &store->ranges[worker];
    const ptrdiff_t hop = store->cpu->model->geometry->hop;
    const rp_model *m = store->cpu->model;
    const bool has_kernels =
        store->cpu->kernels->set_angles && (m->local_levels || !m->stencil.weights);
    for (int i = 0; i < r->staging.count; i++) {
        const rp_row *row = &r->staging.rows[i];
        if (has_kernels && takes_pghi(row) && !row->masked) {
            start_in_place(store, r, i, (int)((first + i) % store->size.capacity));
        } else {
            fill_record(store, r, i);
            rp_cpu_put(store, first + i, r->record);
        }
        if (store->size.members && rp_has(store->cpu->model, RP_MIX))
            memcpy(cpu_signal(store, RP_MIXTURE_SIGNAL) + (first + i) % store->size.capacity * hop,
                   r->staging.values + i * hop, hop * sizeof(float));
    }
}
