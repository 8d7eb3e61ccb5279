/* The library's allocations, locks and threads pass through here (see CMakeLists.txt). */
#include "mel_clips.h"

#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>

static atomic_long allocations, live, locks, largest, failing = -1;
static bool no_threads;

/* The linker's --wrap sets these names. */
void *real_calloc(size_t count, size_t size) __asm__("__real_calloc");
void *wrap_calloc(size_t count, size_t size) __asm__("__wrap_calloc");
void real_free(void *memory) __asm__("__real_free");
void wrap_free(void *memory) __asm__("__wrap_free");
int real_lock(pthread_mutex_t *mutex) __asm__("__real_pthread_mutex_lock");
int wrap_lock(pthread_mutex_t *mutex) __asm__("__wrap_pthread_mutex_lock");
int real_spawn(pthread_t *thread, const void *attributes, void *(*run)(void *),
               void *argument) __asm__("__real_pthread_create");
int wrap_spawn(pthread_t *thread, const void *attributes, void *(*run)(void *),
               void *argument) __asm__("__wrap_pthread_create");

void *wrap_calloc(size_t count, size_t size) {
    if (allocations++ == failing)
        return NULL;
    live++;
    if ((long)(count * size) > largest)
        largest = (long)(count * size);
    return real_calloc(count, size);
}

void wrap_free(void *memory) {
    live -= memory != NULL;
    real_free(memory);
}

int wrap_lock(pthread_mutex_t *mutex) {
    locks++;
    return real_lock(mutex);
}

int wrap_spawn(pthread_t *thread, const void *attributes, void *(*run)(void *), void *argument) {
    return no_threads ? EAGAIN : real_spawn(thread, attributes, run, argument);
}

enum { LENGTH = 9000, USES = 15 };

static rephase_status use_a_solver(const clip *c, int use, float *out) {
    rephase_options o = options(REPHASE_METHOD_AUTO, 2, REPHASE_BACKEND_CPU);
    rephase_encoding e;
    rephase_solver *solver;
    rephase_encoding_init(&e, sizeof e);
    e.n_mels = use == 1 ? 8 : 0;
    e.mean = use == 1 ? c->magnitudes : NULL;
    o.threads = 2;
    o.target_db = use == 2 ? -50 : 0;
    rephase_status status = rephase_solver_create(&c->g, &e, &o, &solver);
    if (status == REPHASE_OK)
        status = rephase_solver_invert(solver, c->magnitudes, c->frames, out, c->length);
    rephase_solver_destroy(solver);
    return status;
}

static rephase_status use_settings(void) {
    rephase_settings *given;
    rephase_settings *resolved = NULL;
    rephase_status status = rephase_settings_create(&given);
    if (status == REPHASE_OK)
        status = rephase_settings_set_numbers(given, "filterbank", (double[]){1, 2, 3}, 1, 3);
    if (status == REPHASE_OK)
        status = rephase_settings_set(given, "key_seed", "1");
    if (status == REPHASE_OK)
        status = rephase_settings_resolve(given, NULL, 0, NULL, 0, &resolved);
    rephase_settings_destroy(given);
    rephase_settings_destroy(resolved);
    return status;
}

/* With all but the scale known, so that there are few guesses. */
static rephase_status use_identify(const clip *c) {
    static const char *const known[][2] = {
        {"hop", "16"}, {"win_length", "128"}, {"window", "hann"}, {"threads", "1"}};
    rephase_candidate found = {.size = sizeof found};
    rephase_settings *given;
    rephase_status status = rephase_settings_create(&given);
    for (int i = 0; status == REPHASE_OK && i < COUNT(known); i++)
        status = rephase_settings_set(given, known[i][0], known[i][1]);
    if (status == REPHASE_OK)
        status =
            rephase_identify(given, c->magnitudes, (int64_t[]){20, c->bins}, &found, &(int){1});
    rephase_settings_destroy(given);
    return status;
}

/* Powers that are taken for magnitudes, with a row dropped. */
static rephase_status use_a_misfit(const clip *c, float *out) {
    const rephase_options o = options(REPHASE_METHOD_GL, 0, REPHASE_BACKEND_CPU);
    rephase_encoding e;
    rephase_solver *solver = NULL;
    rephase_encoding_init(&e, sizeof e);
    e.scale = REPHASE_SCALE_POWER;
    e.drop = REPHASE_DROP_NYQUIST;
    rephase_status status = rephase_analyze(c->t, &e, c->audio, 3000, out);
    e.scale = REPHASE_SCALE_MAGNITUDE;
    if (status == REPHASE_OK)
        status = rephase_solver_create(&c->g, &e, &o, &solver);
    if (status == REPHASE_OK)
        status = rephase_solver_invert(solver, out, 180, NULL, 0);
    rephase_solver_destroy(solver);
    return status;
}

static rephase_status use_a_mel_stream(void) {
    const rephase_geometry g = geometry(1024, 256, 0);
    rephase_encoding e;
    rephase_stream *stream;
    rephase_encoding_init(&e, sizeof e);
    e.n_mels = 80;
    const rephase_status status = rephase_stream_create(&g, &e, NULL, &stream);
    rephase_stream_destroy(stream);
    return status;
}

/* With every part of the stretcher. */
static const rephase_stretch_options shifting = {.size = sizeof shifting,
                                                 .speed = 0.7,
                                                 .pitch = 3,
                                                 .sample_rate = 4000,
                                                 .channels = 1,
                                                 .formants = REPHASE_FORMANTS_KEEP};

