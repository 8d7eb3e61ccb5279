/* Items of every kind in one run, and groups that fail. */
#include "groups.h"

static void run(const two_clips *two, const rephase_options *o, rephase_item *items, int count,
                rephase_status status) {
    rephase_solver *solver;
    OK(rephase_solver_create(&two->sum.g, NULL, o, &solver));
    cr_assert_eq(rephase_solver_run(solver, items, count), status, "%s", rephase_last_error());
    rephase_solver_destroy(solver);
}

/* More of each kind than wait for a round at once. */
Test(groups, each_item_of_a_mixed_batch_is_as_if_alone) {
    const two_clips two = two_clips_of(geometry(128, 32, 0), 900);
    rephase_options o = options(REPHASE_METHOD_AUTO, 4, REPHASE_BACKEND_CPU);
    rephase_item alone[WAYS];
    rephase_item items[140];
    for (together way = 0; way < WAYS; way++)
        alone[way] = solve_together(&two, way, &o);
    for (o.threads = 1; o.threads <= 3; o.threads += 2) {
        for (int i = 0; i < COUNT(items); i++)
            items[i] = item_for(&two, i % WAYS);
        run(&two, &o, items, COUNT(items), REPHASE_OK);
        for (int i = 0; i < COUNT(items); i++)
            cr_assert(same_bits(audio_of(&items[i]), audio_of(&alone[i % WAYS]), 900), "%d", i);
    }
}

Test(groups, channels_that_are_not_linked_are_as_if_alone) {
    const two_clips two = two_clips_of(geometry(256, 64, 0), 6000);
    for (int named = 0; named < 2; named++) {
        rephase_options o =
            options(named ? REPHASE_METHOD_LWS : REPHASE_METHOD_AUTO, -1, REPHASE_BACKEND_CPU);
        const float *alone = solve(&two.clips[1], &o).audio;
        for (o.link = REPHASE_LINK_AUTO; o.link <= REPHASE_LINK_OFF; o.link++) {
            const rephase_item item = solve_together(&two, CHANNELS, &o);
            const bool linked = o.link == REPHASE_LINK_ON || (!o.link && !named);
            cr_assert_eq(same_bits(audio_of(&item), alone, 6000), !linked);
            cr_assert(item.iterations > 0 && item.group[1].iterations == item.iterations);
        }
    }
}

static int fail_late(void *user, int64_t first, int64_t count, float *audio) {
    int *reads = user;
    memset(audio, 0, count * sizeof *audio);
    return first > 3000 && ++*reads > 3; /* the survey passes */
}

Test(groups, a_failure_is_named_and_spares_the_others) {
    const two_clips two = two_clips_of(geometry(256, 64, 0), 12000);
    rephase_options o = options(REPHASE_METHOD_AUTO, 3, REPHASE_BACKEND_CPU);
    float *bad = memcpy(floats(two.sum.count), two.sum.magnitudes, two.sum.count * sizeof(float));
    const char *causes[] = {"item 0: channel 1: frame 7, bin 3",
                            "item 0: channel 1: frame 7, bin 3", "item 0: source 1: frame 7, bin 3",
                            "sample 906 of the `mixture`", "a read callback failed"};
    int reads = 0;
    bad[7 * two.sum.bins + 3] = NAN;
    o.threads = 1;
    for (int i = 0; i < COUNT(causes); i++) {
        const together way = i < 2 ? CHANNELS : SOURCES;
        rephase_item items[] = {item_for(&two, way), item_for(&two, way)};
        o.link = i ? REPHASE_LINK_AUTO : REPHASE_LINK_OFF;
        const rephase_item wanted = solve_together(&two, way, &o);
        if (i < 3)
            items->group[1].values = bad;
        else
            items->mixture = i == 3 ? bad : NULL;
        items->read_mixture = i == 4 ? fail_late : NULL;
        items->user = &reads;
        run(&two, &o, items, 2, i < 4 ? REPHASE_ERROR_DATA : REPHASE_ERROR_CALLBACK);
        cr_assert(strstr(rephase_last_error(), causes[i]), "%s", rephase_last_error());
        cr_assert(items->group[1].status == items->status && items[1].status == REPHASE_OK);
        cr_assert(same_bits(audio_of(&items[1]), audio_of(&wanted), 12000));
    }
}

Test(groups, those_that_cannot_be_right_are_refused) {
    const two_clips two = two_clips_of(geometry(256, 64, 0), 3000);
    const rephase_options o = options(REPHASE_METHOD_AUTO, 1, REPHASE_BACKEND_CPU);
    const char *causes[] = {"NULL or empty",       "NULL or empty",        "equal `frames`",
                            "cannot hold another", "needs its `length`",   "which make 32 frames",
                            "leave `init`",        "past the limit of 32", "has no size"};
    rephase_solver *solver;
    OK(rephase_solver_create(&two.sum.g, NULL, &o, &solver));
    for (int i = 0; i < COUNT(causes); i++) {
        rephase_item item = item_for(&two, SOURCES);
        rephase_item *parts = item.group;
        item.group = i == 0 ? NULL : i == 7 ? room(33, sizeof item) : parts;
        item.group_size = i == 1 ? 0 : i == 7 ? 33 : 2;
        item.length = i == 4 ? -1 : i == 5 ? 2000 : item.length;
        parts[1].frames -= i == 2;
        parts[1].group = i == 3 ? parts : NULL;
        parts[1].phase = i == 6 ? two.sum.spectrum : NULL;
        if (item.group)
            item.group->size = i == 8 ? 0 : sizeof item;
        cr_assert(rephase_solver_run(solver, &item, 1) != REPHASE_OK);
        cr_assert(strstr(rephase_last_error(), causes[i]), "%d: %s", i, rephase_last_error());
    }
    rephase_solver_destroy(solver);
}
