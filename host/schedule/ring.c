#include "ring.h"

#include "survey.h"

void rp_ring_destroy(rp_ring *ring) {
    if (!ring)
        return;
    for (int i = ring->store_count - 1; i >= 0; i--)
        ring->backend->destroy_store(ring->stores[i]);
    rp_free(ring->passed);
    rp_free(ring->segments);
    rp_free(ring->scratch);
    rp_free(ring);
}

static rephase_status allocate(const rp_setup *setup, rp_ring *ring) {
    ring->scratch_size = rp_round_up((RP_SURVEY_FRAMES + 1LL) * setup->codec.rows, 16);
    ring->passed = rp_alloc(FIRST_STEP + setup->plan.step_count, sizeof *ring->passed);
    ring->segments = rp_alloc(ring->size.workers, ring->size.chunk * sizeof(rp_segment));
    ring->scratch = rp_alloc(ring->size.workers, ring->scratch_size * sizeof(float));
    if (!ring->passed || !ring->segments || !ring->scratch)
        return RP_NO_MEMORY();
    for (int i = 0; i < ring->store_count; i++) {
        rp_store_size size = ring->size;
        size.members = i == ring->voices ? ring->stores : NULL;
        size.member_count = i == ring->voices ? i : 0;
        RP_TRY(ring->backend->create_store(ring->backend, size, &ring->stores[i]));
    }
    return REPHASE_OK;
}

/* Makes `*ring` one that holds `held` rows beside its workers' chunks of about `rows`. */
static rephase_status resize(const rp_setup *setup, rp_backend *backend, rp_ring **ring,
                             int members, int workers, int64_t held, int64_t rows) {
    const int unit = setup->plan.unit;
    rp_store_size size = {.chunk = (int)RP_MAX(rows / unit, 1) * unit, .workers = workers};
    rp_ring *old = *ring;
    if (old && old->store_count == members + 1 && old->size.workers == workers &&
        old->size.chunk >= size.chunk &&
        old->size.capacity >= held + (int64_t)workers * old->size.chunk)
        return REPHASE_OK;
    /* With whole rounds of chunks in the ring, a core overwrites slots in its own cache. */
    const int64_t round = (int64_t)workers * size.chunk;
    size.capacity =
        (int)rp_round_up(held + round, backend->kind == REPHASE_BACKEND_CPU ? round : 2);
    rp_ring_destroy(old);
    *ring = rp_alloc(1, sizeof **ring);
    if (!*ring)
        return RP_NO_MEMORY();
    (*ring)->backend = backend;
    (*ring)->size = size;
    (*ring)->voices = RP_MAX(members, 1);
    (*ring)->store_count = members + 1;
    const rephase_status status = allocate(setup, *ring);
    if (status != REPHASE_OK) {
        rp_ring_destroy(*ring);
        *ring = NULL;
    }
    return status;
}

/* A device that refuses memory then suggests shorter chunks, which may still fit. */
rephase_status rp_ring_fit(const rp_setup *setup, rp_backend *backend, rp_ring **ring, int members,
                           int workers, int64_t held, int64_t useful) {
    held += 2 * setup->plan.gap + 2 * setup->plan.unit * workers;
    rephase_status status =
        RP_FAIL(backend->kind == REPHASE_BACKEND_CPU ? REPHASE_ERROR_MEMORY : REPHASE_ERROR_DEVICE,
                "the %s has no memory for the %lld frames that must be held at once: use fewer "
                "`iterations`, or no `target_db`%s",
                backend->kind == REPHASE_BACKEND_CPU ? "host" : "OpenCL device", (long long)held,
                setup->recipe.kind == RP_LINKED ? ", or `link` off" : "");
    for (int tried = INT32_MAX; status != REPHASE_OK && held < INT32_MAX / 2;) {
        const int suited = backend->chunk_rows(backend, members + 1, workers, held);
        if (suited < (backend->kind == REPHASE_BACKEND_CPU ? 1 : setup->plan.unit) ||
            suited >= tried)
            break;
        tried = suited;
        status = resize(setup, backend, ring, members, workers, held,
                        RP_MIN(suited, useful + setup->plan.unit));
    }
    return status;
}
