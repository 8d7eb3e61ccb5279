/* One run of a solver: choosing the backend, sharing items among threads, and falling back. */
#include "system.h"
#include "tape.h"

#include <limits.h>

/* Short items go to lone workers, which never wait for each other. Long ones are set aside for
 * teams, which keep all cores busy to the end but gain little past a few workers each. */
enum { LONG_ITEM = 4096, LONG_ONLY_ITEM = 512, USUAL_TEAM = 4, LARGEST_TEAM = 16 };

/* While the device works on one chunk, the host fills the next and delivers the last. */
enum { DEVICE_WORKERS = 3 };

/* Updates of one bin that a core does in a second, and the seconds of such work that repay starting
 * a GPU and building its programs. */
#define UPDATES_PER_SECOND 4e8
#define GPU_START_SECONDS 4.0

void rp_run_note(rp_run *run, rephase_status status) {
    rephase_status fine = REPHASE_OK;
    if (status != REPHASE_OK && atomic_compare_exchange_strong(&run->status, &fine, status))
        memcpy(run->message, rephase_last_error(), sizeof run->message);
}

bool rp_run_stopped(rp_run *run) {
    if (run->solver->cancelled)
        rp_run_note(run, RP_FAIL(REPHASE_CANCELLED, "cancelled"));
    return run->status != REPHASE_OK;
}

void rp_run_put_back(rp_run *run, rp_entry *entry) {
    pthread_mutex_lock(&run->lock);
    entry->next = run->waiting;
    run->waiting = entry;
    pthread_mutex_unlock(&run->lock);
}

void rp_run_finish(rp_run *run, rp_entry *entry) {
    entry->item.status = entry->status;
    run->source->done(run->source->context, entry);
    rp_free(entry->levels);
    rp_free(entry);
}

void rp_run_report(rp_run *run, rephase_progress progress) {
    const rephase_options *o = &run->solver->recipe.options;
    if (!o->progress || !pthread_equal(pthread_self(), run->caller) || rp_run_stopped(run))
        return;
    progress.frames = fmin((double)run->solved / 1024, (double)run->admitted);
    if (o->progress(o->user, &progress))
        rp_run_note(run, RP_FAIL(REPHASE_CANCELLED, "cancelled"));
}

static rp_entry *take_waiting(rp_run *run, void *context) {
    (void)context;
    pthread_mutex_lock(&run->lock);
    rp_entry *entry = run->waiting;
    if (entry)
        run->waiting = entry->next;
    pthread_mutex_unlock(&run->lock);
    return entry;
}

static rp_entry *take_new(rp_run *run, void *context) {
    (void)context;
    rp_entry *entry = rp_alloc(1, sizeof *entry);
    if (!entry) {
        rp_run_note(run, RP_NO_MEMORY());
        return NULL;
    }
    rephase_item_init(&entry->item, sizeof entry->item);
    if (run->source->next(run->source->context, entry))
        return entry;
    rp_free(entry);
    return NULL;
}

typedef struct crew {
    rp_run *run;
    int64_t long_item; /* frames */
    int most_set_aside;
    atomic_int set_aside;
    int team_size;
} crew;

static rp_entry *take_short(rp_run *run, void *context) {
    crew *c = context;
    while (c->set_aside < c->most_set_aside) {
        rp_entry *entry = take_new(run, NULL);
        if (!entry || entry->item.frames < c->long_item)
            return entry;
        c->set_aside++;
        rp_run_put_back(run, entry);
    }
    return NULL;
}

static void work_alone(void *context, int worker) {
    crew *c = context;
    rp_engine *cpu = &c->run->solver->cpu;
    rp_tape_solve(c->run, cpu->backend, &cpu->tapes[worker], 1, (rp_supply){take_short, c});
}

static void work_as_team(void *context, int team) {
    crew *c = context;
    rephase_solver *solver = c->run->solver;
    rp_tape_solve(c->run, solver->cpu.backend,
                  &solver->cpu.tapes[solver->recipe.options.threads + team], c->team_size,
                  (rp_supply){take_waiting, NULL});
}

