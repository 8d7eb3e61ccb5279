/* run_chunk is the outline. A function that returns false means that this worker is to stop: the
 * rows have ended, or the run has. After a failure a worker just leaves, and those that wait for it
 * see that the run has stopped. */
#include "pass.h"

#include "base/system.h"
#include "input.h"
#include "output.h"

#include <assert.h>

/* What the workers of a pass share. */
typedef struct team {
    rp_run *run;
    rp_ring *ring;
    rp_layout *layout;
    rp_pass_job job;
    _Atomic int64_t next_chunk;
    int finished_steps; /* those that have passed the last row; kept only by a lone worker */
    rp_totals totals;   /* changed only within RP_SUMS_STAGE */
} team;

/* A chunk in the hands of a worker. */
typedef struct chunk {
    team *team;
    rp_ring *ring; /* the team's */
    int worker;
    int64_t number;
    rp_segment *segments; /* of its new rows, and later of the rows that it reads out */
    int segment_count;
} chunk;

typedef struct row_range {
    int64_t first;
    int count;
} row_range;

/* A worker with no others needs no counters: its chunks come in order anyway. */
static bool is_alone(const chunk *c) {
    return c->ring->size.workers == 1;
}

/* Whether the chunk could enter the stage at once. */
static bool is_due(const chunk *c, int stage) {
    return is_alone(c) || c->ring->passed[stage] == c->number;
}

/* Waits until all chunks before this one have left the stage; false if the run has stopped. */
static bool enter(const chunk *c, int stage) {
    rp_run *run = c->team->run;
    assert(is_alone(c) || c->ring->passed[stage] <= c->number);
    if (!is_due(c, stage) && !rp_order_await(&run->order, &c->ring->passed[stage], c->number))
        return false;
    return !rp_run_stopped(run);
}

/* Lets the next chunk into the stage, and returns whether this one's `status` there was OK. A
 * failure stops the run first, so that no later chunk builds on it. */
static bool leave(const chunk *c, int stage, rephase_status status) {
    rp_run *run = c->team->run;
    rp_backend *backend = c->ring->backend;
    assert(is_due(c, stage)); /* no other chunk has passed meanwhile */
    if (status == REPHASE_OK && run->waits_for_steps)
        status = backend->wait(backend);
    rp_run_note(run, status);
    if (!is_alone(c))
        rp_order_add(&run->order, &c->ring->passed[stage], 1);
    return status == REPHASE_OK;
}

/* The chunk's rows at a stage that trails by `lag`, as far as those rows exist. */
static row_range rows_at(const chunk *c, int64_t lag) {
    const int size = c->ring->size.chunk;
    const int64_t last_end = c->team->layout->end;
    const int64_t first = RP_MAX(c->number * size - lag, 0);
    const int64_t end = RP_MIN((c->number + 1) * size - lag, last_end);
    return (row_range){.first = first, .count = (int)RP_MAX(end - first, 0)};
}

/* Finds the chunk's segments, and sets how many new rows it has. Past the last row it has none, but
 * the steps that trail still have work. False once the readout too is past the last row. */
static bool lay_out(chunk *c, int *new_rows) {
    const rp_pass_job *job = &c->team->job;
    rp_layout *layout = c->team->layout;
    const int size = c->ring->size.chunk;
    if (job->loads) /* before the stage, so that workers open their files side by side */
        rp_layout_fetch(layout, (c->number + 1) * size);
    if (!enter(c, RP_LAYOUT_STAGE))
        return false;
    *new_rows = job->loads ? rp_layout_extend(layout, size, c->segments, &c->segment_count) : 0;
    const int64_t end = layout->end;
    const bool has_work = end > 0 && c->number * size - job->pass->lag < end;
    return leave(c, RP_LAYOUT_STAGE, REPHASE_OK) && has_work;
}

/* Reads the chunk's new rows into the staging of store number `index`. */
static bool load(const chunk *c, int new_rows, int index) {
    rp_run *run = c->team->run;
    const rp_ring *ring = c->ring;
    rp_store *store = ring->stores[index];
    const bool with_phase = rp_input_has_phase(c->segments, c->segment_count);
    float *scratch = ring->scratch + c->worker * ring->scratch_size;
    rp_staging staging = {.count = new_rows};
    rp_run_note(run, ring->backend->stage(store, c->worker, with_phase, &staging));
    if (rp_run_stopped(run) ||
        !rp_input_read(run, c->segments, c->segment_count, index, scratch, &staging))
        return false;
    rp_run_note(run, ring->backend->load(store, c->worker, &staging));
    return true;
}

