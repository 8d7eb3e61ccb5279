#include "run.h"

#include "base/system.h"

#include <assert.h>

void rp_run_note(rp_run *run, rephase_status status) {
    rephase_status fine = REPHASE_OK;
    if (status != REPHASE_OK && atomic_compare_exchange_strong(&run->status, &fine, status))
        memcpy(run->message, rephase_last_error(), sizeof run->message);
}

bool rp_run_stopped(rp_run *run) {
    if (*run->cancelled || (run->deadline > 0 && rp_now() > run->deadline))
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
    rp_entry_free(entry);
}

void rp_run_report(rp_run *run, rephase_progress progress) {
    const rephase_options *o = &run->setup->recipe.options;
    if (!o->progress || !pthread_equal(pthread_self(), run->caller) || rp_run_stopped(run))
        return;
    const double solved = (double)run->solved / RP_PARTS_PER_FRAME; /* an estimate */
    progress.frames = run->source->earlier_frames + fmin(solved, (double)run->admitted);
    if (o->progress(o->user, &progress))
        rp_run_note(run, RP_FAIL(REPHASE_CANCELLED, "cancelled"));
}

rp_entry *rp_run_take_waiting(rp_run *run, void *context) {
    (void)context;
    pthread_mutex_lock(&run->lock);
    rp_entry *entry = run->waiting;
    if (entry)
        run->waiting = entry->next;
    pthread_mutex_unlock(&run->lock);
    return entry;
}

rp_entry *rp_run_take_new(rp_run *run) {
    return run->source->next(run->source->context);
}

rp_entry *rp_run_take_any(rp_run *run, void *context) {
    rp_entry *entry = rp_run_take_waiting(run, context);
    return entry ? entry : rp_run_take_new(run);
}

static bool is_stopped(void *run) {
    return rp_run_stopped(run);
}

void rp_run_begin(rp_run *run, const rp_setup *setup, const atomic_bool *cancelled,
                  const rp_source *source) {
    *run = (rp_run){.setup = setup,
                    .cancelled = cancelled,
                    .source = source,
                    .order = rp_order_create(is_stopped, run),
                    .caller = pthread_self(),
                    .lock = PTHREAD_MUTEX_INITIALIZER};
}

rephase_status rp_run_end(rp_run *run) {
    assert(!run->waiting || run->status != REPHASE_OK); /* else all were solved */
    while (run->waiting) { /* no worker runs any more, so this needs no lock */
        rp_entry *entry = run->waiting;
        run->waiting = entry->next;
        rp_entry_note(entry, RP_FAIL(run->status, "%s", run->message));
        rp_run_finish(run, entry);
    }
    return run->status == REPHASE_OK ? REPHASE_OK : RP_FAIL(run->status, "%s", run->message);
}
