#include "pipeline.h"

#include "base/system.h"
#include "pass.h"

/* If the rows between the first step and the last would take more than this, the ring is sized for
 * each item, which is usually shorter. */
#define MAX_LAG_BYTES (256 << 20)

/* Magnitudes that no signal has can be met only so well, and a `target_db` may lie beyond that. So
 * the cycles towards it end when the last two together have gained less than this. */
#define LEAST_GAIN_DB 0.2

/* The spectral convergence at the end of the last two cycles (solver/plan.c). */
typedef struct cycle_history {
    double before_last, last;
} cycle_history;

/* Whether to stop after a pass that has measured `reached` dB. It also updates the history. */
static bool is_finished(const rp_pass *pass, double reached, double target,
                        cycle_history *history) {
    if (target < 0 && reached <= target)
        return true;
    if (!pass->ends_cycle)
        return false;
    const bool has_stalled = reached > history->before_last - LEAST_GAIN_DB;
    *history = (cycle_history){.before_last = history->last, .last = reached};
    return has_stalled;
}

/* Solves the layout's one entry, which the ring holds whole: it loads the entry, alternates
 * iterating and measuring passes, and delivers what the last of them left. `index` is the
 * item's. */
static void solve_monitored(rp_ring *ring, rp_layout *layout, int64_t index) {
    rp_run *run = layout->run;
    const rp_plan *plan = &run->setup->plan;
    const double target = run->setup->recipe.options.target_db;
    rephase_progress progress = {.item = index, .iterations = plan->iterations};
    cycle_history history = {.before_last = INFINITY, .last = INFINITY};

    const rp_pass no_steps = {.signal = RP_NONE};
    double began = rp_now();
    rp_run_pass(ring, layout, (rp_pass_job){.pass = &no_steps, .loads = true});
    progress.seconds = rp_now() - began;

    const bool is_loaded = layout->oldest && layout->oldest->status == REPHASE_OK;
    const rp_pass *last = &no_steps;
    for (int i = 0; i < plan->pass_count && is_loaded && !rp_run_stopped(run); i++) {
        last = &plan->passes[i];
        began = rp_now();
        const rp_totals totals = rp_run_pass(ring, layout, (rp_pass_job){.pass = last});
        if (!last->measures) {
            progress.seconds += rp_now() - began;
            continue;
        }
        progress.iteration = last->iteration;
        progress.spectral_convergence_db = rp_decibels(totals.error, totals.target);
        progress.inconsistency_db = rp_decibels(totals.residual, totals.total);
        rp_run_report(run, progress);
        if (is_finished(last, progress.spectral_convergence_db, target, &history))
            break;
    }

    const rp_pass readout = {
        .iteration = last->iteration, .signal = last->signal, .plane = last->plane};
    rp_run_pass(ring, layout, (rp_pass_job){.pass = &readout, .delivers = true});
}

/* The plan's one pass, from the input to the output. */
static void solve_in_one_pass(rp_ring *ring, rp_layout *layout) {
    const rp_pass *pass = &layout->run->setup->plan.passes[0];
    rp_run_pass(ring, layout, (rp_pass_job){.pass = pass, .loads = true, .delivers = true});
}

/* An rp_supply of the one entry in `slot`. */
static rp_entry *take_once(rp_run *run, void *slot) {
    (void)run;
    return atomic_exchange((_Atomic(rp_entry *) *)slot, NULL);
}

/* Solves one entry in a ring that is sized for it. */
static void solve_alone(rp_run *run, rp_backend *backend, rp_ring **ring, int workers,
                        rp_entry *entry) {
    const rp_setup *setup = run->setup;
    const bool monitored = setup->recipe.options.monitor > 0;
    /* The item is not checked yet. If it is too long, the layout is to refuse it, not the ring. */
    const bool is_too_long = entry->item.frames > REPHASE_MAX_FRAMES;
    const int64_t rows = RP_CLAMP(entry->item.frames, 0, REPHASE_MAX_FRAMES) + 2 * setup->plan.gap;
    const int64_t held = monitored ? rows : RP_MIN(rows, setup->plan.passes[0].lag);
    const rp_ring_need need = {.members = run->source->members,
                               .workers = workers,
                               .held = is_too_long ? 0 : held,
                               .useful = rows};
    const rephase_status status = rp_ring_fit(setup, backend, need, ring);
    rp_run_note(run, status);
    _Atomic(rp_entry *) slot = entry;
    if (status == REPHASE_OK) {
        rp_layout layout = rp_layout_create(run, (rp_supply){.take = take_once, .context = &slot});
        if (monitored)
            solve_monitored(*ring, &layout, entry->index);
        else
            solve_in_one_pass(*ring, &layout);
        rp_layout_put_back(&layout);
    }
    if (slot) /* the run stopped before the layout took it */
        rp_run_put_back(run, entry);
}

static bool takes_entries_one_by_one(const rp_run *run) {
    const rp_setup *setup = run->setup;
    const size_t row_bytes = (run->source->members + 1) * sizeof(float) * setup->model.record.size;
    return setup->recipe.options.monitor || setup->plan.passes[0].lag * row_bytes > MAX_LAG_BYTES;
}

/* About how many rows the pipeline will see, for `frames` as in rp_pipeline_solve. */
static int64_t expected_rows(const rp_run *run, int64_t frames) {
    const rp_plan *plan = &run->setup->plan;
    if (frames <= 0 || frames >= INT32_MAX)
        return INT32_MAX;
    const int64_t gaps = RP_CLAMP(run->source->items, 1, INT32_MAX) + 1;
    return frames + gaps * (plan->gap + plan->unit) + plan->passes[0].lag;
}

void rp_pipeline_solve(rp_run *run, rp_backend *backend, rp_ring **ring, int workers,
                       rp_supply supply, int64_t frames) {
    if (takes_entries_one_by_one(run)) {
        while (!rp_run_stopped(run)) {
            rp_entry *entry = supply.take(run, supply.context);
            if (!entry)
                break;
            solve_alone(run, backend, ring, workers, entry);
        }
        return;
    }
    const rp_ring_need need = {.members = run->source->members,
                               .workers = workers,
                               .held = run->setup->plan.passes[0].lag,
                               .useful = expected_rows(run, frames)};
    const rephase_status status = rp_ring_fit(run->setup, backend, need, ring);
    rp_run_note(run, status);
    if (status != REPHASE_OK)
        return;
    rp_layout layout = rp_layout_create(run, supply);
    solve_in_one_pass(*ring, &layout);
    rp_layout_put_back(&layout);
}
