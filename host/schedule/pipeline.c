#include "pipeline.h"

#include "base/system.h"
#include "input.h"
#include "layout.h"
#include "output.h"

/* With more than this in flight, the ring is sized for each item, which is usually shorter. */
#define MAX_LAG_BYTES (256 << 20)

/* Magnitudes that no signal has set a floor, so the rounds towards a target end when two
 * together have gained less than this. */
#define LEAST_GAIN_DB 0.2

typedef struct pipeline {
    rp_run *run;
    rp_ring *ring;
    rp_layout layout;
    const rp_pass *pass;
    bool loads, delivers;
    _Atomic int64_t chunks; /* handed to workers */
    int steps_over;         /* that have passed the end; kept by a lone worker only */
    double sums[4];         /* as in rp_sums */
} pipeline;

/* A chunk in the hands of a worker. */
typedef struct task {
    pipeline *pipeline;
    rp_ring *ring;
    int worker;
    int64_t number;
    rp_segment *segments;
    int segment_count;
} task;

/* Whether the chunk could enter the stage at once. */
static bool is_due(const task *t, int stage) {
    return t->ring->size.workers == 1 || t->ring->passed[stage] == t->number;
}

/* Waits until all chunks before this one have left the stage; false if the run has stopped. */
static bool enter(const task *t, int stage) {
    rp_run *run = t->pipeline->run;
    return (is_due(t, stage) || rp_order_await(&run->order, &t->ring->passed[stage], t->number)) &&
           !rp_run_stopped(run);
}

/* A failure is noted first, so that no later chunk builds on it. */
static bool leave(const task *t, int stage, rephase_status status) {
    rp_run *run = t->pipeline->run;
    rp_backend *backend = t->ring->backend;
    if (status == REPHASE_OK && run->waits_for_steps)
        status = backend->wait(backend);
    rp_run_note(run, status);
    if (t->ring->size.workers > 1)
        rp_order_add(&run->order, &t->ring->passed[stage], 1);
    return status == REPHASE_OK;
}

/* The chunk's rows at a stage that trails by `lag`. */
static int range(const task *t, int64_t lag, int64_t *first) {
    const int size = t->ring->size.chunk;
    const int64_t all_rows = t->pipeline->layout.end;
    const int64_t end = RP_MIN((t->number + 1) * size - lag, all_rows);
    *first = RP_MAX(t->number * size - lag, 0);
    return (int)RP_MAX(end - *first, 0);
}

/* Sets how many new rows the chunk has; false if it lies past all work. */
static bool lay_out(task *t, int *rows) {
    pipeline *p = t->pipeline;
    const int size = t->ring->size.chunk;
    if (p->loads)
        rp_layout_fetch(&p->layout, (t->number + 1) * size);
    if (!enter(t, LAYOUT))
        return false;
    *rows = p->loads ? rp_layout_extend(&p->layout, size, t->segments, &t->segment_count) : 0;
    const int64_t end = p->layout.end;
    return leave(t, LAYOUT, REPHASE_OK) && end > 0 && t->number * size - p->pass->lag < end;
}

static bool load(const task *t, int rows, int index) {
    rp_run *run = t->pipeline->run;
    const rp_ring *ring = t->ring;
    rp_store *store = ring->stores[index];
    rp_staging staging = {.count = rows};
    rp_run_note(run,
                ring->backend->stage(store, t->worker,
                                     rp_input_has_phase(t->segments, t->segment_count), &staging));
    if (rp_run_stopped(run) ||
        !rp_input_read(run, t->segments, t->segment_count, index,
                       ring->scratch + t->worker * ring->scratch_size, &staging))
        return false;
    rp_run_note(run, ring->backend->load(store, t->worker, &staging));
    return true;
}

static bool start(const task *t, int rows) {
    const rp_backend *backend = t->ring->backend;
    rp_store *const *stores = t->ring->stores;
    const int count = rows ? t->ring->store_count : 0;
    const int64_t first = t->number * t->ring->size.chunk;
    rephase_status status = REPHASE_OK;
    for (int i = 0; i < count; i++)
        if (!load(t, rows, i))
            return false;
    for (int i = 0; i < count && backend->find_paths && !is_due(t, START); i++)
        backend->find_paths(stores[i], t->worker);
    if (!enter(t, START))
        return false;
    for (int i = 0; i < count && status == REPHASE_OK; i++)
        status = backend->start(stores[i], t->worker, first);
    if (!leave(t, START, status))
        return false;
    for (int i = 0; i < count && backend->finish_start; i++)
        backend->finish_start(stores[i], t->worker, first);
    return true;
}

