/* The solver's public functions. */
#include "solver.h"

#include "rounds.h"

void rephase_queue_init(rephase_queue *queue, size_t size) {
    const rephase_queue defaults = {0};
    rp_struct_write(queue, size, &defaults, sizeof defaults);
}

static rephase_status prepare(rephase_solver *s, const rephase_geometry *geometry,
                              const rephase_encoding *encoding, const rephase_options *options,
                              rp_purpose purpose) {
    RP_TRY(rp_setup_create(geometry, encoding, options, purpose, &s->setup));
    return rp_scheduler_create(&s->setup, &s->scheduler);
}

rephase_status rp_solver_create(const rephase_geometry *geometry, const rephase_encoding *encoding,
                                const rephase_options *options, rp_purpose purpose,
                                rephase_solver **solver) {
    RP_REQUIRE(solver, "the place for the solver is NULL");
    *solver = rp_alloc(1, sizeof **solver);
    const rephase_status status =
        *solver ? prepare(*solver, geometry, encoding, options, purpose) : RP_NO_MEMORY();
    if (status != REPHASE_OK) {
        rephase_solver_destroy(*solver);
        *solver = NULL;
    }
    return status;
}

void rephase_solver_destroy(rephase_solver *solver) {
    if (!solver)
        return;
    rp_scheduler_free(&solver->scheduler);
    rp_setup_free(&solver->setup);
    rp_free(solver);
}

int64_t rephase_solver_length(const rephase_solver *solver, int64_t frames) {
    return solver && frames >= 1 && frames <= REPHASE_MAX_FRAMES
               ? rp_default_length(&solver->setup.geometry, frames)
               : 0;
}

void rephase_solver_cancel(rephase_solver *solver) {
    if (solver)
        atomic_store(&solver->scheduler.cancelled, true);
}

void rephase_solver_options(const rephase_solver *solver, rephase_options *options) {
    if (!solver || !options)
        return;
    rephase_options o = solver->setup.recipe.options;
    o.init = solver->setup.recipe.start;
    const rp_scheduler *s = &solver->scheduler;
    o.backend = s->device_count ? REPHASE_BACKEND_OPENCL : REPHASE_BACKEND_CPU;
    if (s->device_count) {
        o.device = s->devices->backend->where;
        o.devices = 0;
    } else if (s->cpu.backend) {
        o.isa = (rephase_isa)s->cpu.backend->where;
    }
    for (int i = 0; s->device_count > 1 && i < s->device_count; i++)
        o.devices |= 1ULL << s->devices[i].backend->where;
    rp_struct_write(options, options->size, &o, sizeof o);
}

typedef struct list {
    char *items; /* the caller's, each of `item_size` bytes */
    size_t item_size;
    int64_t count;
    _Atomic int64_t taken;
    pthread_mutex_t lock;
    int64_t failed; /* the first that did, or `count` */
    char message[RP_MESSAGE_SIZE];
} list;

static rephase_item *list_item(const list *l, int64_t index) {
    return (rephase_item *)(l->items + index * l->item_size);
}

static bool list_next(void *context, rp_entry *entry) {
    list *l = context;
    entry->index = atomic_fetch_add(&l->taken, 1);
    if (entry->index >= l->count)
        return false;
    rp_entry_note(entry, rp_struct_read(&entry->item, sizeof entry->item,
                                        list_item(l, entry->index), "rephase_item"));
    return true;
}

static void list_done(void *context, const rp_entry *entry) {
    list *l = context;
    list_item(l, entry->index)->status = entry->item.status;
    list_item(l, entry->index)->iterations = entry->item.iterations;
    if (l->item_size > offsetof(rephase_item, misfit))
        list_item(l, entry->index)->misfit = entry->item.misfit;
    pthread_mutex_lock(&l->lock);
    if (entry->item.status != REPHASE_OK && entry->index < l->failed) {
        l->failed = entry->index;
        memcpy(l->message, entry->message, sizeof l->message);
    }
    pthread_mutex_unlock(&l->lock);
}

