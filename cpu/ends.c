#include "ends.h"

#include "constrain.h"

/* The frames `first` to `end` of an item, and the samples under them. */
typedef struct end_job {
    const rp_store *store;
    const cpu_scratch *scratch;
    const rp_step *step;
    int slot, frame; /* of any one of its rows */
    int first, end;
    int samples;
} end_job;

static int slot_of(const end_job *j, int frame) {
    return cpu_slot_near(j->store, j->slot, frame - j->frame);
}

/* Its position is in the segments, which have room for the overlapping frames on both sides. */
static cpu_frame frame_of(const end_job *j, int frame, float *source) {
    cpu_frame f = cpu_frame_at(j->store, j->scratch, slot_of(j, frame), j->step->plane);
    f.position = (int64_t)(frame - j->first + f.g->overlap) * f.g->hop;
    f.ring = j->samples;
    f.source = source;
    return f;
}

static void add_plane(const end_job *j, int first, int end, float *sum) {
    for (int m = first; m < end; m++) {
        const cpu_frame f = frame_of(j, m, NULL);
        rp_frame_pack_plane(&f);
        rp_frame_add(&f, sum + f.position);
    }
}

static void set_gains(const end_job *j, float *gains) {
    const rp_geometry *g = j->store->cpu->model->geometry;
    rp_row row = j->store->rows[slot_of(j, j->first)];
    for (int i = 0; i < j->samples; i++)
        gains[i] = 1;
    for (ptrdiff_t i = g->overlap; row.frame < j->end + g->overlap - 1; i++) {
        rp_frame_finish(g, &row, RP_FLOOR_EXACT, gains + i * g->hop);
        row.frame++;
        row.start += g->hop;
    }
}

static void solve_end(end_job *j, int first, int end) {
    const rp_model *model = j->store->cpu->model;
    const int beside = model->geometry->overlap - 1;
    const int frames = j->store->rows[j->slot].frames;
    const size_t bytes = j->samples * sizeof(float);
    float *fixed = j->scratch->segments;
    float *gains = fixed + j->samples;
    float *sum = gains + j->samples;
    float *signal = sum + j->samples;
    j->first = first;
    j->end = end;
    set_gains(j, gains);
    memset(fixed, 0, bytes);
    add_plane(j, RP_MAX(first - beside, 0), first, fixed);
    add_plane(j, end, RP_MIN(end + beside, frames), fixed);
    add_plane(j, first, end, memcpy(sum, fixed, bytes));
    rp_step step = {.operation = RP_REFLECT, .gain = 1, .beta = j->step->beta};
    for (int k = 0; k <= j->step->iterations; k++) {
        for (int i = 0; i < j->samples; i++) {
            signal[i] = gains[i] * sum[i];
            sum[i] = fixed[i];
        }
        if (k == j->step->iterations)
            step = (rp_step){.operation = RP_PROJECT, .gain = 1, .keep = true};
        for (int m = first; m < end; m++) {
            cpu_frame f = frame_of(j, m, signal);
            rp_cpu_constrain(&f, &step, j->scratch->memories + (m - first) * rp_memory_size(model));
            if (!step.keep)
                rp_frame_add(&f, sum + f.position);
        }
        step.gain = step.beta;
        step.beta = rp_next_beta(j->step, step.beta);
        step.remembers = true;
    }
}

void rp_cpu_solve_ends(const rp_store *store, const cpu_scratch *scratch, int slot,
                       const rp_step *step) {
    const rp_row *row = &store->rows[slot];
    const rp_model *m = store->cpu->model;
    const int due = rp_ends_due(m, row);
    if (!due)
        return;
    const int frames = row->frames;
    end_job j = {store, scratch, step, slot, row->frame, .samples = rp_end_samples(m)};
    if (due & 1)
        solve_end(&j, 0, RP_MIN(m->end_frames, frames));
    if (due & 2)
        solve_end(&j, RP_MAX(frames - m->end_frames, 0), frames);
}
