#include "pipeline.h"

#include "base/system.h"
#include "input.h"
#include "output.h"

/* With more than this in flight, the ring is sized for each item, which is usually shorter. */
#define MAX_LAG_BYTES (256 << 20)
#define OPEN_END INT64_MAX

typedef struct pipeline {
    rp_run *run;
    rp_ring *ring;
    const rp_pass *pass;
    bool loads, delivers;
    _Atomic int64_t chunks; /* handed to workers */
    int steps_over;         /* that have passed the end; kept by a lone worker only */
    _Atomic int64_t end;    /* rows, once the supply has run out */

    /* The READ stage's. */
    rp_supply supply;
    rp_entry *current;
    int64_t filled;       /* rows */
    int64_t rows, frames; /* of all entries so far */

    /* The DELIVER stage's. */
    int64_t delivered; /* rows */
    double sums[4];    /* as in rp_sums */
} pipeline;

/* The supply's next good entry; bad ones are finished on the way. */
static rp_entry *admit(pipeline *p, const rp_chunk *chunk, int at) {
    while (!rp_run_stopped(p->run)) {
        rp_entry *entry = p->supply.take(p->run, p->supply.context);
        if (!entry)
            break;
        if (entry->status == REPHASE_OK)
            rp_entry_note(entry, rp_input_admit(p->run->setup, chunk, at, entry));
        if (entry->status == REPHASE_OK) {
            entry->first_row = p->filled;
            p->rows += entry->rows;
            p->frames += entry->item.frames;
            p->run->admitted += entry->item.frames;
            return entry;
        }
        rp_run_finish(p->run, entry);
    }
    return NULL;
}

/* Reads the next chunk of rows, and reorder how many there were. */
static int read_chunk(pipeline *p, const rp_chunk *chunk) {
    const rp_setup *setup = p->run->setup;
    const rp_store_size *size = &p->ring->size;
    int at = 0;
    while (at < size->chunk && p->end == OPEN_END) {
        if (!p->current && p->filled >= setup->plan.gap) {
            p->current = admit(p, chunk, at);
            if (!p->current) {
                p->end = p->frames ? p->filled : 0;
                break;
            }
        }
        rp_entry *entry = p->current;
        const int64_t first = p->filled - (entry ? entry->first_row : 0);
        const int64_t left = (entry ? entry->rows : setup->plan.gap) - first;
        const int rows = (int)RP_MIN(left, size->chunk - at);
        rp_input_read(setup, chunk, at, entry, first, rows);
        for (int i = 0; i < rows; i++)
            p->ring->owners[p->filled++ % size->capacity] = entry;
        at += rows;
        if (rows == left)
            p->current = NULL;
    }
    return at;
}

static rephase_status read_out(const pipeline *p, int worker, int64_t first, int rows) {
    const rp_ring *ring = p->ring;
    const rp_chunk *chunk = &ring->chunks[worker];
    rp_readout readout = {.signal = p->pass->signal, .plane = p->pass->plane};
    for (int64_t row = first; p->delivers && row < first + rows; row++) {
        const rp_entry *entry = ring->owners[row % ring->size.capacity];
        if (entry && (entry->item.audio || entry->item.write_audio))
            readout.audio = chunk->audio;
        if (entry && (entry->item.spectrum || entry->item.write_spectrum))
            readout.spectrum = chunk->spectrum;
    }
    if (p->pass->measures)
        readout.sums = chunk->sums;
    return ring->backend->read(ring->store, worker, first, rows, &readout);
}

static void deliver(pipeline *p, const rp_chunk *chunk, int64_t first, int rows) {
    for (int i = 0; p->pass->measures && i < rows; i++) {
        p->sums[0] += chunk->sums[i].error;
        p->sums[1] += chunk->sums[i].target;
        p->sums[2] += chunk->sums[i].residual;
        p->sums[3] += chunk->sums[i].total;
    }
    while (p->delivers && p->delivered < first + rows) {
        rp_entry *entry = p->ring->owners[p->delivered % p->ring->size.capacity];
        if (!entry) {
            p->delivered++;
            continue;
        }
        const int64_t end = RP_MIN(entry->first_row + entry->rows, first + rows);
        rp_output_deliver(p->run->setup, chunk, (int)(p->delivered - first), entry,
                          p->delivered - entry->first_row, (int)(end - p->delivered));
        p->delivered = end;
        if (end == entry->first_row + entry->rows) {
            entry->item.iterations = p->pass->iteration;
            rp_run_finish(p->run, entry);
        }
    }
}

