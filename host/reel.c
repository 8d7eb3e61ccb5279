#include "reel.h"

void rp_tape_destroy(rp_tape *tape) {
    if (!tape)
        return;
    for (int i = 0; tape->feeds && i < tape->size.workers; i++)
        rp_feed_free(&tape->feeds[i]);
    tape->backend->destroy_store(tape->store);
    rp_pghi_free(&tape->pghi);
    rp_turns_free(&tape->turns);
    rp_free(tape->feeds);
    rp_free(tape->owners);
    rp_free(tape);
}

static rephase_status equip(const rephase_solver *solver, rp_tape *tape) {
    RP_TRY(rp_turns_create(FIRST_STEP + solver->plan.step_count, &tape->turns));
    tape->owners = rp_alloc(tape->size.capacity, sizeof(rp_entry *));
    tape->feeds = rp_alloc(tape->size.workers, sizeof(rp_feed));
    if (!tape->owners || !tape->feeds)
        return RP_NO_MEMORY();
    for (int i = 0; i < tape->size.workers; i++)
        RP_TRY(rp_feed_create(solver, tape->size.chunk, &tape->feeds[i]));
    if (solver->recipe.start == REPHASE_INIT_PGHI)
        RP_TRY(rp_pghi_create(&solver->geometry, &tape->pghi));
    return tape->backend->create_store(tape->backend, tape->size, &tape->store);
}

/* Makes `*tape` one that holds `held` rows beside its workers' chunks of about `rows`. */
static rephase_status resize(const rephase_solver *solver, rp_backend *backend, rp_tape **tape,
                             int workers, int64_t held, int64_t rows) {
    const int unit = solver->plan.unit;
    rp_store_size size = {.chunk = (int)RP_MAX(rows / unit, 1) * unit, .workers = workers};
    rp_tape *old = *tape;
    if (old && old->size.workers == workers && old->size.chunk >= size.chunk &&
        old->size.capacity >= held + (int64_t)workers * old->size.chunk)
        return REPHASE_OK;
    /* With whole rounds of chunks in the ring, a core overwrites slots in its own cache. */
    const int64_t round = (int64_t)workers * size.chunk;
    size.capacity =
        (int)rp_round_up(held + round, backend->kind == REPHASE_BACKEND_CPU ? round : 2);
    rp_tape_destroy(old);
    *tape = rp_alloc(1, sizeof **tape);
    if (!*tape)
        return RP_NO_MEMORY();
    (*tape)->backend = backend;
    (*tape)->size = size;
    const rephase_status status = equip(solver, *tape);
    if (status != REPHASE_OK) {
        rp_tape_destroy(*tape);
        *tape = NULL;
    }
    return status;
}

/* A device that refuses memory then suggests shorter chunks, which may still fit. */
rephase_status rp_tape_fit(const rephase_solver *solver, rp_backend *backend, rp_tape **tape,
                           int workers, int64_t held, int64_t useful) {
    held += 2 * solver->plan.gap + 2 * solver->plan.unit * workers;
    rephase_status status =
        RP_FAIL(backend->kind == REPHASE_BACKEND_CPU ? REPHASE_ERROR_MEMORY : REPHASE_ERROR_DEVICE,
                "the %s has no memory for the %lld frames that must be held at once: use fewer "
                "`iterations`, or no `target_db`",
                backend->kind == REPHASE_BACKEND_CPU ? "host" : "OpenCL device", (long long)held);
    for (int tried = INT32_MAX; status != REPHASE_OK && held < INT32_MAX / 2;) {
        const int suited = backend->chunk_rows(backend, workers, held);
        if (suited == 0 || suited >= tried)
            break;
        tried = suited;
        status = resize(solver, backend, tape, workers, held,
                        RP_MIN(suited, useful + solver->plan.unit));
    }
    return status;
}