static rephase_status run_step(const task *t, int64_t first, int rows, const rp_step *step) {
    const rp_ring *ring = t->ring;
    const int end = step->on_downmix ? ring->store_count : ring->voices;
    for (int i = step->on_downmix ? ring->voices : 0; rows && i < end; i++)
        RP_TRY(ring->backend->run(ring->stores[i], t->worker, first, rows, step));
    return REPHASE_OK;
}

static bool run_steps(const task *t) {
    pipeline *p = t->pipeline;
    const rp_ring *ring = t->ring;
    const rp_plan *plan = &p->run->setup->plan;
    /* With far more iterations than rows, most steps have none. A lone worker can jump those. */
    const bool lone = ring->size.workers == 1;
    int64_t work = 0;
    for (int i = lone ? p->steps_over : 0; i < p->pass->count; i++) {
        const int index = p->pass->first + i;
        int64_t first;
        if (!enter(t, FIRST_STEP + i))
            return false;
        const int rows = range(t, plan->lags[index], &first);
        leave(t, FIRST_STEP + i, run_step(t, first, rows, &plan->steps[index]));
        work += rows;
        if (lone && !rows && first == 0)
            break;
        if (lone && !rows)
            p->steps_over = i + 1;
    }
    const int64_t rows = p->layout.rows;
    const double real_share = fmin((double)p->layout.frames / (double)RP_MAX(rows, 1), 1);
    p->run->solved += (int64_t)(1024 * ring->voices * real_share * (double)work / plan->step_count);
    return true;
}

/* In the rows' order, so that the threads change no bit. */
static bool add_sums(const task *t, const rp_results *results, int voices, int rows) {
    double *total = t->pipeline->sums;
    if (!enter(t, SUMS))
        return false;
    for (int i = 0; i < rows; i++)
        for (int voice = 0; voice < voices; voice++) {
            const rp_sums sums = results[voice].sums[i];
            total[0] += sums.error;
            total[1] += sums.target;
            total[2] += sums.residual;
            total[3] += sums.total;
        }
    return leave(t, SUMS, REPHASE_OK);
}

static bool deliver(const task *t, const rp_results *results) {
    pipeline *p = t->pipeline;
    for (int i = 0; i < t->segment_count; i++) {
        const rp_segment *segment = rp_nth_segment(t->segments, t->segment_count, i);
        for (int voice = 0; voice < t->ring->voices; voice++)
            if (!rp_output_deliver(p->run, segment, voice, &results[voice]))
                return false;
        if (segment->last) {
            segment->entry->item.iterations = p->pass->iteration;
            rp_layout_finish(&p->layout, segment->entry);
        }
    }
    return true;
}

static rephase_status ask_for_results(const task *t, int64_t first, int rows) {
    const rp_pass *pass = t->pipeline->pass;
    for (int voice = 0; rows && voice < t->ring->voices; voice++) {
        rp_readout readout = {.signal = pass->signal, .plane = pass->plane, .sums = pass->measures};
        rp_output_narrow(t->segments, t->segment_count, voice, &readout);
        RP_TRY(t->ring->backend->read(t->ring->stores[voice], t->worker, first, rows, &readout));
    }
    return REPHASE_OK;
}

static bool read_out(task *t) {
    pipeline *p = t->pipeline;
    const rp_ring *ring = t->ring;
    rp_results results[REPHASE_MAX_GROUP];
    int64_t first;
    if (!enter(t, READOUT))
        return false;
    const int rows = range(t, p->pass->lag, &first);
    t->segment_count = 0;
    if (rows && p->delivers)
        rp_layout_find(&p->layout, first, rows, t->segments, &t->segment_count);
    if (!leave(t, READOUT, ask_for_results(t, first, rows)))
        return false;
    const int voices = rows ? ring->voices : 0;
    for (int voice = 0; voice < voices; voice++)
        rp_run_note(p->run,
                    ring->backend->collect(ring->stores[voice], t->worker, &results[voice]));
    return !rp_run_stopped(p->run) && (!p->pass->measures || add_sums(t, results, voices, rows)) &&
           deliver(t, results);
}

/* False when there is nothing left for this worker. */
static bool run_chunk(task *t) {
    int rows;
    return lay_out(t, &rows) && start(t, rows) && run_steps(t) && read_out(t);
}

static void work(void *context, int worker) {
    pipeline *p = context;
    const double began = p->run->profiled ? rp_thread_seconds() : 0;
    rp_segment *segments = p->ring->segments + (ptrdiff_t)worker * p->ring->size.chunk;
    while (run_chunk(&(task){p, p->ring, worker, atomic_fetch_add(&p->chunks, 1), segments, 0}))
        rp_run_report(p->run, (rephase_progress){.iteration = -1});
    if (p->run->profiled)
        p->run->host_nanoseconds += (int64_t)(1e9 * (rp_thread_seconds() - began));
}

