/* Also run under ThreadSanitizer. */
#include "groups.h"
#include "mel_clips.h"

#include <pthread.h>
#include <stdatomic.h>
#include <sys/wait.h>
#include <unistd.h>

Test(threads, change_no_bit_of_one_long_item) {
    rephase_geometry g = geometry(128, 32, 0);
    g.pad = REPHASE_PAD_REFLECT;
    const clip c = clip_of(g, speech(0, 90000), 90000);
    for (int choice = 0; choice < 7; choice++) {
        rephase_options o =
            options(choice < 5 ? REPHASE_METHOD_AUTO : REPHASE_METHOD_FGL, 4, REPHASE_BACKEND_CPU);
        o.scheme = choice % 5;
        o.finish = choice ? 2 : -1;
        o.target_db = choice == 6 ? -60 : 0;
        const rephase_item alone = solve(&c, &o);
        o.threads = 2 + choice % 3;
        const rephase_item shared = solve(&c, &o);
        cr_assert(same_bits(alone.audio, shared.audio, c.length), "choice %d", choice);
        cr_assert(same_bits(alone.spectrum, shared.spectrum, 2 * c.count), "choice %d", choice);
    }
}

/* Other numbers of threads cut the item into other chunks, too. */
Test(threads, change_no_bit_of_the_detail_of_mel_bands) {
    const mel_clip m = usual_mel_clip(0, 70000);
    rephase_options o = options(REPHASE_METHOD_AUTO, 2, REPHASE_BACKEND_CPU);
    const float *alone = solve_mel(&m, &o).audio;
    o.threads = 2;
    cr_assert(same_bits(solve_mel(&m, &o).audio, alone, m.c.length));
}

static atomic_int reading, overlaps;

static int read_slowly(void *user, int64_t first, int64_t frames, float *values) {
    const clip *c = user;
    overlaps += reading++ > 0;
    usleep(300);
    memcpy(values, c->magnitudes + first * c->bins, frames * c->bins * sizeof(float));
    reading--;
    return 0;
}

Test(threads, read_one_item_together_only_if_it_allows_that) {
    clip c = clip_of(geometry(128, 32, 0), speech(0, 300000), 300000);
    rephase_options o = options(REPHASE_METHOD_AUTO, -1, REPHASE_BACKEND_CPU);
    const float *wanted = solve(&c, &o).audio;
    o.threads = 3;
    for (int allowed = 0; allowed < 2; allowed++) {
        rephase_item item = item_of(&c);
        item.values = NULL;
        item.read_values = read_slowly;
        item.user = &c;
        item.concurrent_reads = allowed;
        cr_assert(same_bits(solve_item(&c, &o, item).audio, wanted, c.length));
        cr_assert_eq(overlaps > 0, allowed);
    }
}

enum { ITEMS = 40, FAULTY = 17 };

typedef struct job {
    const clip *c;
    int64_t frames;
    float *audio;
    int number;
    rephase_status status;
} job;

typedef struct queue {
    job jobs[ITEMS];
    atomic_int taken, finished;
} queue;

static int read_values(void *user, int64_t first, int64_t frames, float *values) {
    const job *j = user;
    memcpy(values, j->c->magnitudes + first * j->c->bins, frames * j->c->bins * sizeof(float));
    return 0;
}

static int write_audio(void *user, int64_t first, int64_t samples, const float *audio) {
    const job *j = user;
    memcpy(j->audio + first, audio, samples * sizeof(float));
    return j->number == FAULTY;
}

static int next(void *user, rephase_item *item) {
    queue *q = user;
    const int index = q->taken++;
    if (index >= ITEMS)
        return 0;
    item->user = &q->jobs[index];
    item->frames = q->jobs[index].frames;
    item->read_values = read_values;
    item->write_audio = write_audio;
    return 1;
}

static void done(void *user, const rephase_item *item, const char *error) {
    ((job *)item->user)->status = item->status;
    ((queue *)user)->finished += (error != NULL) == (item->status != REPHASE_OK);
}

