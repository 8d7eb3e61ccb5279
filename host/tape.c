#include "tape.h"

#include "system.h"

/* With more than this in flight, the ring is sized for each item, which is usually shorter. */
#define MAX_LAG_BYTES (256 << 20)
#define OPEN_END INT64_MAX

/* One journey along a tape. */
typedef struct trip {
    rp_run *run;
    rp_tape *tape;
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
} trip;

/* The supply's next good entry; bad ones are finished on the way. */
static rp_entry *admit(trip *t, const rp_feed *feed, int at) {
    while (!rp_run_stopped(t->run)) {
        rp_entry *entry = t->supply.take(t->run, t->supply.context);
        if (!entry)
            break;
        if (entry->status == REPHASE_OK)
            rp_entry_note(entry, rp_feed_admit(t->run->solver, feed, at, entry));
        if (entry->status == REPHASE_OK) {
            entry->first_row = t->filled;
            t->rows += entry->rows;
            t->frames += entry->item.frames;
            t->run->admitted += entry->item.frames;
            return entry;
        }
        rp_run_finish(t->run, entry);
    }
    return NULL;
}

/* Lays the next chunk of rows on the tape, and returns how many there were. */
static int read_chunk(trip *t, const rp_feed *feed) {
    const rephase_solver *solver = t->run->solver;
    const rp_store_size *size = &t->tape->size;
    int at = 0;
    while (at < size->chunk && t->end == OPEN_END) {
        if (!t->current && t->filled >= solver->plan.gap) {
            t->current = admit(t, feed, at);
            if (!t->current) {
                t->end = t->frames ? t->filled : 0;
                break;
            }
        }
        rp_entry *entry = t->current;
        const int64_t first = t->filled - (entry ? entry->first_row : 0);
        const int64_t left = (entry ? entry->rows : solver->plan.gap) - first;
        const int rows = (int)RP_MIN(left, size->chunk - at);
        rp_feed_read(solver, feed, at, entry, first, rows);
        for (int i = 0; i < rows; i++)
            t->tape->owners[t->filled++ % size->capacity] = entry;
        at += rows;
        if (rows == left)
            t->current = NULL;
    }
    return at;
}

static rephase_status read_out(const trip *t, int worker, int64_t first, int rows) {
    const rp_tape *tape = t->tape;
    const rp_feed *feed = &tape->feeds[worker];
    rp_readout readout = {.signal = t->pass->signal, .plane = t->pass->plane};
    for (int64_t row = first; t->delivers && row < first + rows; row++) {
        const rp_entry *entry = tape->owners[row % tape->size.capacity];
        if (entry && (entry->item.audio || entry->item.write_audio))
            readout.audio = feed->audio;
        if (entry && (entry->item.spectrum || entry->item.write_spectrum))
            readout.spectrum = feed->spectrum;
    }
    if (t->pass->measures)
        readout.sums = feed->sums;
    return tape->backend->read(tape->store, worker, first, rows, &readout);
}

static void deliver(trip *t, const rp_feed *feed, int64_t first, int rows) {
    for (int i = 0; t->pass->measures && i < rows; i++) {
        t->sums[0] += feed->sums[i].error;
        t->sums[1] += feed->sums[i].target;
        t->sums[2] += feed->sums[i].residual;
        t->sums[3] += feed->sums[i].total;
    }
    while (t->delivers && t->delivered < first + rows) {
        rp_entry *entry = t->tape->owners[t->delivered % t->tape->size.capacity];
        if (!entry) {
            t->delivered++;
            continue;
        }
        const int64_t end = RP_MIN(entry->first_row + entry->rows, first + rows);
        rp_feed_deliver(t->run->solver, feed, (int)(t->delivered - first), entry,
                        t->delivered - entry->first_row, (int)(end - t->delivered));
        t->delivered = end;
        if (end == entry->first_row + entry->rows) {
            entry->item.iterations = t->pass->iteration;
            rp_run_finish(t->run, entry);
        }
    }
}

typedef struct chunk {
    trip *trip;
    int worker;
    int64_t number;
} chunk;

static bool is_stopped(void *run) {
    return rp_run_stopped(run);
}

/* Ends the chunk's turn at one stage, unless that is RP_NONE, and waits for its turn at the next.
 */
