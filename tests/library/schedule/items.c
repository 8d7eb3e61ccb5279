/* One suite for both backends. */
#include "support.h"

#include <stdatomic.h>
#include <unistd.h>

#if WITH_OPENCL
#define ON_OPENCL(name)                                                                            \
    Test(opencl, name) {                                                                           \
        name(REPHASE_BACKEND_OPENCL);                                                              \
    }
#else
#define ON_OPENCL(name)
#endif

#define BOTH(name)                                                                                 \
    static void name(rephase_backend backend);                                                     \
    Test(cpu, name) {                                                                              \
        name(REPHASE_BACKEND_CPU);                                                                 \
    }                                                                                              \
    ON_OPENCL(name) static void name(rephase_backend backend)

/* Most tests share one size, since a device builds its programs for each. */
static clip usual(int64_t length) {
    return clip_of(geometry(256, 64, 0), speech(6000, length), length);
}

typedef struct history {
    double convergence[64], inconsistency[64];
    int count;
} history;

static int record(void *user, const rephase_progress *progress) {
    history *h = user;
    if (progress->iteration >= 0) {
        h->convergence[h->count] = progress->spectral_convergence_db;
        h->inconsistency[h->count++] = progress->inconsistency_db;
    }
    return 0;
}

BOTH(griffin_lim_and_the_auxiliary_update_never_lose_ground) {
    const clip c = usual(12000);
    for (int method = REPHASE_METHOD_GL; method <= REPHASE_METHOD_AUXILIARY; method += 2) {
        history h = {0};
        rephase_options o = options(method, 40, backend);
        o.init = REPHASE_INIT_RANDOM;
        o.monitor = 1;
        o.progress = record;
        o.user = &h;
        const rephase_item item = solve(&c, &o);
        cr_assert_eq(h.count, 41);
        for (int k = 1; k < h.count; k++) {
            BELOW(h.inconsistency[k], h.inconsistency[k - 1]);
            if (method == REPHASE_METHOD_GL)
                BELOW(h.convergence[k], h.convergence[k - 1]);
        }
        BELOW(fabs(h.convergence[40] - convergence_db(&c, item.audio)), 0.01);
        BELOW(fabs(h.inconsistency[40] - inconsistency_db(&c, item.spectrum)), 0.01);
    }
}

/* librosa's loop, written over the public operators. */
BOTH(momentum_means_what_it_does_in_librosa) {
    for (int pad = REPHASE_PAD_CENTER; pad <= REPHASE_PAD_REFLECT; pad++) {
        rephase_geometry g = geometry(256, 64, 0);
        g.pad = pad;
        const clip c = clip_of(g, noise(3000, 1), 3000);
        rephase_options o = options(REPHASE_METHOD_FGL, 0, backend);
        o.init = REPHASE_INIT_RANDOM;
        o.momentum = 0.8;
        float complex *h = (float complex *)solve(&c, &o).spectrum;
        float complex *before = room(c.count, sizeof *before);
        for (o.iterations = 0; o.iterations < 5; o.iterations++) {
            float complex *rebuilt = room(c.count, sizeof *rebuilt);
            OK(rephase_project(c.t, (float *)h, c.frames, c.length, REPHASE_EXACT,
                               (float *)rebuilt));
            for (int64_t i = 0; i < c.count; i++) {
                const float complex angle = rebuilt[i] - 0.8F / 1.8F * before[i];
                h[i] = c.magnitudes[i] * angle / cabsf(angle);
            }
            before = rebuilt;
        }
        BELOW(difference_db(solve(&c, &o).spectrum, (float *)h, 2 * c.count), -70);
    }
}

BOTH(the_audio_is_the_inverse_of_the_spectrum) {
    const clip c = usual(9001);
    for (int method = 0; method <= REPHASE_METHOD_FGL; method++) {
        const rephase_options o = options(method, 5, backend);
        const rephase_item item = solve(&c, &o);
        float *inverse = floats(c.length);
        float *magnitudes = floats(c.count);
        OK(rephase_istft(c.t, item.spectrum, c.frames, inverse, c.length));
        for (int64_t i = 0; i < c.count; i++)
            magnitudes[i] = hypotf(item.spectrum[2 * i], item.spectrum[2 * i + 1]);
        BELOW(difference_db(item.audio, inverse, c.length), -110);
        BELOW(difference_db(magnitudes, c.magnitudes, c.count), -110);
    }
}

