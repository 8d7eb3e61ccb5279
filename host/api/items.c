/* The public functions that run a solver. The caller's items come as a list or through a queue.
 * Either is wrapped as an rp_caller, which rounds.c draws from. */
#include "rounds.h"

void rephase_queue_init(rephase_queue *queue, size_t size) {
    const rephase_queue defaults = {0};
    rp_struct_write(queue, size, &defaults, sizeof defaults);
}

/* The caller's array of items. They have the size of the release that the caller was built with, so
 * a field that came later may be touched only if `item_size` covers it. */
typedef struct item_list {
    char *items;
    size_t item_size;
    int64_t count;
    _Atomic int64_t taken;         /* calls of list_next, which may pass `count` */
    pthread_mutex_t lock;          /* guards the two below */
    int64_t first_failed;          /* the lowest index that failed, or `count` */
    char message[RP_MESSAGE_SIZE]; /* of that item */
} item_list;

static rephase_item *item_at(const item_list *list, int64_t index) {
    return (rephase_item *)(list->items + index * list->item_size);
}

static bool list_next(void *context, rp_entry *entry) {
    item_list *list = context;
    entry->index = atomic_fetch_add(&list->taken, 1);
    if (entry->index >= list->count)
        return false;
    rp_entry_note(entry, rp_struct_read(&entry->item, sizeof entry->item,
                                        item_at(list, entry->index), "rephase_item"));
    return true;
}

static void list_done(void *context, const rp_entry *entry) {
    item_list *list = context;
    rephase_item *item = item_at(list, entry->index);
    item->status = entry->item.status;
    item->iterations = entry->item.iterations;
    if (list->item_size > offsetof(rephase_item, misfit))
        item->misfit = entry->item.misfit;
    if (list->item_size > offsetof(rephase_item, padded_frames))
        item->padded_frames = entry->item.padded_frames;
    pthread_mutex_lock(&list->lock);
    if (entry->item.status != REPHASE_OK && entry->index < list->first_failed) {
        list->first_failed = entry->index;
        memcpy(list->message, entry->message, sizeof list->message);
    }
    pthread_mutex_unlock(&list->lock);
}

/* Sets the caller's totals, which are only hints. Nothing is validated yet, so wild counts are
 * clamped to keep the sums in range. */
static void count_work(const item_list *list, rp_caller *caller) {
    const bool may_have_groups = list->item_size >= offsetof(rephase_item, mixture);
    for (int64_t i = 0; i < list->count; i++) {
        const rephase_item *item = item_at(list, i);
        int64_t channels = 1;
        if (may_have_groups && item->group) {
            channels = RP_CLAMP(item->group_size, 0, INT16_MAX);
            item = item->group; /* its items have equal `frames` */
        }
        caller->items += channels;
        if (channels > 0)
            caller->frames += channels * RP_CLAMP(item->frames, 0, REPHASE_MAX_FRAMES);
    }
}

/* rephase_solver_run, with a `profile` or NULL. */
static rephase_status run_list(rephase_solver *solver, rephase_item *items, int64_t count,
                               rephase_profile *profile) {
    RP_REQUIRE(solver && count >= 0 && (items || !count), "the solver or the items are NULL");
    if (!count)
        return REPHASE_OK;
    RP_REQUIRE(items->size >= RP_SMALLEST_ITEM_SIZE,
               "the rephase_item has no size: fill it with rephase_item_init first");
    item_list list = {.items = (char *)items,
                      .item_size = items->size,
                      .count = count,
                      .lock = PTHREAD_MUTEX_INITIALIZER,
                      .first_failed = count};
    rp_caller caller = {.next = list_next, .done = list_done, .context = &list};
    count_work(&list, &caller);
    const rephase_status status = rp_run_rounds(solver, &caller, profile);
    for (int64_t i = list.taken; i < count; i++) /* those that a stopped run never reached */
        item_at(&list, i)->status = status;
    if (status != REPHASE_OK || list.first_failed == count)
        return status;
    const rephase_status failure = item_at(&list, list.first_failed)->status;
    if (count == 1)
        return RP_FAIL(failure, "%s", list.message);
    return RP_FAIL(failure, "item %lld: %s", (long long)list.first_failed, list.message);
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
    item.audio = audio; /* apart, or clang-tidy takes `audio` for read-only */
    return rephase_solver_run(solver, &item, 1);
}

/* The caller's queue, whose items are numbered in the order in which they arrive. */
typedef struct numbered_queue {
    rephase_queue queue;
    _Atomic int64_t taken;
} numbered_queue;

static bool queue_next(void *context, rp_entry *entry) {
    numbered_queue *numbered = context;
    if (!numbered->queue.next(numbered->queue.user, &entry->item))
        return false;
    entry->index = atomic_fetch_add(&numbered->taken, 1);
    return true;
}

static void queue_done(void *context, const rp_entry *entry) {
    const numbered_queue *numbered = context;
    const char *error = entry->item.status == REPHASE_OK ? NULL : entry->message;
    numbered->queue.done(numbered->queue.user, &entry->item, error);
}

rephase_status rephase_solver_run_queue(rephase_solver *solver, const rephase_queue *queue) {
    numbered_queue numbered = {0};
    RP_REQUIRE(solver, "the solver is NULL");
    RP_TRY(rp_struct_read(&numbered.queue, sizeof numbered.queue, queue, "rephase_queue"));
    RP_REQUIRE(numbered.queue.next && numbered.queue.done, "the queue needs `next` and `done`");
    const rp_caller caller = {.next = queue_next,
                              .done = queue_done,
                              .context = &numbered,
                              .items = numbered.queue.items,
                              .frames = numbered.queue.frames};
    return rp_run_rounds(solver, &caller, NULL);
}
