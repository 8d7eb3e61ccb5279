/* Runs RAAR on one end as a small problem of its own, on short signals in the worker's scratch;
 * the store's signals are not touched. The frames that overlap the end but do not belong to it
 * stay as they are, so their part of the overlap-add is summed just once. */
#include "ends.h"

#include "constrain.h"

/* One end of an item. */
typedef struct end_job {
    const rp_store *store;
    const cpu_scratch *scratch;
    const rp_step *step;
    int slot;       /* of the row that the end came with, from which the others are found */
    int first, end; /* the frames to solve are `first` to `end` - 1 of the item */
    int samples;    /* in each of the scratch's end_signals */
} end_job;

static float *signal_of(const end_job *job, ptrdiff_t which) {
    return job->scratch->end_signals + which * job->samples;
}

static int slot_of(const end_job *job, int frame) {
    const int distance = frame - job->store->rows[job->slot].frame;
    assert(distance <= 0 && -distance < job->store->size.capacity);
    const int slot = cpu_slot_near(job->store, job->slot, distance);
    assert(job->store->rows[slot].frame == frame); /* the ring still holds it */
    return slot;
}

/* Frame number `number` of the item, placed in the scratch's signals instead of the store's. The
 * end's first frame lies `overlap` hops into them, which leaves room for the frames before it. */
static cpu_frame frame_of(const end_job *job, int number) {
    cpu_frame frame =
        cpu_frame_at(job->store, job->scratch, slot_of(job, number), job->step->plane);
    frame.position = (int64_t)(number - job->first + frame.g->overlap) * frame.g->hop;
    frame.ring_length = job->samples;
    frame.source = signal_of(job, CPU_END_SOURCE);
    assert(frame.position >= 0 && frame.position + frame.g->win_length <= job->samples);
    return frame;
}

/* Overlap-adds the stored H of the frames `first` to `end` - 1 into `sum`. */
static void add_stored_frames(const end_job *job, int first, int end, float *sum) {
    for (int m = first; m < end; m++) {
        const cpu_frame frame = frame_of(job, m);
        rp_frame_pack_plane(&frame);
        rp_frame_add(&frame, sum + frame.position);
    }
}

/* Sets the factors that turn an overlap-add into the signal, under the end's windows: what
 * rp_frame_finish makes of samples of 1. */
static void set_gains(const end_job *job) {
    const rp_geometry *g = job->store->cpu->model->geometry;
    float *gains = signal_of(job, CPU_END_GAINS);
    for (int i = 0; i < job->samples; i++)
        gains[i] = 1;
    rp_row row = job->store->rows[slot_of(job, job->first)];
    float *own_gains = gains + (ptrdiff_t)g->overlap * g->hop;
    while (row.frame < job->end + g->overlap - 1) {
        rp_frame_finish(g, &row, RP_FLOOR_EXACT, own_gains);
        own_gains += g->hop;
        row.frame++;
        row.start += g->hop;
    }
}

/* Sets CPU_END_FIXED to the overlap-add of the frames beside the end, and CPU_END_SUM to that
 * plus the end's own. */
static void start_sums(const end_job *job) {
    const int beside = job->store->cpu->model->geometry->overlap - 1;
    const int frames = job->store->rows[job->slot].frames;
    float *fixed = signal_of(job, CPU_END_FIXED);
    float *sum = signal_of(job, CPU_END_SUM);
    memset(fixed, 0, job->samples * sizeof(float));
    add_stored_frames(job, RP_MAX(job->first - beside, 0), job->first, fixed);
    add_stored_frames(job, job->end, RP_MIN(job->end + beside, frames), fixed);
    memcpy(sum, fixed, job->samples * sizeof(float));
    add_stored_frames(job, job->first, job->end, sum);
}

/* One iteration: makes the signal from CPU_END_SUM, and runs `step` on each of the end's frames.
 * They go into the next sum or, if the step keeps them, into the store. */
static void iterate(const end_job *job, const rp_step *step) {
    const ptrdiff_t memory_size = rp_memory_size(job->store->cpu->model);
    const float *fixed = signal_of(job, CPU_END_FIXED);
    const float *gains = signal_of(job, CPU_END_GAINS);
    float *sum = signal_of(job, CPU_END_SUM);
    float *source = signal_of(job, CPU_END_SOURCE);
    for (int i = 0; i < job->samples; i++) {
        source[i] = gains[i] * sum[i];
        sum[i] = fixed[i];
    }
    for (int m = job->first; m < job->end; m++) {
        cpu_frame frame = frame_of(job, m);
        rp_cpu_constrain(&frame, step, job->scratch->end_memories + (m - job->first) * memory_size);
        if (!step->keep)
            rp_frame_add(&frame, sum + frame.position);
    }
}

static void solve_end(const end_job *job) {
    assert(job->end - job->first <= job->store->cpu->model->end_frames);
    set_gains(job);
    start_sums(job);
    rp_step reflection = {.operation = RP_REFLECT, .gain = 1, .beta = job->step->beta};
    for (int k = 0; k < job->step->iterations; k++) {
        iterate(job, &reflection);
        reflection.gain = reflection.beta; /* the next X is this iteration's beta STFT + M */
        reflection.beta = rp_next_beta(job->step, reflection.beta);
        reflection.remembers = true;
    }
    iterate(job, &(rp_step){.operation = RP_PROJECT, .gain = 1, .keep = true});
}

void rp_cpu_solve_ends(const rp_store *store, const cpu_scratch *scratch, int slot,
                       const rp_step *step) {
    const rp_row *row = &store->rows[slot];
    const rp_model *model = store->cpu->model;
    const int due = rp_ends_due(model, row);
    if (!due)
        return;
    end_job job = {.store = store,
                   .scratch = scratch,
                   .step = step,
                   .slot = slot,
                   .samples = rp_end_samples(model)};
    if (due & RP_FRONT_END) {
        job.first = 0;
        job.end = RP_MIN(model->end_frames, row->frames);
        solve_end(&job);
    }
    if (due & RP_BACK_END) {
        job.first = RP_MAX(row->frames - model->end_frames, 0);
        job.end = row->frames;
        solve_end(&job);
    }
}
