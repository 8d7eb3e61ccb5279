/* What the benchmark cannot time from Python. It prints JSON.
 *   probe call FRAMES.f32   a warm rephase_solver_invert at 1024/256
 *   probe peak              the core's FMA rate, and FFTW's bare transforms */
#include <rephase/rephase.h>

#include <fftw3.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

enum { N_FFT = 1024, BINS = 513, MOST_FRAMES = 1024, CHAINS = 12, ROUNDS = 200000, TRIES = 30 };

static _Alignas(64) float values[MOST_FRAMES * BINS];
static _Alignas(64) float audio[MOST_FRAMES * 256];

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

#define TIME(best, tries, statement)                                                               \
    double best = INFINITY;                                                                        \
    for (int try = 0; try < (tries); try++) {                                                      \
        const double began = now();                                                                \
        statement;                                                                                 \
        (best) = fmin(best, now() - began);                                                        \
    }

/* Defines fma_NAME, which does ROUNDS times CHAINS vector operations. */
#define LOOP(name, lanes, attributes, registers)                                                   \
    typedef float vector_##name __attribute__((vector_size(4 * (lanes)), aligned(4)));             \
    __attribute__(attributes) static void fma_##name(void) {                                       \
        vector_##name sums[CHAINS] = {0};                                                          \
        const vector_##name factor = *(volatile vector_##name *)values;                            \
        for (int round = 0; round < ROUNDS; round++)                                               \
            _Pragma("GCC unroll 12") for (int i = 0; i < CHAINS; i++) {                            \
                sums[i] = sums[i] * factor + factor;                                               \
                __asm__ volatile("" : "+" registers(sums[i]));                                     \
            }                                                                                      \
    }

#ifdef __x86_64__
LOOP(baseline, 4, (), "x")
LOOP(avx2, 8, (target("avx2,fma")), "x")
LOOP(avx512, 16, (target("avx512f")), "v")
#else
LOOP(baseline, 4, (), "w")
#endif

static void print_rate(int lanes, void (*multiply)(void)) {
    TIME(seconds, TRIES, multiply())
    printf("\"fma_lanes\": %g, ", (double)ROUNDS * CHAINS * lanes / seconds);
}

static double time_pair(fftwf_plan forward, fftwf_plan inverse) {
    enum { REPEATS = 1000 };
    TIME(
        best, TRIES, for (int i = 0; i < REPEATS; i++) {
            fftwf_execute(forward);
            fftwf_execute(inverse);
        })
    fftwf_destroy_plan(forward);
    fftwf_destroy_plan(inverse);
    return best / REPEATS;
}

static int peak(void) {
    fftwf_complex *pairs = (fftwf_complex *)audio;
    fftwf_complex *bins = (fftwf_complex *)values;
    printf("{");
#ifdef __x86_64__
    if (rephase_cpu_isa() == REPHASE_ISA_AVX512)
        print_rate(16, fma_avx512);
    if (rephase_cpu_isa() == REPHASE_ISA_AVX2)
        print_rate(8, fma_avx2);
#endif
    if (rephase_cpu_isa() == REPHASE_ISA_BASELINE)
        print_rate(4, fma_baseline);
    printf("\"packed_seconds\": %g, ",
           time_pair(fftwf_plan_dft_1d(N_FFT / 2, pairs, bins, FFTW_FORWARD, FFTW_ESTIMATE),
                     fftwf_plan_dft_1d(N_FFT / 2, bins, pairs, FFTW_BACKWARD, FFTW_ESTIMATE)));
    printf("\"real_seconds\": %g}\n",
           time_pair(fftwf_plan_dft_r2c_1d(N_FFT, audio, bins, FFTW_ESTIMATE),
                     fftwf_plan_dft_c2r_1d(N_FFT, bins, audio, FFTW_ESTIMATE)));
    return 0;
}

static int call(const char *path) {
    FILE *file = fopen(path, "rb");
    if (!file) {
        perror(path);
        return 1;
    }
    const int64_t frames = (int64_t)fread(values, BINS * sizeof(float), MOST_FRAMES, file);
    fclose(file);
    rephase_geometry geometry;
    rephase_options options;
    rephase_solver *solver;
    rephase_geometry_init(&geometry, sizeof geometry);
    rephase_options_init(&options, sizeof options);
    options.threads = 1;
    rephase_status status = rephase_solver_create(&geometry, NULL, &options, &solver);
    TIME(best, status ? 0 : 100, status = rephase_solver_invert(solver, values, frames, audio, -1))
    rephase_solver_destroy(solver);
    if (status)
        fprintf(stderr, "%s\n", rephase_last_error());
    else
        printf("{\"seconds\": %g}\n", best);
    return status != REPHASE_OK;
}

int main(int argc, char **argv) {
    if (argc == 3 && strcmp(argv[1], "call") == 0)
        return call(argv[2]);
    if (argc == 2 && strcmp(argv[1], "peak") == 0)
        return peak();
    fprintf(stderr, "usage: probe call FRAMES.f32 | probe peak\n");
    return 2;
}
