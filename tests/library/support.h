/* Real speech, seeded noise and references in double for the suites. */
#ifndef TEST_SUPPORT_H
#define TEST_SUPPORT_H

#include <rephase/rephase.h>

#include <complex.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Makes SIGALRM end this process, and so fail its test, after TEST_SECONDS (tests/CMakeLists.txt).
 */
void start_time_limit(void);

#ifdef __SANITIZE_THREAD__
/* Criterion maps memory where ThreadSanitizer does. There each test runs as the program starts. */
#include <assert.h>
#include <stdbool.h>
#define Test(suite, name)                                                                          \
    static void name(void);                                                                        \
    __attribute__((constructor)) static void run_##name(void) {                                    \
        start_time_limit();                                                                        \
        name();                                                                                    \
    }                                                                                              \
    static void name(void)
#define cr_assert(condition, ...) assert(condition)
#define cr_assert_eq(a, b, ...) assert((a) == (b))
#else
#include <criterion/criterion.h>
#ifdef CR_TEST_BASE /* Criterion itself, and not tests/emulated, whose runner sets the limit */
#undef Test
#define Test(suite, name) CR_TEST_BASE(suite, name, .init = start_time_limit)
#endif
#endif

#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))
#define OK(call) cr_assert_eq(call, REPHASE_OK, "%s: %s", #call, rephase_last_error())
#define BELOW(value, limit)                                                                        \
    do {                                                                                           \
        const double measured = (value);                                                           \
        cr_assert(measured < (limit), "%s is %g, not below %g", #value, measured,                  \
                  (double)(limit));                                                                \
    } while (0)
#define FAILS(call, status, words)                                                                 \
    do {                                                                                           \
        cr_assert_eq(call, status, "%s: %s", #call, rephase_last_error());                         \
        cr_assert(strstr(rephase_last_error(), words), "%s", rephase_last_error());                \
    } while (0)

/* Zeroed, and freed when the test's process ends. */
void *room(int64_t count, size_t size);

static inline float *floats(int64_t count) {
    return room(count, sizeof(float));
}

/* Uniform in -1 to 1. */
float *noise(int64_t count, uint64_t seed);

/* 16 kHz read speech from pocketsphinx-testdata, repeated past its 25 s. */
float *speech(int64_t start, int64_t length);

rephase_geometry geometry(int n_fft, int hop, int win_length);
rephase_options options(rephase_method method, int iterations, rephase_backend backend);

/* Destroyed when the test's process ends. */
rephase_transform *transform_for(rephase_geometry g);

typedef struct clip {
    rephase_geometry g;
    rephase_transform *t;
    int64_t length, frames, count; /* count: of all bins */
    int bins;
    float *audio, *spectrum, *magnitudes;
} clip;

clip clip_of(rephase_geometry g, float *audio, int64_t length);
rephase_item item_of(const clip *c);

/* Runs one item, with both outputs, through a solver of its own. */
rephase_item solve_item(const clip *c, const rephase_options *o, rephase_item item);
rephase_item solve(const clip *c, const rephase_options *o);

/* 10 log10(|a - b|^2 / |b|^2) */
double difference_db(const float *a, const float *b, int64_t count);
double convergence_db(const clip *c, const float *audio);
double inconsistency_db(const clip *c, const float *spectrum);
bool same_bits(const float *a, const float *b, int64_t count);

/* The sizes of real pipelines that break other tools: n_fft, hop, win_length. */
extern const int field_sizes[9][3];

#endif