static bool advance(const chunk *c, int from, int to) {
    rp_turns *turns = &c->trip->tape->turns;
    if (rp_run_stopped(c->trip->run)) /* a later chunk must not build on a failed stage */
        return false;
    if (c->trip->tape->size.workers == 1)
        return true;
    if (from != RP_NONE)
        rp_turns_pass(turns, from);
    return to == RP_NONE || rp_turns_await(turns, to, c->number, is_stopped, c->trip->run);
}

/* The chunk's rows at a stage that trails by `lag`. */
static int range(const chunk *c, int64_t lag, int64_t *first) {
    const int size = c->trip->tape->size.chunk;
    const int64_t tape_end = c->trip->end;
    const int64_t end = RP_MIN((c->number + 1) * size - lag, tape_end);
    *first = RP_MAX(c->number * size - lag, 0);
    return (int)RP_MAX(end - *first, 0);
}

/* Takes a chunk from its turn at READ to the end of LOAD. */
static bool load_chunk(const chunk *c, int rows) {
    rp_tape *tape = c->trip->tape;
    const rephase_solver *solver = c->trip->run->solver;
    const rp_feed *feed = &tape->feeds[c->worker];
    if (!advance(c, READ, DECODE))
        return false;
    if (rows)
        rp_feed_decode(solver, feed, rows);
    if (!advance(c, DECODE, START))
        return false;
    rp_feed_start(solver, feed, rows, &tape->pghi);
    if (!advance(c, START, LOAD))
        return false;
    if (rows)
        rp_run_note(c->trip->run,
                    tape->backend->load(tape->store, c->worker, c->number * tape->size.chunk, rows,
                                        feed->records));
    return true;
}

/* Takes a chunk from its turn at LOAD to its turn at READOUT, and counts its rows at all steps. */
static bool run_steps(const chunk *c, int64_t *work) {
    trip *t = c->trip;
    rp_tape *tape = t->tape;
    const rp_plan *plan = &t->run->solver->plan;
    /* With far more iterations than rows, most steps have none. A lone worker can jump those. */
    const bool lone = tape->size.workers == 1;
    int stage = LOAD;
    for (int i = lone ? t->steps_over : 0; i < t->pass->count; i++) {
        const int index = t->pass->first + i;
        int64_t first;
        if (!advance(c, stage, FIRST_STEP + i))
            return false;
        stage = FIRST_STEP + i;
        const int rows = range(c, plan->lags[index], &first);
        *work += rows;
        if (rows)
            rp_run_note(t->run, tape->backend->run(tape->store, c->worker, first, rows,
                                                   &plan->steps[index]));
        else if (lone && first == 0)
            break;
        else if (lone)
            t->steps_over = i + 1;
    }
    return advance(c, stage, READOUT);
}

/* False when there is nothing left for this worker. */
static bool run_chunk(const chunk *c) {
    trip *t = c->trip;
    rp_tape *tape = t->tape;
    const rp_plan *plan = &t->run->solver->plan;
    int64_t first;
    if (!advance(c, RP_NONE, READ))
        return false;
    const int loaded = t->loads ? read_chunk(t, &tape->feeds[c->worker]) : 0;
    const double real_share = (double)t->frames / (double)RP_MAX(t->rows, 1);
    if (t->end == 0 || c->number * tape->size.chunk - t->pass->lag >= t->end) {
        advance(c, READ, RP_NONE);
        return false;
    }
    if (!load_chunk(c, loaded))
        return false;
    int64_t work = 0;
    if (!run_steps(c, &work))
        return false;
    t->run->solved += (int64_t)(1024 * real_share * (double)work / plan->step_count);
    const int rows = range(c, t->pass->lag, &first);
    if (rows)
        rp_run_note(t->run, read_out(t, c->worker, first, rows));
    if (!advance(c, READOUT, DELIVER))
        return false;
    deliver(t, &tape->feeds[c->worker], first, rows);
    return advance(c, DELIVER, RP_NONE);
}

static void work(void *context, int worker) {
    trip *t = context;
    while (run_chunk(&(chunk){t, worker, atomic_fetch_add(&t->chunks, 1)}))
        rp_run_report(t->run, (rephase_progress){.iteration = -1});
}

static void travel(trip *t, const rp_pass *pass, bool loads, bool delivers) {
    t->pass = pass;
    t->loads = loads;
    t->delivers = delivers;
    t->chunks = t->steps_over = 0;
    memset(t->sums, 0, sizeof t->sums);
    rp_turns_reset(&t->tape->turns, FIRST_STEP + pass->count);
    rp_parallel(t->tape->size.workers, work, t);
}

