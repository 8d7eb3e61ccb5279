#include "ring.h"

#include "survey.h"

#include <assert.h>

/* Each worker's scratch starts on a cache line, which has this many floats. */
enum { LINE_FLOATS = 16 };

void rp_ring_destroy(rp_ring *ring) {
    if (!ring)
        return;
    for (int i = ring->store_count - 1; i >= 0; i--) /* the downmix before its members */
        ring->backend->destroy_store(ring->stores[i]);
    rp_free(ring->passed);
    rp_free(ring->segments);
    rp_free(ring->scratch);
    rp_free(ring);
}

/* Allocates all that a ring's sizes call for. Destroy it whether or not this succeeds. */
static rephase_status allocate(const rp_setup *setup, rp_ring *ring) {
    ring->scratch_size = rp_round_up((RP_SURVEY_FRAMES + 1LL) * setup->codec.rows, LINE_FLOATS);
    ring->passed = rp_alloc(RP_FIRST_STEP_STAGE + setup->plan.step_count, sizeof *ring->passed);
    ring->segments = rp_alloc(ring->size.workers, ring->size.chunk * sizeof(rp_segment));
    ring->scratch = rp_alloc(ring->size.workers, ring->scratch_size * sizeof(float));
    if (!ring->passed || !ring->segments || !ring->scratch)
        return RP_NO_MEMORY();
    for (int i = 0; i < ring->store_count; i++) {
        rp_store_size size = ring->size;
        if (i == ring->channels) { /* the downmix */
            size.members = ring->stores;
            size.member_count = ring->channels;
        }
        RP_TRY(ring->backend->create_store(ring->backend, size, &ring->stores[i]));
    }
    return REPHASE_OK;
}

static bool suffices(const rp_ring *ring, rp_ring_need need, int chunk) {
    return ring && ring->store_count == need.members + 1 && ring->size.workers == need.workers &&
           ring->size.chunk >= chunk &&
           ring->size.capacity >= need.held + (int64_t)need.workers * ring->size.chunk;
}

/* rp_ring_fit, for chunks of `rows` rounded down to the plan's unit. */
static rephase_status fit_chunks(const rp_setup *setup, rp_backend *backend, rp_ring_need need,
                                 int64_t rows, rp_ring **ring) {
    const int unit = setup->plan.unit;
    const int chunk = (int)RP_MAX(rows / unit, 1) * unit;
    if (suffices(*ring, need, chunk))
        return REPHASE_OK;
    /* On the CPU the capacity is a multiple of all workers' chunks together. Workers usually take
     * turns, so each then overwrites slots that are in its own core's cache. */
    const int64_t in_hand = (int64_t)need.workers * chunk;
    const int64_t capacity =
        rp_round_up(need.held + in_hand, backend->kind == REPHASE_BACKEND_CPU ? in_hand : 2);
    assert(capacity % 2 == 0 && capacity <= INT32_MAX && need.members <= REPHASE_MAX_GROUP);
    rp_ring_destroy(*ring);
    *ring = rp_alloc(1, sizeof **ring);
    if (!*ring)
        return RP_NO_MEMORY();
    **ring =
        (rp_ring){.backend = backend,
                  .channels = RP_MAX(need.members, 1),
                  .store_count = need.members + 1,
                  .size = {.capacity = (int)capacity, .chunk = chunk, .workers = need.workers}};
    const rephase_status status = allocate(setup, *ring);
    if (status != REPHASE_OK) {
        rp_ring_destroy(*ring);
        *ring = NULL;
    }
    return status;
}

static rephase_status refuse(const rp_setup *setup, bool on_cpu, int64_t held) {
    return RP_FAIL(on_cpu ? REPHASE_ERROR_MEMORY : REPHASE_ERROR_DEVICE,
                   "the %s has no memory for the %lld frames that must be held at once: use fewer "
                   "`iterations`, or no `target_db`%s",
                   on_cpu ? "host" : "OpenCL device", (long long)held,
                   setup->recipe.kind == RP_LINKED ? ", or `link` off" : "");
}

rephase_status rp_ring_fit(const rp_setup *setup, rp_backend *backend, rp_ring_need need,
                           rp_ring **ring) {
    const rp_plan *plan = &setup->plan;
    const bool on_cpu = backend->kind == REPHASE_BACKEND_CPU;
    /* The gap that ring.h asks for, and room to spare for rounding an item or a chunk to units. */
    need.held += 2 * plan->gap + 2 * plan->unit * need.workers;
    rephase_status status = refuse(setup, on_cpu, need.held); /* unless some size can be tried */
    if (need.held >= INT32_MAX / 2) /* a store counts its rows in an int */
        return status;
    /* A device that has refused memory suggests shorter chunks the next time, which may still
     * fit. */
    const int fewest_rows = on_cpu ? 1 : plan->unit;
    int tried = INT32_MAX;
    while (status != REPHASE_OK) {
        const int suited = backend->chunk_rows(backend, need.members + 1, need.workers, need.held);
        if (suited < fewest_rows || suited >= tried)
            break;
        tried = suited;
        status = fit_chunks(setup, backend, need, RP_MIN(suited, need.useful + plan->unit), ring);
    }
    return status;
}