#ifndef NDEBUG
/* Whether the slots that the chunk's new rows will overwrite hold no row still in use (ring.h). */
static bool has_free_slots(const chunk *c, int new_rows) {
    const team *t = c->team;
    const int size = c->ring->size.chunk;
    const int64_t overwritten_end = c->number * size + new_rows - c->ring->size.capacity;
    if (overwritten_end <= 0)
        return true;
    const int64_t read_out = is_alone(c) ? c->number : c->ring->passed[RP_READOUT_STAGE];
    const int64_t oldest_in_use = read_out * size - t->job.pass->lag - t->run->setup->plan.gap;
    /* After a stop, workers drop their chunks wherever they are. */
    return (t->job.delivers && overwritten_end <= oldest_in_use) || rp_run_stopped(t->run);
}
#endif

/* Puts the chunk's new rows into each store, with their starting phase. Only the part that needs
 * the chunk before is done within the stage. The rest is still done before this chunk's first step,
 * and so before that of any later chunk. */
static bool start(const chunk *c, int new_rows) {
    const rp_backend *backend = c->ring->backend;
    rp_store *const *stores = c->ring->stores;
    const int store_count = new_rows > 0 ? c->ring->store_count : 0;
    const int64_t first = c->number * c->ring->size.chunk;
    for (int i = 0; i < store_count; i++)
        if (!load(c, new_rows, i))
            return false;
    if (backend->find_paths) /* useful work, as long as the chunk would have to wait */
        for (int i = 0; i < store_count && !is_due(c, RP_START_STAGE); i++)
            backend->find_paths(stores[i], c->worker);
    if (!enter(c, RP_START_STAGE))
        return false;
    assert(new_rows == 0 || has_free_slots(c, new_rows));
    rephase_status status = REPHASE_OK;
    for (int i = 0; i < store_count && status == REPHASE_OK; i++)
        status = backend->start(stores[i], c->worker, first);
    if (!leave(c, RP_START_STAGE, status))
        return false;
    if (backend->finish_start)
        for (int i = 0; i < store_count; i++)
            backend->finish_start(stores[i], c->worker, first);
    return true;
}

/* Runs a step on the downmix's store, or on each channel's. */
static rephase_status run_step(const chunk *c, row_range rows, const rp_step *step) {
    const rp_ring *ring = c->ring;
    if (rows.count == 0)
        return REPHASE_OK;
    assert(step->operation != RP_SWEEP ||
           rows.first % (c->team->run->setup->model.stencil.reach + 1) == 0);
    assert(!rp_analyzes(step->operation) || (rows.first % 2 == 0 && rows.count % 2 == 0));
    if (step->on_downmix) {
        assert(ring->store_count == ring->channels + 1);
        rp_store *downmix = ring->stores[ring->channels];
        return ring->backend->run(downmix, c->worker, rows.first, rows.count, step);
    }
    for (int i = 0; i < ring->channels; i++)
        RP_TRY(ring->backend->run(ring->stores[i], c->worker, rows.first, rows.count, step));
    return REPHASE_OK;
}

/* Counts `row_steps`, the sum of each step's rows, as progress. Gap rows are no frames. */
static void add_progress(const chunk *c, int64_t row_steps) {
    const team *t = c->team;
    const int64_t rows = t->layout->rows;
    const double frames_per_row = fmin((double)t->layout->frames / (double)RP_MAX(rows, 1), 1);
    t->run->solved += (int64_t)(RP_PARTS_PER_FRAME * c->ring->channels * frames_per_row *
                                (double)row_steps / t->run->setup->plan.step_count);
}

/* With far more iterations than rows, most steps have no rows in a chunk: they have passed the last
 * row, or not reached the first. A lone worker skips those. In a team each stage must be passed. */
static bool run_steps(const chunk *c) {
    team *t = c->team;
    const rp_plan *plan = &t->run->setup->plan;
    const rp_pass *pass = t->job.pass;
    int64_t row_steps = 0;
    for (int i = is_alone(c) ? t->finished_steps : 0; i < pass->count; i++) {
        const int stage = RP_FIRST_STEP_STAGE + i;
        if (!enter(c, stage))
            return false;
        const row_range rows = rows_at(c, plan->lags[pass->first + i]);
        leave(c, stage, run_step(c, rows, &plan->steps[pass->first + i]));
        row_steps += rows.count;
        if (is_alone(c) && rows.count == 0) {
            if (rows.first ==
                0) /* this step has not reached the first row, nor has any later one */
                break;
            t->finished_steps = i + 1;
        }
    }
    add_progress(c, row_steps);
    return true;
}

