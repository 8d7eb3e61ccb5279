#include "sweep.h"

static void sweep_row(const rp_store *store, const rp_step *step, const rp_stencil *stencil,
                      int slot, rp_summing *sums[2], rp_row_sweep *s) {
    const cpu_backend *cpu = store->cpu;
    const rp_row *row = &store->rows[slot];
    const int capacity = store->size.capacity;
    s->out = cpu_plane(store, slot, step->plane);
    if (step->scheme == REPHASE_SCHEME_STEPWISE || step->scheme == REPHASE_SCHEME_CHECKERBOARD) {
        float *copy = cpu_plane(store, slot, !step->plane);
        memcpy(copy - cpu->strips.margin, s->out - cpu->strips.margin,
               cpu->strips.size * sizeof(float));
        s->out = copy;
    }
    if (rp_is_gap(row))
        return;
    int neighbour = slot - s->reach + (slot < s->reach ? capacity : 0);
    for (int i = 0; i <= 2 * s->reach; i++) {
        s->rows[i] = cpu_plane(store, neighbour, step->plane);
        neighbour = neighbour + 1 < capacity ? neighbour + 1 : 0;
    }
    const float *data = cpu_slot(store, slot);
    s->weights = stencil->weights + (size_t)row->table * stencil->table_size;
    s->magnitude = data + cpu->halves;
    s->level = data + cpu->level;
    s->peak = data + cpu->peak;
    const bool odd = row->table & 1;
    if (!sums[odd] && cpu->kernels->summing_for)
        sums[odd] = cpu->kernels->summing_for(stencil, odd);
    s->sum = sums[odd];
    s->parity = (step->parity + row->frame) % 2;
    cpu->kernels->sweep(s);
}

/* A frame meets only higher colors in the group before its own, and only lower ones in the group
 * after. So going group by group, and backwards within each, equals going color by color. */
void rp_cpu_sweep(const rp_store *store, const cpu_scratch *scratch, int64_t first, int rows,
                  const rp_step *step) {
    const cpu_backend *cpu = store->cpu;
    const rp_stencil *stencil = step->stencil ? step->stencil : &cpu->model->stencil;
    rp_summing *sums[2] = {0}; /* for even and odd frames, once they are needed */
    const int capacity = store->size.capacity;
    rp_row_sweep s; /* not cleared: its table of rows is long */
    s.sums = scratch->sums + cpu->strips.margin;
    s.n_fft = cpu->model->geometry->n_fft;
    s.pitch = cpu->model->record.pitch;
    s.stride = cpu->strips.stride;
    s.order = stencil->order;
    s.reach = stencil->reach;
    s.scheme = step->scheme;
    s.threshold = step->threshold;
    s.relaxation = step->relaxation;
    s.rough = step->rough;
    const int group = step->scheme == REPHASE_SCHEME_MULTICOLOR ? stencil->reach + 1 : 1;
    const int first_slot = (int)(first % capacity);
    for (int start = 0; start < rows; start += group)
        for (int i = RP_MIN(start + group, rows) - 1; i >= start; i--)
            sweep_row(store, step, stencil,
                      first_slot + i - (first_slot + i >= capacity ? capacity : 0), sums, &s);
}