static rephase_status run_list(rephase_solver *solver, rephase_item *items, int64_t count,
                               rephase_profile *profile) {
    RP_REQUIRE(solver && count >= 0 && (items || !count), "the solver or the items are NULL");
    if (!count)
        return REPHASE_OK;
    RP_REQUIRE(items->size >= offsetof(rephase_item, iterations) + sizeof items->iterations,
               "the rephase_item has no size: fill it with rephase_item_init first");
    list l = {.items = (char *)items,
              .item_size = items->size,
              .count = count,
              .lock = PTHREAD_MUTEX_INITIALIZER,
              .failed = count};
    rp_caller source = {list_next, list_done, &l, 0, 0};
    for (int64_t i = 0; i < count; i++) {
        const rephase_item *item = list_item(&l, i);
        const bool is_group = l.item_size >= offsetof(rephase_item, mixture) && item->group;
        const int64_t voices = is_group ? RP_CLAMP(item->group_size, 0, INT16_MAX) : 1;
        source.items += voices;
        if (voices)
            source.frames +=
                voices * RP_CLAMP((is_group ? item->group : item)->frames, 0, REPHASE_MAX_FRAMES);
    }
    const rephase_status status = rp_run_rounds(&solver->scheduler, &source, profile);
    for (int64_t i = l.taken; i < count; i++)
        list_item(&l, i)->status = status;
    if (status != REPHASE_OK || l.failed == count)
        return status;
    if (count == 1)
        return RP_FAIL(items->status, "%s", l.message);
    return RP_FAIL(list_item(&l, l.failed)->status, "item %lld: %s", (long long)l.failed,
                   l.message);
}

rephase_status rephase_solver_run(rephase_solver *solver, rephase_item *items, int64_t count) {
    return run_list(solver, items, count, NULL);
}

rephase_status rephase_solver_profile(rephase_solver *solver, rephase_item *items, int64_t count,
                                      rephase_profile *profile) {
    RP_REQUIRE(profile && profile->size > sizeof(size_t), "the rephase_profile has no size");
    rephase_profile own = {.copy_bandwidth = NAN};
    const rephase_status status = run_list(solver, items, count, &own);
    rp_struct_write(profile, profile->size, &own, sizeof own);
    return status;
}

rephase_status rephase_solver_invert(rephase_solver *solver, const float *values, int64_t frames,
                                     float *audio, int64_t length) {
    RP_REQUIRE(audio || !length, "the output is NULL");
    rephase_item item = {.size = sizeof item, .frames = frames, .values = values, .length = length};
    item.audio = audio;
    return rephase_solver_run(solver, &item, 1);
}

typedef struct numbered_queue {
    rephase_queue queue;
    _Atomic int64_t taken;
} numbered_queue;

static bool queue_next(void *context, rp_entry *entry) {
    numbered_queue *q = context;
    if (!q->queue.next(q->queue.user, &entry->item))
        return false;
    entry->index = atomic_fetch_add(&q->taken, 1);
    return true;
}

static void queue_done(void *context, const rp_entry *entry) {
    const numbered_queue *q = context;
    q->queue.done(q->queue.user, &entry->item, entry->item.status ? entry->message : NULL);
}

rephase_status rephase_solver_run_queue(rephase_solver *solver, const rephase_queue *queue) {
    numbered_queue q = {0};
    RP_REQUIRE(solver, "the solver is NULL");
    RP_TRY(rp_struct_read(&q.queue, sizeof q.queue, queue, "rephase_queue"));
    RP_REQUIRE(q.queue.next && q.queue.done, "the queue needs `next` and `done`");
    return rp_run_rounds(&solver->scheduler,
                         &(rp_caller){queue_next, queue_done, &q, q.queue.items, q.queue.frames},
                         NULL);
}