static rephase_status use_the_library(const clip *c, int use, const uint8_t *mask, float *out) {
    rephase_stream *stream;
    rephase_stretcher *stretcher;
    rephase_status status;
    double db;
    memcpy(out, c->spectrum, 2 * c->count * sizeof(float));
    switch (use) {
    case 3:
        status = rephase_stream_create(&c->g, NULL, NULL, &stream);
        rephase_stream_destroy(stream);
        return status;
    case 4:
        status = rephase_stretcher_open(&shifting, NULL, &stretcher);
        rephase_stretcher_destroy(stretcher);
        return status;
    case 5:
        return rephase_stretch(&c->g, NULL, c->audio, 400, 2, 1.5, out);
    case 6:
        return rephase_restore(c->t, out, mask, 20, -1, NULL, 1, 2);
    case 7:
        return rephase_silence(c->t, out, 20, -1, 2, 2, NULL);
    case 8:
        return rephase_conceal(c->t, c->audio, 400, NULL, 0, 100, 0, out);
    case 9:
        return rephase_inconsistency(c->t, c->spectrum, 20, -1, 2, NULL, &db);
    case 10:
        return rephase_analyze(c->t, NULL, c->audio, 400, out);
    case 11:
        return use_settings();
    case 12:
        return use_identify(c);
    case 13:
        return use_a_misfit(c, out);
    case 14:
        return use_a_mel_stream();
    default:
        return use_a_solver(c, use, out);
    }
}

Test(memory, each_failed_allocation_is_an_error_and_leaks_nothing) {
    const clip clips[] = {clip_of(geometry(32, 8, 0), speech(4000, LENGTH), LENGTH),
                          clip_of(geometry(128, 16, 0), speech(4000, 3000), 3000)};
    float *out = floats(2 * clips->count);
    uint8_t *mask = room(clips->count, 1);
    mask[100] = 1;
    for (int use = 0; use < USES; use++) {
        int failures = 0;
        /* identify makes and frees a solver for each guess, so that its later allocations repeat.
         */
        for (long at = 0;; at += use == 12 ? 1 + at / 12 : 1) {
            live = allocations = 0;
            failing = at;
            const rephase_status status = use_the_library(&clips[use >= 12], use, mask, out);
            failing = -1;
            cr_assert_eq(live, 0, "use %d leaks when allocation %ld fails", use, at);
            if (allocations <= at) {
                OK(status);
                break;
            }
            /* Without memory for its threads a run goes on alone. */
            cr_assert(status == REPHASE_ERROR_MEMORY || status == REPHASE_OK, "use %d", use);
            failures += status != REPHASE_OK;
        }
        cr_assert(failures > 0);
    }
}

Test(memory, a_run_finishes_without_new_threads) {
    const clip c = clip_of(geometry(32, 8, 0), speech(4000, LENGTH), LENGTH);
    rephase_options o = options(REPHASE_METHOD_AUTO, -1, REPHASE_BACKEND_CPU);
    const float *wanted = solve(&c, &o).audio;
    no_threads = true;
    o.threads = 4;
    cr_assert(same_bits(solve(&c, &o).audio, wanted, c.length));
}

Test(memory, a_long_item_needs_no_more_than_a_short_one) {
    const rephase_options o = options(REPHASE_METHOD_FGL, 4, REPHASE_BACKEND_CPU);
    long peaks[2];
    for (int i = 0; i < 2; i++) {
        const int64_t length = i ? 400000 : 20000;
        const clip c = clip_of(geometry(256, 64, 0), speech(0, length), length);
        largest = 0;
        solve(&c, &o);
        peaks[i] = largest;
    }
    cr_assert(peaks[0] > 0 && peaks[0] == peaks[1]);
}

Test(memory, streams_neither_allocate_nor_lock) {
    const clip c = clip_of(geometry(256, 64, 0), speech(4000, LENGTH), LENGTH);
    float *out = floats(4 * (int64_t)LENGTH);
    rephase_stream *stream;
    rephase_stretcher *stretcher;
    OK(rephase_stream_create(&c.g, NULL, NULL, &stream));
    OK(rephase_stretcher_open(&shifting, NULL, &stretcher));
    allocations = locks = 0;
    int64_t pulled = 0;
    int64_t taken;
    for (int64_t m = 0; m < c.frames - 1; m++) {
        rephase_stream_push(stream, c.magnitudes + m * c.bins, NULL, 1, &taken);
        rephase_stretcher_push(stretcher, c.audio + 64 * m, 64, &taken);
        pulled += rephase_stream_pull(stream, out, LENGTH) +
                  rephase_stretcher_pull(stretcher, out, LENGTH);
    }
    rephase_stream_flush(stream);
    rephase_stretcher_flush(stretcher);
    pulled +=
        rephase_stream_pull(stream, out, LENGTH) + rephase_stretcher_pull(stretcher, out, LENGTH);
    const long events = allocations + locks;
    cr_assert(events == 0 && pulled > 2 * (int64_t)LENGTH);
    rephase_stream_destroy(stream);
    rephase_stretcher_destroy(stretcher);
}

Test(memory, mel_streams_neither_allocate_nor_lock) {
    const mel_clip m = usual_mel_clip(9000, 3840);
    float *out = floats(m.c.length);
    rephase_stream *stream;
    OK(rephase_stream_create(&m.c.g, &m.e, NULL, &stream));
    allocations = locks = 0;
    int64_t taken;
    rephase_stream_push(stream, m.bands, NULL, m.c.frames, &taken);
    rephase_stream_flush(stream);
    const int64_t pulled = rephase_stream_pull(stream, out, m.c.length);
    const long events = allocations + locks;
    cr_assert(events == 0 && pulled == m.c.length);
    rephase_stream_destroy(stream);
}
