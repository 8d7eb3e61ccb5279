/* Chooses the passes of simd/fft.h, whose opening comment explains them, and fills its tables
 * from the geometry's twiddles, exp(-j 2 pi k / n_fft). */
#include "packed.h"

#include <assert.h>

/* The largest n_fft for simd/fft.h. Past it the rows outgrow the caches that the passes count
 * on. */
enum { LARGEST_OWN_FFT = 1 << 15 };

/* Sets the plan's rows and passes for vectors of `lanes`, which is 0 for kernels without an FFT.
 * Returns whether they suit its size: the points must fill at least `lanes` whole rows, for the
 * transposition, and the number of rows must have no prime factors but 2 and 5. */
static bool choose_passes(int lanes, rp_packed_fft *fft) {
    if (lanes == 0 || fft->half % lanes != 0 || fft->half / lanes < lanes ||
        2 * fft->half > LARGEST_OWN_FFT)
        return false;
    fft->rows = fft->half / lanes;
    fft->pass_count = 0;
    int span = fft->rows;
    while (span % 2 == 0 || span % 5 == 0) {
        const int radix = rp_radix_for(span);
        span /= radix;
        assert(fft->pass_count < RP_MAX_FFT_PASSES);
        fft->passes[fft->pass_count] = (rp_fft_pass){.radix = radix, .span = span};
        fft->pass_count++;
    }
    return span == 1;
}

/* The row in which the passes leave a frequency: its digits in their radices, reversed. */
static int place_of(const rp_packed_fft *fft, int frequency) {
    int place = 0;
    for (int i = 0; i < fft->pass_count; i++) {
        place += frequency % fft->passes[i].radix * fft->passes[i].span;
        frequency /= fft->passes[i].radix;
    }
    return place;
}

/* The rows' twiddles take n_fft floats. A pass's take 2 * radix * span, which is 2 * rows for
 * the first pass and at most half as many for each next one, so all take less than 4 * rows. */
static size_t twiddle_floats(const rp_packed_fft *fft) {
    return 2 * (size_t)fft->half + 4 * (size_t)fft->rows;
}

static void fill_twiddles(const rp_geometry *g, rp_packed_fft *fft) {
    const ptrdiff_t lanes = fft->kernels->lanes;
    float *next = fft->twiddles;
    for (ptrdiff_t row = 0; row < fft->rows; row++) {
        for (ptrdiff_t lane = 0; lane < lanes; lane++) {
            next[lane] = (float)creal(g->twiddle[2 * row * lane]);
            next[lanes + lane] = (float)cimag(g->twiddle[2 * row * lane]);
        }
        next += 2 * lanes;
    }
    for (int number = 0; number < fft->pass_count; number++) {
        rp_fft_pass *pass = &fft->passes[number];
        const int unit = g->n_fft / (pass->radix * pass->span);
        pass->twiddles = next;
        for (ptrdiff_t i = 0; i < pass->span; i++)
            for (ptrdiff_t r = 0; r < pass->radix; r++) {
                next[0] = (float)creal(g->twiddle[unit * i * r]);
                next[1] = (float)cimag(g->twiddle[unit * i * r]);
                next += 2;
            }
    }
    assert(next <= fft->twiddles + twiddle_floats(fft));
}

/* Completes a plan whose passes choose_passes has accepted for these kernels. */
static bool plan_own_fft(const rp_geometry *g, const rp_kernels *kernels, rp_packed_fft *fft) {
    fft->kernels = kernels;
    fft->places = rp_alloc(fft->rows, sizeof(int));
    fft->twiddles = rp_alloc(twiddle_floats(fft), sizeof(float));
    if (!fft->places || !fft->twiddles)
        return false;
    for (int frequency = 0; frequency < fft->rows; frequency++)
        fft->places[frequency] = place_of(fft, frequency);
    fill_twiddles(g, fft);
    return true;
}

bool rp_packed_create(const rp_geometry *g, int pitch, const rp_kernels *const *choices,
                      rp_packed_fft *fft) {
    assert(g->n_fft % 2 == 0);
    /* simd/fft.h works this pitch out for itself, where the size is a constant. */
    assert(pitch == rp_round_up(g->bins, RP_LEVEL_BINS));
    *fft = (rp_packed_fft){.half = g->n_fft / 2, .pitch = pitch, .kernels = choices[0]};
    fft->turn = rp_alloc(pitch, 2 * sizeof(float));
    if (!fft->turn)
        return false;
    for (int k = 0; k < g->bins; k++) {
        fft->turn[k] = (float)creal(g->twiddle[k]);
        fft->turn[pitch + k] = (float)cimag(g->twiddle[k]);
    }
    for (int i = 0; choices[i]; i++)
        if (choose_passes(choices[i]->lanes, fft))
            return plan_own_fft(g, choices[i], fft);
    fft->fftw = rp_fft_create(g->n_fft, true);
    return fft->fftw != NULL;
}

void rp_packed_free(rp_packed_fft *fft) {
    rp_fft_destroy(fft->fftw);
    rp_free(fft->turn);
    rp_free(fft->places);
    rp_free(fft->twiddles);
}

void rp_packed_forward(const rp_packed_fft *fft, float *samples, float *packed, float *work) {
    if (!fft->fftw) {
        fft->kernels->forward(fft, samples, packed);
        return;
    }
    rp_fft_forward(fft->fftw, samples, work);
    fft->kernels->split(work, packed, packed + fft->pitch, fft->half);
}

void rp_packed_inverse(const rp_packed_fft *fft, float *packed, float *work) {
    if (!fft->fftw) {
        fft->kernels->inverse(fft, packed, work);
        return;
    }
    fft->kernels->merge(packed, packed + fft->pitch, work, fft->half);
    rp_fft_inverse(fft->fftw, work, packed);
}
