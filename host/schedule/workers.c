#include "workers.h"

#include "base/system.h"
#include "pipeline.h"

#include <limits.h>

/* Short items go to lone workers, which never wait for each other. Long ones are set aside for
 * teams, which keep all cores busy to the end but gain little past a few workers each. */
enum { LONG_ITEM = 4096, LONG_ONLY_ITEM = 512, USUAL_TEAM = 4, LARGEST_TEAM = 16 };

typedef struct workers {
    rp_run *run;
    rp_backend *backend;
    rp_ring **rings;
    int64_t long_item; /* frames */
    int most_set_aside;
    atomic_int set_aside;
    int team_size;
    _Atomic(rp_entry *) first; /* taken from the source before */
} workers;

static rp_entry *take_short(rp_run *run, void *context) {
    workers *w = context;
    while (w->set_aside < w->most_set_aside) {
        rp_entry *entry = atomic_exchange(&w->first, NULL);
        entry = entry ? entry : rp_run_take_new(run);
        if (!entry || entry->item.frames < w->long_item)
            return entry;
        w->set_aside++;
        rp_run_put_back(run, entry);
    }
    return NULL;
}

static void work_alone(void *context, int worker) {
    workers *w = context;
    rp_pipeline_solve(w->run, w->backend, &w->rings[worker], 1, (rp_supply){take_short, w}, 0);
}

static void work_as_team(void *context, int team) {
    workers *w = context;
    const int threads = w->run->setup->recipe.options.threads;
    rp_pipeline_solve(w->run, w->backend, &w->rings[threads + team], w->team_size,
                      (rp_supply){rp_run_take_waiting, NULL}, 0);
}

static void solve_waiting(workers *w, int count) {
    const rephase_options *o = &w->run->setup->recipe.options;
    const int teams = o->monitor && o->progress ? 1 : RP_CLAMP(o->threads / USUAL_TEAM, 1, count);
    w->team_size = RP_MIN(o->threads / teams, LARGEST_TEAM);
    if (w->run->waiting)
        rp_parallel(teams, work_as_team, w);
}

void rp_workers_solve(rp_run *run, rp_backend *backend, rp_ring **rings) {
    const rephase_options *o = &run->setup->recipe.options;
    const int64_t items = run->source->items > 0 ? run->source->items : INT64_MAX;
    /* Measured iterations are reported on the caller's thread, so their items go there. */
    const int lone = o->monitor && o->progress ? 1 : (int)RP_MIN(o->threads, items);
    workers w = {.run = run, .backend = backend, .rings = rings, .most_set_aside = 4 * o->threads};
    w.long_item = 2 * lone <= o->threads ? LONG_ONLY_ITEM : LONG_ITEM;
    if (o->threads == 1)
        w.long_item = INT64_MAX;
    if (run->waiting && !run->waiting->next) /* what a trial looked at */
        w.first = rp_run_take_waiting(run, NULL);
    solve_waiting(&w, INT_MAX); /* what a failed device left */
    do {
        w.set_aside = 0;
        rp_parallel(lone, work_alone, &w);
        solve_waiting(&w, RP_MAX(w.set_aside, 1));
    } while (w.set_aside >= w.most_set_aside && !rp_run_stopped(run));
    if (w.first)
        rp_run_put_back(run, w.first);
}