static void run_pass(pipeline *p, const rp_pass *pass, bool loads, bool delivers) {
    p->pass = pass;
    p->loads = loads;
    p->delivers = delivers;
    p->chunks = p->steps_over = 0;
    memset(p->sums, 0, sizeof p->sums);
    for (int stage = 0; stage < FIRST_STEP + pass->count; stage++)
        p->ring->passed[stage] = 0;
    rp_parallel(p->ring->size.workers, work, p);
}

/* Alternates iterating and measuring over one entry that the ring holds whole. */
static void monitor(pipeline *p, int64_t index) {
    const rp_setup *setup = p->run->setup;
    const rp_plan *plan = &setup->plan;
    const double target = setup->recipe.options.target_db;
    rephase_progress progress = {.item = index, .iterations = plan->iterations};
    double rounds_before[2] = {INFINITY, INFINITY};
    double began = rp_now();
    rp_pass last = {.signal = RP_NONE};
    run_pass(p, &last, true, false);
    progress.seconds = rp_now() - began;
    const bool is_good = p->layout.oldest && p->layout.oldest->status == REPHASE_OK;
    for (int i = 0; i < plan->pass_count && is_good && !rp_run_stopped(p->run); i++) {
        last = plan->passes[i];
        began = rp_now();
        run_pass(p, &last, false, false);
        if (!last.measures) {
            progress.seconds += rp_now() - began;
            continue;
        }
        progress.iteration = last.iteration;
        progress.spectral_convergence_db = rp_decibels(p->sums[0], p->sums[1]);
        progress.inconsistency_db = rp_decibels(p->sums[2], p->sums[3]);
        rp_run_report(p->run, progress);
        const double reached = progress.spectral_convergence_db;
        if ((target < 0 && reached <= target) ||
            (last.ends_round && reached > rounds_before[0] - LEAST_GAIN_DB))
            break;
        if (last.ends_round) {
            rounds_before[0] = rounds_before[1];
            rounds_before[1] = reached;
        }
    }
    last.count = 0;
    last.lag = 0;
    last.measures = false;
    run_pass(p, &last, false, true);
}

static rp_entry *take_once(rp_run *run, void *slot) {
    (void)run;
    return atomic_exchange((_Atomic(rp_entry *) *)slot, NULL);
}

static void solve_alone(rp_run *run, rp_backend *backend, rp_ring **ring, int workers,
                        rp_entry *entry) {
    const rp_setup *setup = run->setup;
    const bool monitored = setup->recipe.options.monitor > 0;
    const int64_t rows = RP_CLAMP(entry->item.frames, 0, REPHASE_MAX_FRAMES) + 2 * setup->plan.gap;
    const int64_t lag = setup->plan.passes[0].lag;
    const rephase_status status = rp_ring_fit(
        setup, backend, ring, run->source->members, workers,
        entry->item.frames > REPHASE_MAX_FRAMES ? 0 : RP_MIN(rows, monitored ? rows : lag), rows);
    _Atomic(rp_entry *) slot = entry;
    rp_run_note(run, status);
    if (status == REPHASE_OK) {
        pipeline p = {.run = run,
                      .ring = *ring,
                      .layout = rp_layout_create(run, (rp_supply){take_once, &slot})};
        if (monitored)
            monitor(&p, entry->index);
        else
            run_pass(&p, setup->plan.passes, true, true);
        rp_layout_put_back(&p.layout);
    }
    if (slot)
        rp_run_put_back(run, entry);
}

void rp_pipeline_solve(rp_run *run, rp_backend *backend, rp_ring **ring, int workers,
                       rp_supply supply, int64_t frames) {
    const rp_setup *setup = run->setup;
    const rp_pass *pass = setup->plan.passes;
    if (setup->recipe.options.monitor ||
        pass->lag * (run->source->members + 1) * setup->model.record.size * sizeof(float) >
            MAX_LAG_BYTES) {
        rp_entry *entry;
        while (!rp_run_stopped(run) && (entry = supply.take(run, supply.context)))
            solve_alone(run, backend, ring, workers, entry);
        return;
    }
    const int64_t spacing = setup->plan.gap + setup->plan.unit;
    const int64_t useful =
        frames > 0 && frames < INT32_MAX
            ? frames + (RP_CLAMP(run->source->items, 1, INT32_MAX) + 1) * spacing + pass->lag
            : INT32_MAX;
    const rephase_status status =
        rp_ring_fit(setup, backend, ring, run->source->members, workers, pass->lag, useful);
    rp_run_note(run, status);
    if (status != REPHASE_OK)
        return;
    pipeline p = {.run = run, .ring = *ring, .layout = rp_layout_create(run, supply)};
    run_pass(&p, pass, true, true);
    rp_layout_put_back(&p.layout);
}