/* A chunk in the hands of a worker. */
typedef struct task {
    pipeline *pipeline;
    int worker;
    int64_t number;
} task;

static bool is_stopped(void *run) {
    return rp_run_stopped(run);
}

/* Leaves one stage, unless that is RP_NONE, and waits until the chunk may enter the next. */
static bool advance(const task *t, int from, int to) {
    rp_order *order = &t->pipeline->ring->order;
    if (rp_run_stopped(t->pipeline->run)) /* a later chunk must not build on a failed stage */
        return false;
    if (t->pipeline->ring->size.workers == 1)
        return true;
    if (from != RP_NONE)
        rp_order_pass(order, from);
    return to == RP_NONE || rp_order_await(order, to, t->number, is_stopped, t->pipeline->run);
}

/* The chunk's rows at a stage that trails by `lag`. */
static int range(const task *t, int64_t lag, int64_t *first) {
    const int size = t->pipeline->ring->size.chunk;
    const int64_t all_rows = t->pipeline->end;
    const int64_t end = RP_MIN((t->number + 1) * size - lag, all_rows);
    *first = RP_MAX(t->number * size - lag, 0);
    return (int)RP_MAX(end - *first, 0);
}

/* Takes a chunk from the end of READ to the end of LOAD. */
static bool load_chunk(const task *t, int rows) {
    rp_ring *ring = t->pipeline->ring;
    const rp_setup *setup = t->pipeline->run->setup;
    const rp_chunk *chunk = &ring->chunks[t->worker];
    if (!advance(t, READ, DECODE))
        return false;
    if (rows)
        rp_input_decode(setup, chunk, rows);
    if (!advance(t, DECODE, START))
        return false;
    rp_input_start(setup, chunk, rows, &ring->pghi);
    if (!advance(t, START, LOAD))
        return false;
    if (rows)
        rp_run_note(t->pipeline->run,
                    ring->backend->load(ring->store, t->worker, t->number * ring->size.chunk, rows,
                                        chunk->records));
    return true;
}

/* Takes a chunk from the end of LOAD to the start of READOUT, and counts its rows at all steps. */
static bool run_steps(const task *t, int64_t *work) {
    pipeline *p = t->pipeline;
    rp_ring *ring = p->ring;
    const rp_plan *plan = &p->run->setup->plan;
    /* With far more iterations than rows, most steps have none. A lone worker can jump those. */
    const bool lone = ring->size.workers == 1;
    int stage = LOAD;
    for (int i = lone ? p->steps_over : 0; i < p->pass->count; i++) {
        const int index = p->pass->first + i;
        int64_t first;
        if (!advance(t, stage, FIRST_STEP + i))
            return false;
        stage = FIRST_STEP + i;
        const int rows = range(t, plan->lags[index], &first);
        *work += rows;
        if (rows)
            rp_run_note(p->run, ring->backend->run(ring->store, t->worker, first, rows,
                                                   &plan->steps[index]));
        else if (lone && first == 0)
            break;
        else if (lone)
            p->steps_over = i + 1;
    }
    return advance(t, stage, READOUT);
}

/* False when there is nothing left for this worker. */
static bool run_chunk(const task *t) {
    pipeline *p = t->pipeline;
    rp_ring *ring = p->ring;
    const rp_plan *plan = &p->run->setup->plan;
    int64_t first;
    if (!advance(t, RP_NONE, READ))
        return false;
    const int loaded = p->loads ? read_chunk(p, &ring->chunks[t->worker]) : 0;
    const double real_share = (double)p->frames / (double)RP_MAX(p->rows, 1);
    if (p->end == 0 || t->number * ring->size.chunk - p->pass->lag >= p->end) {
        advance(t, READ, RP_NONE);
        return false;
    }
    if (!load_chunk(t, loaded))
        return false;
    int64_t work = 0;
    if (!run_steps(t, &work))
        return false;
    p->run->solved += (int64_t)(1024 * real_share * (double)work / plan->step_count);
    const int rows = range(t, p->pass->lag, &first);
    if (rows)
        rp_run_note(p->run, read_out(p, t->worker, first, rows));
    if (!advance(t, READOUT, DELIVER))
        return false;
    deliver(p, &ring->chunks[t->worker], first, rows);
    return advance(t, DELIVER, RP_NONE);
}