/* Adds in the rows' order, so that the threads change no bit of the totals. */
static bool add_sums(const chunk *c, const rp_results *results, int channels, int rows) {
    rp_totals *totals = &c->team->totals;
    if (!enter(c, RP_SUMS_STAGE))
        return false;
    for (int i = 0; i < rows; i++)
        for (int channel = 0; channel < channels; channel++) {
            const rp_sums sums = results[channel].sums[i];
            totals->error += sums.error;
            totals->target += sums.target;
            totals->residual += sums.residual;
            totals->total += sums.total;
        }
    return leave(c, RP_SUMS_STAGE, REPHASE_OK);
}

/* Hands the results over, and finishes each entry that ends in this chunk. */
static bool deliver(const chunk *c, const rp_results *results) {
    team *t = c->team;
    for (int turn = 0; turn < c->segment_count; turn++) {
        const rp_segment *segment = rp_segment_in_turn(c->segments, c->segment_count, turn);
        for (int channel = 0; channel < c->ring->channels; channel++)
            if (!rp_output_deliver(t->run, segment, channel, &results[channel]))
                return false;
        if (segment->last) {
            segment->entry->item.iterations = t->job.pass->iteration;
            rp_layout_finish(t->layout, segment->entry);
        }
    }
    return true;
}

static rephase_status ask_for_results(const chunk *c, row_range rows) {
    const rp_pass *pass = c->team->job.pass;
    const rp_ring *ring = c->ring;
    if (rows.count == 0)
        return REPHASE_OK;
    for (int channel = 0; channel < ring->channels; channel++) {
        rp_readout readout = {.signal = pass->signal, .plane = pass->plane, .sums = pass->measures};
        rp_output_narrow(c->segments, c->segment_count, channel, &readout);
        RP_TRY(ring->backend->read(ring->stores[channel], c->worker, rows.first, rows.count,
                                   &readout));
    }
    return REPHASE_OK;
}

/* Takes the finished rows out of the ring. Waiting for a device to copy them is outside the
 * stage. */
static bool read_out(chunk *c) {
    team *t = c->team;
    const rp_ring *ring = c->ring;
    if (!enter(c, RP_READOUT_STAGE))
        return false;
    const row_range rows = rows_at(c, t->job.pass->lag);
    c->segment_count = 0;
    if (rows.count > 0 && t->job.delivers)
        rp_layout_find(t->layout, rows.first, rows.count, c->segments, &c->segment_count);
    if (!leave(c, RP_READOUT_STAGE, ask_for_results(c, rows)))
        return false;
    rp_results results[REPHASE_MAX_GROUP];
    const int channels = rows.count > 0 ? ring->channels : 0; /* that have results */
    for (int i = 0; i < channels; i++)
        rp_run_note(t->run, ring->backend->collect(ring->stores[i], c->worker, &results[i]));
    if (rp_run_stopped(t->run))
        return false;
    if (t->job.pass->measures && !add_sums(c, results, channels, rows.count))
        return false;
    return deliver(c, results);
}

static bool run_chunk(chunk *c) {
    int new_rows;
    return lay_out(c, &new_rows) && start(c, new_rows) && run_steps(c) && read_out(c);
}

/* One worker's thread: chunk after chunk. */
static void work(void *context, int worker) {
    team *t = context;
    const double began = t->run->profiled ? rp_thread_seconds() : 0;
    for (;;) {
        chunk c = {.team = t,
                   .ring = t->ring,
                   .worker = worker,
                   .number = atomic_fetch_add(&t->next_chunk, 1),
                   .segments = t->ring->segments + (ptrdiff_t)worker * t->ring->size.chunk};
        if (!run_chunk(&c))
            break;
        rp_run_report(t->run, (rephase_progress){.iteration = -1});
    }
    if (t->run->profiled)
        t->run->host_nanoseconds += (int64_t)(1e9 * (rp_thread_seconds() - began));
}

rp_totals rp_run_pass(rp_ring *ring, rp_layout *layout, rp_pass_job job) {
    team t = {.run = layout->run, .ring = ring, .layout = layout, .job = job};
    assert(ring->size.chunk % t.run->setup->plan.unit == 0);
    for (int stage = 0; stage < RP_FIRST_STEP_STAGE + job.pass->count; stage++)
        ring->passed[stage] = 0;
    rp_parallel(ring->size.workers, work, &t);
    return t.totals;
}