Test(threads, change_no_bit_of_a_queue_of_short_and_long_items) {
    const clip c = clip_of(geometry(32, 8, 0), speech(0, 40000), 40000);
    queue q[2] = {0};
    for (int run = 0; run < 2; run++) {
        rephase_options o = options(REPHASE_METHOD_AUTO, 3, REPHASE_BACKEND_CPU);
        rephase_queue source;
        rephase_solver *solver;
        o.threads = run ? 3 : 1;
        for (int i = 0; i < ITEMS; i++)
            q[run].jobs[i] =
                (job){&c, i % 3 ? 2 + 7 * i : 4500 + i, floats(c.length), i, REPHASE_OK};
        rephase_queue_init(&source, sizeof source);
        source.next = next;
        source.done = done;
        source.user = &q[run];
        OK(rephase_solver_create(&c.g, NULL, &o, &solver));
        OK(rephase_solver_run_queue(solver, &source));
        rephase_solver_destroy(solver);
        cr_assert_eq(q[run].finished, ITEMS);
    }
    for (int i = 0; i < ITEMS; i++) {
        cr_assert_eq(q[1].jobs[i].status, i == FAULTY ? REPHASE_ERROR_CALLBACK : REPHASE_OK);
        cr_assert(i == FAULTY || same_bits(q[0].jobs[i].audio, q[1].jobs[i].audio, c.length));
    }
}

static void *solve_apart(void *argument) {
    job *j = argument;
    rephase_solver *solver;
    j->status = rephase_solver_create(&j->c->g, NULL, NULL, &solver);
    if (j->status == REPHASE_OK)
        j->status =
            rephase_solver_invert(solver, j->c->magnitudes, j->c->frames, j->audio, j->c->length);
    rephase_solver_destroy(solver);
    return NULL;
}

Test(threads, separate_solvers_work_at_once_and_after_a_fork) {
    const clip c = clip_of(geometry(200, 50, 0), speech(0, 40000), 40000);
    const float *wanted = solve(&c, NULL).audio;
    pthread_t threads[4];
    job jobs[4];
    for (int i = 0; i < COUNT(jobs); i++) {
        jobs[i] = (job){.c = &c, .audio = floats(c.length)};
        cr_assert_eq(pthread_create(&threads[i], NULL, solve_apart, &jobs[i]), 0);
    }
    for (int i = 0; i < COUNT(jobs); i++) {
        pthread_join(threads[i], NULL);
        cr_assert(jobs[i].status == REPHASE_OK && same_bits(jobs[i].audio, wanted, c.length));
    }
#ifndef __SANITIZE_THREAD__ /* it allows no threads in a forked child */
    int status;
    if (fork() == 0) {
        jobs->audio = floats(c.length);
        solve_apart(jobs);
        _exit(!same_bits(jobs->audio, wanted, c.length));
    }
    cr_assert(wait(&status) > 0 && status == 0);
#endif
}

static void *cancel_soon(void *solver) {
    usleep(20000);
    rephase_solver_cancel(solver);
    return NULL;
}

Test(threads, another_thread_cancels_a_team) {
    const clip c = clip_of(geometry(128, 32, 0), speech(0, 200000), 200000);
    rephase_options o = options(REPHASE_METHOD_GL, 5000, REPHASE_BACKEND_CPU);
    rephase_solver *solver;
    rephase_item item = item_of(&c);
    pthread_t thread;
    o.threads = 3;
    OK(rephase_solver_create(&c.g, NULL, &o, &solver));
    cr_assert_eq(pthread_create(&thread, NULL, cancel_soon, solver), 0);
    FAILS(rephase_solver_run(solver, &item, 1), REPHASE_CANCELLED, "cancelled");
    pthread_join(thread, NULL);
    rephase_solver_destroy(solver);
}

Test(threads, change_no_bit_of_a_group) {
    const two_clips two = two_clips_of(geometry(128, 32, 0), 20000);
    rephase_options o = options(REPHASE_METHOD_AUTO, 12, REPHASE_BACKEND_CPU);
    o.quality = REPHASE_QUALITY_BEST;
    for (together way = 0; way < WAYS; way++) {
        o.threads = 1;
        const rephase_item lone = solve_together(&two, way, &o);
        o.threads = 3;
        const rephase_item team = solve_together(&two, way, &o);
        cr_assert(same_bits(audio_of(&lone), audio_of(&team), two.sum.length), "%d", way);
    }
}
