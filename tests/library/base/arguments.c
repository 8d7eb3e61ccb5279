#include "support.h"

#include <stdio.h>

static rephase_status create(rephase_geometry g, const rephase_encoding *e,
                             const rephase_options *o) {
    rephase_solver *solver;
    const rephase_status status = rephase_solver_create(&g, e, o, &solver);
    cr_assert_eq(solver == NULL, status != REPHASE_OK);
    rephase_solver_destroy(solver);
    return status;
}

Test(arguments, the_version_is_that_of_the_header) {
    char wanted[32];
    snprintf(wanted, sizeof wanted, "%d.%d.%d", REPHASE_VERSION_MAJOR, REPHASE_VERSION_MINOR,
             REPHASE_VERSION_PATCH);
    cr_assert_eq(strcmp(rephase_version(), wanted), 0, "%s", rephase_version());
}

#define REFUSED(change, status, words)                                                             \
    do {                                                                                           \
        rephase_geometry g = geometry(64, 16, 0);                                                  \
        rephase_options o = options(REPHASE_METHOD_AUTO, -1, REPHASE_BACKEND_CPU);                 \
        rephase_encoding e;                                                                        \
        rephase_encoding_init(&e, sizeof e);                                                       \
        (change);                                                                                  \
        FAILS(create(g, &e, &o), REPHASE_ERROR_##status, words);                                   \
    } while (0)

Test(arguments, a_wrong_geometry_or_encoding_is_named) {
    REFUSED(g.n_fft = 1, ARGUMENT, "`n_fft`");
    REFUSED(g.n_fft = REPHASE_MAX_N_FFT + 1, LIMIT, "limit");
    REFUSED(g.win_length = 65, ARGUMENT, "`win_length`");
    REFUSED(g.hop = -1, ARGUMENT, "`hop`");
    REFUSED(g.window = 99, ARGUMENT, "`window`");
    REFUSED(g.pad = 99, ARGUMENT, "`pad`");
    REFUSED(g.window_samples = room(64, sizeof(double)), ARGUMENT, "zeros");
    REFUSED(g.size = 0, ARGUMENT, "rephase_geometry_init");
    REFUSED(e.n_mels = REPHASE_MAX_MEL_BANDS + 1, LIMIT, "limit");
    REFUSED((e.n_mels = 4, e.fmin = 20000), ARGUMENT, "`fmin`");
    REFUSED((e.n_mels = 4, e.filterbank = noise(132, 1)), ARGUMENT, "`filterbank`");
    REFUSED(e.deviation = noise(33, 1), ARGUMENT, "`stats`");
    REFUSED(e.range[1] = 4, ARGUMENT, "`scale` db");
    REFUSED(e.sharpen = NAN, ARGUMENT, "`sharpen`");
    REFUSED(e.preemphasis = 1, ARGUMENT, "`preemphasis`");
}

Test(arguments, a_wrong_option_is_named) {
    REFUSED(o.method = 99, ARGUMENT, "`method`");
    REFUSED(o.iterations = -2, ARGUMENT, "`iterations`");
    REFUSED(o.iterations = REPHASE_MAX_ITERATIONS + 1, LIMIT, "limit");
    REFUSED(o.order = 33, ARGUMENT, "`order`");
    REFUSED(o.relaxation = 2, ARGUMENT, "`relaxation`");
    REFUSED(o.momentum = NAN, ARGUMENT, "`momentum`");
    REFUSED(o.threshold[1] = -3, ARGUMENT, "`threshold`");
    REFUSED(o.target_db = 1, ARGUMENT, "`target_db`");
    REFUSED(o.threads = -1, ARGUMENT, "`threads`");
    REFUSED((g = geometry(4096, 1, 0), o.order = 2), LIMIT, "fgl");
    REFUSED((o.scheme = REPHASE_SCHEME_SEQUENTIAL, o.backend = REPHASE_BACKEND_OPENCL), ARGUMENT,
            "CPU only");
}

Test(arguments, structs_of_other_releases_work) {
    const rephase_geometry g = geometry(64, 16, 0);
    const size_t old_size = offsetof(rephase_options, momentum);
    rephase_options *older = room(1, old_size); /* ASan sees any access past its end */
    rephase_options_init(older, old_size);
    OK(create(g, NULL, older));

    struct {
        rephase_options known;
        int64_t future;
    } newer;
    rephase_options_init(&newer.known, sizeof newer);
    OK(create(g, NULL, &newer.known));
    newer.future = 1;
    FAILS(create(g, NULL, &newer.known), REPHASE_ERROR_ARGUMENT, "lacks");
}

Test(arguments, a_bad_item_is_named_and_the_rest_finish) {
    const clip c = clip_of(geometry(64, 16, 0), speech(8000, 2000), 2000);
    const float poisons[] = {NAN, INFINITY, -1};
    const char *words[] = {"is NaN", "is Inf", "`scale`"};
    const float *alone = solve(&c, NULL).audio;
    rephase_solver *solver;
    OK(rephase_solver_create(&c.g, NULL, NULL, &solver));
    for (int i = 0; i < COUNT(poisons); i++) {
        float *bad = memcpy(floats(c.count), c.magnitudes, c.count * sizeof(float));
        rephase_item items[] = {item_of(&c), item_of(&c), item_of(&c)};
        bad[100 * c.bins + 7] = poisons[i];
        items[1].values = bad;
        FAILS(rephase_solver_run(solver, items, 3), REPHASE_ERROR_DATA, "item 1: frame 100, bin 7");
        cr_assert(strstr(rephase_last_error(), words[i]));
        cr_assert(!items[0].status && items[1].status && !items[2].status);
        cr_assert(same_bits(items[2].audio, alone, c.length));
    }
    rephase_item item = item_of(&c);
    item.mask = room(c.count, 1);
    FAILS(rephase_solver_run(solver, &item, 1), REPHASE_ERROR_ARGUMENT, "`mask`");
    item.frames = REPHASE_MAX_FRAMES + 1LL;
    FAILS(rephase_solver_run(solver, &item, 1), REPHASE_ERROR_LIMIT, "limit");
    item.frames = 0;
    FAILS(rephase_solver_run(solver, &item, 1), REPHASE_ERROR_ARGUMENT, "one frame");
    FAILS(rephase_solver_run(NULL, &item, 1), REPHASE_ERROR_ARGUMENT, "NULL");
    rephase_solver_destroy(solver);
}

Test(arguments, the_floating_point_mode_is_restored) {
    const clip c = clip_of(geometry(64, 16, 0), noise(500, 1), 500);
    volatile float tiny = 1e-38F;
    solve(&c, NULL);
    cr_assert(tiny / 100 > 0);
}
