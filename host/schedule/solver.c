#include "solver.h"

static rephase_status prepare(rp_solver *solver, const rephase_geometry *geometry,
                              const rephase_encoding *encoding, const rephase_options *options,
                              rp_purpose purpose) {
    RP_TRY(rp_setup_create(geometry, encoding, options, purpose, &solver->setup));
    return rp_scheduler_create(&solver->setup, &solver->scheduler);
}

rephase_status rp_solver_create(const rephase_geometry *geometry, const rephase_encoding *encoding,
                                const rephase_options *options, rp_purpose purpose,
                                rp_solver **solver) {
    *solver = rp_alloc(1, sizeof **solver);
    if (!*solver)
        return RP_NO_MEMORY();
    const rephase_status status = prepare(*solver, geometry, encoding, options, purpose);
    if (status != REPHASE_OK) {
        rp_solver_destroy(*solver);
        *solver = NULL;
    }
    return status;
}

void rp_solver_destroy(rp_solver *solver) {
    if (!solver)
        return;
    rp_scheduler_free(&solver->scheduler);
    rp_setup_free(&solver->setup);
    rp_free(solver);
}

/* An rp_source of one entry, which keeps how that entry ended. */
typedef struct single_item {
    _Atomic(rp_entry *) entry; /* NULL once the run has taken it */
    rephase_status status;
    char message[RP_MESSAGE_SIZE];
} single_item;

static rp_entry *give_entry(void *context) {
    single_item *single = context;
    return atomic_exchange(&single->entry, NULL);
}

static void keep_outcome(void *context, rp_entry *entry) {
    single_item *single = context;
    single->status = entry->status;
    memcpy(single->message, entry->message, sizeof single->message);
}

rephase_status rp_solver_solve(rp_solver *solver, const rephase_item *item) {
    rp_entry *entry = rp_alloc(1, sizeof *entry);
    if (!entry)
        return RP_NO_MEMORY();
    entry->item = *item;
    single_item single = {.entry = entry};
    rp_source source = {.next = give_entry,
                        .done = keep_outcome,
                        .context = &single,
                        .items = 1,
                        .frames = item->frames};
    const rephase_status status = rp_scheduler_run(&solver->scheduler, RP_ALONE, &source, NULL);
    if (single.entry) /* the run stopped before it took the entry */
        rp_entry_free(single.entry);
    if (status != REPHASE_OK || single.status == REPHASE_OK)
        return status;
    return RP_FAIL(single.status, "%s", single.message);
}