static void solve_waiting(crew *c, int count) {
    const rephase_options *o = &c->run->solver->recipe.options;
    const int teams = o->monitor && o->progress ? 1 : RP_CLAMP(o->threads / USUAL_TEAM, 1, count);
    c->team_size = RP_MIN(o->threads / teams, LARGEST_TEAM);
    if (c->run->waiting)
        rp_parallel(teams, work_as_team, c);
}

static void run_on_cpu(rp_run *run) {
    const rephase_options *o = &run->solver->recipe.options;
    const int64_t items = run->source->items > 0 ? run->source->items : INT64_MAX;
    /* Measured iterations are reported on the caller's thread, so their items go there. */
    const int lone = o->monitor && o->progress ? 1 : (int)RP_MIN(o->threads, items);
    crew c = {.run = run, .most_set_aside = 4 * o->threads};
    c.long_item = 2 * lone <= o->threads ? LONG_ONLY_ITEM : LONG_ITEM;
    if (o->threads == 1)
        c.long_item = INT64_MAX;
    run->solver->last = run->solver->cpu.backend;
    solve_waiting(&c, INT_MAX); /* what a failed device left */
    do {
        c.set_aside = 0;
        rp_parallel(lone, work_alone, &c);
        solve_waiting(&c, RP_MAX(c.set_aside, 1));
    } while (c.set_aside >= c.most_set_aside && !rp_run_stopped(run));
}

static bool repays_a_gpu(const rephase_solver *solver, const rp_source *source) {
    const rephase_options *o = &solver->recipe.options;
    const double updates =
        (double)source->frames * solver->geometry.bins * (solver->plan.iterations + 1);
    if (o->isa || (rp_uses_stencil(o->method) && o->scheme == REPHASE_SCHEME_SEQUENTIAL))
        return false;
    return updates / UPDATES_PER_SECOND / o->threads > GPU_START_SECONDS;
}

static void give_up_device(rephase_solver *solver, const char *reason) {
    rp_solver_warn(solver, "running on the CPU: %s", reason);
    solver->opencl_ruled_out = true;
}

static bool wants_device(rephase_solver *solver, const rp_source *source) {
    const rephase_options *o = &solver->recipe.options;
    if (o->backend != REPHASE_BACKEND_AUTO)
        return o->backend == REPHASE_BACKEND_OPENCL;
    if (solver->opencl_ruled_out || !repays_a_gpu(solver, source))
        return false;
    if (!solver->opencl.backend &&
        rp_opencl_open(&solver->model, o, &solver->opencl.backend) != REPHASE_OK)
        give_up_device(solver, rephase_last_error());
    return !solver->opencl_ruled_out;
}

rephase_status rp_solver_run(rephase_solver *solver, const rp_source *source) {
    const rephase_options *o = &solver->recipe.options;
    rp_run run = {.solver = solver,
                  .source = source,
                  .caller = pthread_self(),
                  .lock = PTHREAD_MUTEX_INITIALIZER};
    bool on_device = wants_device(solver, source);
    if (on_device) {
        solver->last = solver->opencl.backend;
        rp_tape_solve(&run, solver->opencl.backend, solver->opencl.tapes, DEVICE_WORKERS,
                      (rp_supply){take_new, NULL});
        if (run.status == REPHASE_ERROR_DEVICE && o->backend == REPHASE_BACKEND_AUTO) {
            give_up_device(solver, run.message);
            run.status = REPHASE_OK;
            run.solved = 1024 * run.admitted;
            on_device = false;
        }
    }
    if (!on_device)
        run_on_cpu(&run);
    run.solved = 1024 * run.admitted;
    rp_run_report(&run, (rephase_progress){.iteration = -1});
    if (rp_run_stopped(&run))
        solver->cancelled = false;
    for (rp_entry *entry; (entry = take_waiting(&run, NULL));) {
        rp_entry_note(entry, RP_FAIL(run.status, "%s", run.message));
        rp_run_finish(&run, entry);
    }
    return run.status == REPHASE_OK ? REPHASE_OK : RP_FAIL(run.status, "%s", run.message);
}
