/* Plans are made once on scratch arrays, and run on the caller's through FFTW's new-array
 * functions. */
#include "fft.h"

#include <assert.h>
#include <fftw3.h>
#include <pthread.h>

struct rp_fft {
    fftwf_plan forward, inverse;
    bool packed;
};

/* FFTW's planner, which makes and destroys plans, is not thread-safe, so this lock guards it. It is
 * also taken around every fork(), so that no child inherits a planner that is in use. */
static pthread_mutex_t planner = PTHREAD_MUTEX_INITIALIZER;
static pthread_once_t fork_guard = PTHREAD_ONCE_INIT;

static void lock_planner(void) {
    pthread_mutex_lock(&planner);
}

static void unlock_planner(void) {
    pthread_mutex_unlock(&planner);
}

static void guard_forks(void) {
    pthread_atfork(lock_planner, unlock_planner, unlock_planner);
}

/* Sets both plans, or leaves one NULL if FFTW fails. They are estimated, not measured: FFTW_MEASURE
 * would cost 0.3 s in each process, and its choice of plan, and so the output's bits, would depend
 * on the timings. */
static void plan(rp_fft *fft, int size, float *samples, fftwf_complex *bins) {
    fftwf_complex *pairs = (fftwf_complex *)samples;
    pthread_once(&fork_guard, guard_forks);
    lock_planner();
    if (fft->packed) {
        fft->forward = fftwf_plan_dft_1d(size / 2, pairs, bins, FFTW_FORWARD, FFTW_ESTIMATE);
        fft->inverse = fftwf_plan_dft_1d(size / 2, bins, pairs, FFTW_BACKWARD, FFTW_ESTIMATE);
    } else {
        fft->forward = fftwf_plan_dft_r2c_1d(size, samples, bins, FFTW_ESTIMATE);
        fft->inverse = fftwf_plan_dft_c2r_1d(size, bins, samples, FFTW_ESTIMATE);
    }
    unlock_planner();
}

rp_fft *rp_fft_create(int size, bool packed) {
    assert(!packed || size % 2 == 0);
    rp_fft *fft = rp_alloc(1, sizeof *fft);
    float *samples = rp_alloc(size, sizeof *samples);
    fftwf_complex *bins = rp_alloc(size / 2 + 1, sizeof *bins);
    if (fft && samples && bins) {
        fft->packed = packed;
        plan(fft, size, samples, bins);
    }
    rp_free(samples);
    rp_free(bins);
    if (fft && fft->forward && fft->inverse)
        return fft;
    rp_fft_destroy(fft);
    return NULL;
}

void rp_fft_destroy(rp_fft *fft) {
    if (!fft)
        return;
    lock_planner();
    fftwf_destroy_plan(fft->forward);
    fftwf_destroy_plan(fft->inverse);
    unlock_planner();
    rp_free(fft);
}

void rp_fft_forward(const rp_fft *fft, float *samples, float *bins) {
    if (fft->packed)
        fftwf_execute_dft(fft->forward, (fftwf_complex *)samples, (fftwf_complex *)bins);
    else
        fftwf_execute_dft_r2c(fft->forward, samples, (fftwf_complex *)bins);
}

void rp_fft_inverse(const rp_fft *fft, float *bins, float *samples) {
    if (fft->packed)
        fftwf_execute_dft(fft->inverse, (fftwf_complex *)bins, (fftwf_complex *)samples);
    else
        fftwf_execute_dft_c2r(fft->inverse, (fftwf_complex *)bins, samples);
}
