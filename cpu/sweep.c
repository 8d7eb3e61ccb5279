/* Fills one rp_row_sweep for the whole range, and changes only a row's own fields from row to
 * row. */
#include "sweep.h"

/* What stays the same along a range. */
typedef struct range_sweep {
    const rp_store *store;
    const rp_step *step;
    const rp_stencil *stencil;
    rp_summing *summing[2]; /* for even and odd frames; each is looked up when first needed */
} range_sweep;

/* The row that the sweep updates. For the schemes with two planes, that is a fresh copy in the
 * other plane, so that the bins which stay are there too. */
static float *prepare_output(const rp_store *store, const rp_step *step, int slot) {
    const rp_strips *strips = &store->cpu->strips;
    float *own = cpu_plane(store, slot, step->plane);
    if (step->scheme != REPHASE_SCHEME_STEPWISE && step->scheme != REPHASE_SCHEME_CHECKERBOARD)
        return own;
    float *copy = cpu_plane(store, slot, 1 - step->plane);
    memcpy(copy - strips->margin, own - strips->margin, strips->size * sizeof(float));
    return copy;
}

/* Completes `sweep` for the row in `slot`, and runs the kernel on it. */
static void sweep_row(range_sweep *range, int slot, rp_row_sweep *sweep) {
    const rp_store *store = range->store;
    const rp_step *step = range->step;
    const rp_stencil *stencil = range->stencil;
    const cpu_backend *cpu = store->cpu;
    const rp_row *row = &store->rows[slot];
    sweep->out = prepare_output(store, step, slot);
    if (rp_is_gap(row))
        return;

    const int reach = stencil->reach;
    for (int q = -reach; q <= reach; q++)
        sweep->rows[reach + q] = cpu_plane(store, cpu_slot_near(store, slot, q), step->plane);
    const float *data = cpu_slot(store, slot);
    assert(row->table >= 0 && row->table < stencil->period);
    sweep->weights = stencil->weights + (size_t)row->table * stencil->table_size;
    sweep->magnitude = data + cpu->layout.split_magnitude;
    sweep->level = data + cpu->layout.level;
    sweep->peak = data + cpu->layout.peak;
    /* The frame's parity matters only at a hop of a quarter, where it is that of its table. */
    const bool odd = row->table & 1;
    if (!range->summing[odd] && cpu->kernels->summing_for)
        range->summing[odd] = cpu->kernels->summing_for(stencil, odd);
    sweep->sum = range->summing[odd];
    sweep->parity = (step->parity + row->frame) % 2;
    cpu->kernels->sweep(sweep);
}

void rp_cpu_sweep(const rp_store *store, const cpu_scratch *scratch, int64_t first, int rows,
                  const rp_step *step) {
    const cpu_backend *cpu = store->cpu;
    const rp_stencil *stencil = step->stencil ? step->stencil : &cpu->model->stencil;
    assert(stencil->weights && stencil->order == cpu->model->stencil.order);
    assert(stencil->reach <= RP_MAX_REACH && 2 * stencil->reach < store->size.capacity);
    range_sweep range = {.store = store, .step = step, .stencil = stencil};

    rp_row_sweep sweep; /* an initialiser would clear its long table of rows on every call */
    sweep.sums = scratch->sums + cpu->strips.margin;
    sweep.n_fft = cpu->model->geometry->n_fft;
    sweep.pitch = cpu->model->record.pitch;
    sweep.stride = cpu->strips.stride;
    sweep.order = stencil->order;
    sweep.reach = stencil->reach;
    sweep.scheme = step->scheme;
    sweep.threshold = step->threshold;
    sweep.relaxation = step->relaxation;
    sweep.rough = step->rough;

    /* A frame's color is frame % (reach + 1), and the multicolor scheme is defined as updating
     * all frames of the highest color first. Take the frames in sets of reach + 1. Within its
     * reach, a frame meets only higher colors in the set before its own, and only lower ones in
     * the set after. So going set by set, and backwards within each, gives the same result in a
     * single pass. */
    const int colors = step->scheme == REPHASE_SCHEME_MULTICOLOR ? stencil->reach + 1 : 1;
    const int first_slot = cpu_slot_of(store, first);
    for (int start = 0; start < rows; start += colors)
        for (int i = RP_MIN(start + colors, rows) - 1; i >= start; i--)
            sweep_row(&range, cpu_slot_near(store, first_slot, i), &sweep);
}