BOTH(a_given_phase_is_the_start) {
    const clip c = usual(5119);
    rephase_options o = options(REPHASE_METHOD_GL, 3, backend);
    rephase_item item = item_of(&c);
    item.phase = c.spectrum;
    BELOW(difference_db(solve_item(&c, &o, item).audio, c.audio, c.length), -100);
    o.iterations = 0;
    o.init = REPHASE_INIT_ZERO;
    item = solve_item(&c, &o, item);
    for (int64_t i = 0; i < c.count; i++)
        BELOW(hypotf(item.spectrum[2 * i] - c.magnitudes[i], item.spectrum[2 * i + 1]),
              1e-5 * c.magnitudes[i] + 1e-20);
}

BOTH(masked_bins_keep_their_phase_and_help_the_others) {
    const clip c = usual(8000);
    const float *dice = noise(c.count, 5);
    uint8_t *mask = room(c.count, 1);
    for (int64_t i = 0; i < c.count; i++)
        mask[i] = dice[i] > 0;
    for (int choice = 0; choice < 4; choice++) {
        rephase_options o = options(choice ? REPHASE_METHOD_LWS : REPHASE_METHOD_FGL, 20, backend);
        rephase_item item = item_of(&c);
        o.init = REPHASE_INIT_RANDOM;
        o.scheme = choice == 3 ? REPHASE_SCHEME_STEPWISE : choice;
        item.phase = c.spectrum;
        item.mask = mask;
        item = solve_item(&c, &o, item);
        for (int64_t i = 0; i < c.count; i++)
            if (mask[i])
                BELOW(difference_db(item.spectrum + 2 * i, c.spectrum + 2 * i, 2), -110);
        BELOW(difference_db(item.audio, c.audio, c.length), -10);
    }
}

BOTH(bins_under_the_threshold_are_left) {
    const clip c = usual(8000);
    double mean = 0;
    for (int64_t i = 0; i < c.count; i++)
        mean += c.magnitudes[i] / (double)c.count;
    rephase_options o = options(REPHASE_METHOD_LWS, 0, backend);
    o.init = REPHASE_INIT_RANDOM;
    memcpy(o.threshold, (double[]){4, 0.1, 2}, sizeof o.threshold);
    const float *start = solve(&c, &o).spectrum;
    o.iterations = 4;
    const float *end = solve(&c, &o).spectrum;
    const double last = 4 * exp(-0.1 * 3 * 3) * mean;
    for (int64_t i = 0; i < c.count; i++)
        if (i % c.bins % (c.bins - 1) && fabs(c.magnitudes[i] / last - 1) > 1e-4)
            cr_assert_eq(same_bits(start + 2 * i, end + 2 * i, 2), c.magnitudes[i] < last);
}

BOTH(each_item_of_a_ragged_batch_is_as_if_alone) {
    const int64_t lengths[] = {7000, 63, 1, 30011, 640, 129, 2500};
    for (int method = 0; method <= REPHASE_METHOD_FGL; method += REPHASE_METHOD_FGL) {
        const rephase_options o = options(method, 6, backend);
        rephase_item items[COUNT(lengths)];
        clip clips[COUNT(lengths)];
        rephase_solver *solver;
        for (int i = 0; i < COUNT(lengths); i++) {
            clips[i] = usual(lengths[i]);
            items[i] = item_of(&clips[i]);
        }
        OK(rephase_solver_create(&clips->g, NULL, &o, &solver));
        OK(rephase_solver_run(solver, items, COUNT(items)));
        for (int i = 0; i < COUNT(lengths); i++) {
            rephase_item alone = item_of(&clips[i]);
            OK(rephase_solver_run(solver, &alone, 1));
            cr_assert(same_bits(items[i].audio, alone.audio, lengths[i]), "item %d", i);
        }
        rephase_solver_destroy(solver);
    }
}

/* A monitored item is held whole, and each iteration passes over all of it in turn. */
BOTH(the_moving_window_leaves_no_seam) {
    const clip c = usual(backend == REPHASE_BACKEND_CPU ? 100000 : 600000);
    for (int choice = 0; choice < 3; choice++) {
        rephase_options o = options(choice ? REPHASE_METHOD_LWS : REPHASE_METHOD_AUTO, 7, backend);
        o.scheme = choice == 2 ? REPHASE_SCHEME_STEPWISE : 2 * choice;
        const float *moving = solve(&c, &o).audio;
        o.monitor = 1;
        cr_assert(same_bits(moving, solve(&c, &o).audio, c.length));
    }
}

/* As the command's does: whoever opens a file takes its first channel, and leaves the others. */
typedef struct slow_queue {
    const clip *c;
    atomic_int opened, available, solved;
} slow_queue;

static int next_channel(void *user, rephase_item *item) {
    slow_queue *q = user;
    if (q->opened++ == 0) {
        usleep(100000);
        q->available = 4;
    }
    int left = q->available;
    while (left > 0 && !atomic_compare_exchange_weak(&q->available, &left, left - 1))
        continue;
    item->frames = q->c->frames;
    item->values = q->c->magnitudes;
    return left > 0;
}