/* After a stop: entries that are still on the tape go back to the run. */
static void unload(trip *t) {
    for (int64_t row = t->delivered; row < t->filled; row++) {
        rp_entry *entry = t->tape->owners[row % t->tape->size.capacity];
        if (entry) {
            row = entry->first_row + entry->rows - 1;
            t->run->admitted -= entry->item.frames;
            rp_run_put_back(t->run, entry);
        }
    }
}

/* Iterates and measures in turn over one entry that the tape holds whole. */
static void monitor(trip *t, int64_t index) {
    const rephase_solver *solver = t->run->solver;
    const rp_plan *plan = &solver->plan;
    const double target = solver->recipe.options.target_db;
    rephase_progress progress = {.item = index, .iterations = plan->iterations};
    double began = rp_now();
    rp_pass last = {.signal = RP_NONE};
    travel(t, &last, true, false);
    progress.seconds = rp_now() - began;
    for (int i = 0; i < plan->pass_count && t->end && !rp_run_stopped(t->run); i++) {
        last = plan->passes[i];
        began = rp_now();
        travel(t, &last, false, false);
        if (!last.measures) {
            progress.seconds += rp_now() - began;
            continue;
        }
        progress.iteration = last.iteration;
        progress.spectral_convergence_db = rp_decibels(t->sums[0], t->sums[1]);
        progress.inconsistency_db = rp_decibels(t->sums[2], t->sums[3]);
        rp_run_report(t->run, progress);
        if (target < 0 && progress.spectral_convergence_db <= target)
            break;
    }
    last.count = 0;
    last.lag = 0;
    last.measures = false;
    travel(t, &last, false, true);
}

static rp_entry *take_once(rp_run *run, void *context) {
    rp_entry **slot = context;
    rp_entry *entry = *slot;
    (void)run;
    *slot = NULL;
    return entry;
}

static void solve_alone(rp_run *run, rp_backend *backend, rp_tape **tape, int workers,
                        rp_entry *entry) {
    const rephase_solver *solver = run->solver;
    const bool monitored = solver->recipe.options.monitor > 0;
    const int64_t rows = RP_CLAMP(entry->item.frames, 0, REPHASE_MAX_FRAMES) + 2 * solver->plan.gap;
    const int64_t lag = solver->plan.passes[0].lag;
    const int64_t index = entry->index;
    const rephase_status status = rp_tape_fit(
        solver, backend, tape, workers,
        entry->item.frames > REPHASE_MAX_FRAMES ? 0 : RP_MIN(rows, monitored ? rows : lag), rows);
    rp_run_note(run, status);
    if (status == REPHASE_OK) {
        trip t = {.run = run, .tape = *tape, .end = OPEN_END, .supply = {take_once, &entry}};
        if (monitored)
            monitor(&t, index);
        else
            travel(&t, solver->plan.passes, true, true);
        unload(&t);
    }
    if (entry)
        rp_run_put_back(run, entry);
}

void rp_tape_solve(rp_run *run, rp_backend *backend, rp_tape **tape, int workers,
                   rp_supply supply) {
    const rephase_solver *solver = run->solver;
    const rp_pass *pass = solver->plan.passes;
    if (solver->recipe.options.monitor ||
        pass->lag * solver->model.record.size * sizeof(float) > MAX_LAG_BYTES) {
        rp_entry *entry;
        while (!rp_run_stopped(run) && (entry = supply.take(run, supply.context)))
            solve_alone(run, backend, tape, workers, entry);
        return;
    }
    const rp_source *source = run->source;
    const int64_t spacing = solver->plan.gap + solver->plan.unit;
    const int64_t useful =
        backend->kind == REPHASE_BACKEND_OPENCL && source->frames > 0 && source->frames < INT32_MAX
            ? source->frames + (RP_CLAMP(source->items, 1, INT32_MAX) + 1) * spacing + pass->lag
            : INT32_MAX;
    const rephase_status status = rp_tape_fit(solver, backend, tape, workers, pass->lag, useful);
    rp_run_note(run, status);
    if (status != REPHASE_OK)
        return;
    trip t = {.run = run, .tape = *tape, .end = OPEN_END, .supply = supply};
    travel(&t, pass, true, true);
    unload(&t);
}
