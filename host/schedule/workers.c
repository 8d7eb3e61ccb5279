#include "workers.h"

#include "base/system.h"
#include "pipeline.h"

#include <limits.h>

/* The frames from which an item is left to a team. The second holds when the run has so few items
 * that lone workers would leave half the threads idle. */
enum { LONG_ITEM = 4096, LONG_ITEM_OF_FEW = 512 };

/* Workers in a team: as many as this if there are long items enough, and at most that. */
enum { USUAL_TEAM = 4, LARGEST_TEAM = 16 };

/* Lone workers stop for the teams when this many items for each thread are set aside, since the
 * caller may hold their files open. */
enum { SET_ASIDE_PER_THREAD = 4 };

typedef struct workers {
    rp_run *run;
    rp_backend *backend;
    rp_ring **rings;
    int64_t long_item; /* frames */
    int most_set_aside;
    atomic_int set_aside; /* long items that wait in the run */
    int team_size;
    _Atomic(rp_entry *) first; /* an entry that was taken from the source before; or NULL */
} workers;

/* The lone workers' supply: the next short item. */
static rp_entry *take_short(rp_run *run, void *context) {
    workers *w = context;
    while (w->set_aside < w->most_set_aside) {
        rp_entry *entry = atomic_exchange(&w->first, NULL);
        if (!entry)
            entry = rp_run_take_new(run);
        if (!entry || entry->item.frames < w->long_item)
            return entry;
        w->set_aside++;
        rp_run_put_back(run, entry);
    }
    return NULL;
}

static void work_alone(void *context, int worker) {
    workers *w = context;
    rp_pipeline_solve(w->run, w->backend, &w->rings[worker], 1,
                      (rp_supply){.take = take_short, .context = w}, 0);
}

static void work_as_team(void *context, int team) {
    workers *w = context;
    const int threads = w->run->setup->recipe.options.threads;
    rp_pipeline_solve(w->run, w->backend, &w->rings[threads + team], w->team_size,
                      (rp_supply){.take = rp_run_take_waiting}, 0);
}

/* Solves the entries that wait in the run, with up to `most_teams` teams. */
static void solve_waiting(workers *w, int most_teams) {
    if (!w->run->waiting)
        return;
    const int threads = w->run->setup->recipe.options.threads;
    const int teams =
        rp_run_reports_iterations(w->run) ? 1 : RP_CLAMP(threads / USUAL_TEAM, 1, most_teams);
    w->team_size = RP_MIN(threads / teams, LARGEST_TEAM);
    rp_parallel(teams, work_as_team, w);
}

static int count_lone_workers(const rp_run *run) {
    const int threads = run->setup->recipe.options.threads;
    if (rp_run_reports_iterations(run))
        return 1;
    return run->source->items > 0 ? (int)RP_MIN(threads, run->source->items) : threads;
}

static int64_t frames_of_long_item(int threads, int lone_workers) {
    if (threads == 1) /* there are no teams */
        return INT64_MAX;
    return 2 * lone_workers <= threads ? LONG_ITEM_OF_FEW : LONG_ITEM;
}

void rp_workers_solve(rp_run *run, rp_backend *backend, rp_ring **rings) {
    const int threads = run->setup->recipe.options.threads;
    const int lone_workers = count_lone_workers(run);
    workers w = {.run = run,
                 .backend = backend,
                 .rings = rings,
                 .long_item = frames_of_long_item(threads, lone_workers),
                 .most_set_aside = SET_ASIDE_PER_THREAD * threads};
    /* A single entry that waits is usually the one that a trial looked at, and is treated as new.
     * More are what a failed device left, and go to teams. */
    if (run->waiting && !run->waiting->next)
        w.first = rp_run_take_waiting(run, NULL);
    solve_waiting(&w, INT_MAX);
    bool source_may_have_more = true;
    while (source_may_have_more && !rp_run_stopped(run)) {
        w.set_aside = 0;
        rp_parallel(lone_workers, work_alone, &w);
        solve_waiting(&w, RP_MAX(w.set_aside, 1));
        source_may_have_more = w.set_aside >= w.most_set_aside;
    }
    if (w.first) /* the run stopped before any worker took it */
        rp_run_put_back(run, w.first);
}