static void count_channel(void *user, const rephase_item *item, const char *error) {
    ((slow_queue *)user)->solved += !error && item->status == REPHASE_OK;
}

BOTH(a_queue_that_is_empty_for_one_thread_may_not_be_for_another) {
    const clip c = usual(2000);
    slow_queue q = {.c = &c};
    const rephase_queue queue = {sizeof queue, next_channel, count_channel, &q, 0, 0};
    rephase_options o = options(REPHASE_METHOD_AUTO, -1, backend);
    rephase_solver *solver;
    o.threads = 3;
    OK(rephase_solver_create(&c.g, NULL, &o, &solver));
    OK(rephase_solver_run_queue(solver, &queue));
    cr_assert_eq(q.solved, 4);
    rephase_solver_destroy(solver);
}

BOTH(extreme_scales_and_silence_are_fine) {
    const clip c = usual(12000);
    memset(c.magnitudes + 60 * (ptrdiff_t)c.bins, 0, 70 * sizeof(float) * c.bins);
    const float scales[] = {1e-20F, 1e20F, 0};
    for (int method = 0; method <= REPHASE_METHOD_FGL; method += REPHASE_METHOD_FGL) {
        const rephase_options o = options(method, -1, backend);
        const double plain = convergence_db(&c, solve(&c, &o).audio);
        for (int i = 0; i < COUNT(scales); i++) {
            clip scaled = c;
            scaled.magnitudes = floats(c.count);
            for (int64_t n = 0; n < c.count; n++)
                scaled.magnitudes[n] = c.magnitudes[n] * scales[i];
            const float *audio = solve(&scaled, &o).audio;
            BELOW(fabs(convergence_db(&scaled, audio) - (scales[i] > 0 ? plain : -300)), 0.5);
        }
    }
}

BOTH(any_length_is_filled_and_uncentred_ends_have_no_spike) {
    rephase_geometry g = geometry(256, 64, 0);
    g.pad = REPHASE_PAD_NONE;
    clip c = clip_of(g, noise(4096, 1), 4096);
    const rephase_options o = options(REPHASE_METHOD_AUTO, -1, backend);
    const float *usual_length = solve(&c, &o).audio;
    for (c.length = 0; c.length < 9000; c.length += 2900) {
        const float *audio = solve(&c, &o).audio;
        cr_assert(same_bits(audio, usual_length, c.length < 4096 ? c.length : 4096));
        for (int64_t i = 0; i < c.length; i++)
            BELOW(fabsf(audio[i]), i < 4096 ? 4 : 1e-30);
    }
}

BOTH(the_mel_constraint_is_met) {
    const clip c = usual(16000);
    for (int method = 0; method <= REPHASE_METHOD_LWS; method++) {
        rephase_encoding e;
        rephase_encoding_init(&e, sizeof e);
        e.n_mels = 32;
        e.sample_rate = 16000;
        e.mel_power = 1 + method;
        const rephase_options o = options(method, -1, backend);
        float *bands[] = {floats(32 * c.frames), floats(32 * c.frames)};
        float *audio = floats(c.length);
        rephase_solver *solver;
        OK(rephase_analyze(c.t, &e, c.audio, c.length, bands[0]));
        OK(rephase_solver_create(&c.g, &e, &o, &solver));
        OK(rephase_solver_invert(solver, bands[0], c.frames, audio, c.length));
        OK(rephase_analyze(c.t, &e, audio, c.length, bands[1]));
        BELOW(difference_db(bands[1], bands[0], 32 * c.frames), -19);
        rephase_solver_destroy(solver);
    }
}

static int stop_at_once(void *user, const rephase_progress *progress) {
    (void)progress;
    return (*(int *)user)++ == 0;
}

BOTH(a_run_can_be_cancelled_and_the_solver_lives_on) {
    const clip c = usual(30000);
    int calls = 0;
    rephase_options o = options(REPHASE_METHOD_AUTO, -1, backend);
    const float *wanted = solve(&c, &o).audio;
    rephase_solver *solver;
    rephase_item item = item_of(&c);
    o.progress = stop_at_once;
    o.user = &calls;
    OK(rephase_solver_create(&c.g, NULL, &o, &solver));
    FAILS(rephase_solver_run(solver, &item, 1), REPHASE_CANCELLED, "cancelled");
    rephase_solver_cancel(solver);
    FAILS(rephase_solver_run(solver, &item, 1), REPHASE_CANCELLED, "cancelled");
    cr_assert_eq(item.status, REPHASE_CANCELLED);
    OK(rephase_solver_run(solver, &item, 1));
    cr_assert(same_bits(item.audio, wanted, c.length));
    rephase_solver_destroy(solver);
}