static void work(void *context, int worker) {
    pipeline *p = context;
    while (run_chunk(&(task){p, worker, atomic_fetch_add(&p->chunks, 1)}))
        rp_run_report(p->run, (rephase_progress){.iteration = -1});
}

static void run_pass(pipeline *p, const rp_pass *pass, bool loads, bool delivers) {
    p->pass = pass;
    p->loads = loads;
    p->delivers = delivers;
    p->chunks = p->steps_over = 0;
    memset(p->sums, 0, sizeof p->sums);
    rp_order_reset(&p->ring->order, FIRST_STEP + pass->count);
    rp_parallel(p->ring->size.workers, work, p);
}

/* After a stop: entries that are still in the ring go back to the run. */
static void unload(pipeline *p) {
    for (int64_t row = p->delivered; row < p->filled; row++) {
        rp_entry *entry = p->ring->owners[row % p->ring->size.capacity];
        if (entry) {
            row = entry->first_row + entry->rows - 1;
            p->run->admitted -= entry->item.frames;
            rp_run_put_back(p->run, entry);
        }
    }
}

/* Alternates iterating and measuring over one entry that the ring holds whole. */
static void monitor(pipeline *p, int64_t index) {
    const rp_setup *setup = p->run->setup;
    const rp_plan *plan = &setup->plan;
    const double target = setup->recipe.options.target_db;
    rephase_progress progress = {.item = index, .iterations = plan->iterations};
    double began = rp_now();
    rp_pass last = {.signal = RP_NONE};
    run_pass(p, &last, true, false);
    progress.seconds = rp_now() - began;
    for (int i = 0; i < plan->pass_count && p->end && !rp_run_stopped(p->run); i++) {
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
        if (target < 0 && progress.spectral_convergence_db <= target)
            break;
    }
    last.count = 0;
    last.lag = 0;
    last.measures = false;
    run_pass(p, &last, false, true);
}

static rp_entry *take_once(rp_run *run, void *context) {
    rp_entry **slot = context;
    rp_entry *entry = *slot;
    (void)run;
    *slot = NULL;
    return entry;
}

static void solve_alone(rp_run *run, rp_backend *backend, rp_ring **ring, int workers,
                        rp_entry *entry) {
    const rp_setup *setup = run->setup;
    const bool monitored = setup->recipe.options.monitor > 0;
    const int64_t rows = RP_CLAMP(entry->item.frames, 0, REPHASE_MAX_FRAMES) + 2 * setup->plan.gap;
    const int64_t lag = setup->plan.passes[0].lag;
    const int64_t index = entry->index;
    const rephase_status status = rp_ring_fit(
        setup, backend, ring, workers,
        entry->item.frames > REPHASE_MAX_FRAMES ? 0 : RP_MIN(rows, monitored ? rows : lag), rows);
    rp_run_note(run, status);
    if (status == REPHASE_OK) {
        pipeline p = {.run = run, .ring = *ring, .end = OPEN_END, .supply = {take_once, &entry}};
        if (monitored)
            monitor(&p, index);
        else
            run_pass(&p, setup->plan.passes, true, true);
        unload(&p);
    }
    if (entry)
        rp_run_put_back(run, entry);
}

void rp_pipeline_solve(rp_run *run, rp_backend *backend, rp_ring **ring, int workers,
                       rp_supply supply) {
    const rp_setup *setup = run->setup;
    const rp_pass *pass = setup->plan.passes;
    if (setup->recipe.options.monitor ||
        pass->lag * setup->model.record.size * sizeof(float) > MAX_LAG_BYTES) {
        rp_entry *entry;
        while (!rp_run_stopped(run) && (entry = supply.take(run, supply.context)))
            solve_alone(run, backend, ring, workers, entry);
        return;
    }
    const rp_source *source = run->source;
    const int64_t spacing = setup->plan.gap + setup->plan.unit;
    const int64_t useful =
        backend->kind == REPHASE_BACKEND_OPENCL && source->frames > 0 && source->frames < INT32_MAX
            ? source->frames + (RP_CLAMP(source->items, 1, INT32_MAX) + 1) * spacing + pass->lag
            : INT32_MAX;
    const rephase_status status = rp_ring_fit(setup, backend, ring, workers, pass->lag, useful);
    rp_run_note(run, status);
    if (status != REPHASE_OK)
        return;
    pipeline p = {.run = run, .ring = *ring, .end = OPEN_END, .supply = supply};
    run_pass(&p, pass, true, true);
    unload(&p);
}
