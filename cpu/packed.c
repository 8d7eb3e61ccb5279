#include "packed.h"

/* Past this the rows outgrow the caches that the passes count on. */
enum { LARGEST_OWN_FFT = 1 << 15 };

static bool choose_passes(int lanes, rp_packed_fft *f) {
    if (!lanes)
        return false;
    int span = f->rows = f->half / lanes;
    f->pass_count = 0;
    if (f->half % lanes || span < lanes || 2 * f->half > LARGEST_OWN_FFT)
        return false;
    while (span % 2 == 0 || span % 5 == 0) {
        const int radix = rp_radix_for(span);
        span /= radix;
        f->passes[f->pass_count++] = (rp_fft_pass){.radix = radix, .span = span};
    }
    return span == 1;
}

static void fill_twiddles(const rp_geometry *g, ptrdiff_t lanes, rp_packed_fft *f) {
    float *next = f->twiddles;
    for (ptrdiff_t row = 0; row < f->rows; row++, next += 2 * lanes) {
        for (ptrdiff_t lane = 0; lane < lanes; lane++) {
            next[lane] = (float)creal(g->twiddle[2 * row * lane]);
            next[lanes + lane] = (float)cimag(g->twiddle[2 * row * lane]);
        }
        for (int i = 0, rest = (int)row; i < f->pass_count; rest /= f->passes[i++].radix)
            f->places[row] += rest % f->passes[i].radix * f->passes[i].span;
    }
    for (rp_fft_pass *pass = f->passes; pass < f->passes + f->pass_count; pass++) {
        const int size = pass->radix * pass->span;
        pass->twiddles = next;
        for (int i = 0; i < size; i++) {
            const int turn = g->n_fft / size * (i / pass->radix) * (i % pass->radix);
            *next++ = (float)creal(g->twiddle[turn]);
            *next++ = (float)cimag(g->twiddle[turn]);
        }
    }
}

bool rp_packed_create(const rp_geometry *g, int pitch, const rp_kernels *const *choices,
                      rp_packed_fft *f) {
    *f = (rp_packed_fft){.half = g->n_fft / 2, .pitch = pitch, .kernels = *choices};
    f->turn = rp_alloc(pitch, 2 * sizeof(float));
    for (int k = 0; f->turn && k < g->bins; k++) {
        f->turn[k] = (float)creal(g->twiddle[k]);
        f->turn[pitch + k] = (float)cimag(g->twiddle[k]);
    }
    while (*choices && !choose_passes((*choices)->lanes, f))
        choices++;
    if (!*choices) {
        f->fftw = rp_fft_create(g->n_fft, true);
        return f->turn && f->fftw;
    }
    f->kernels = *choices;
    f->places = rp_alloc(f->rows, sizeof(int));
    f->twiddles = rp_alloc(g->n_fft + 4 * (size_t)f->rows, sizeof(float));
    if (f->places && f->twiddles)
        fill_twiddles(g, f->kernels->lanes, f);
    return f->turn && f->places && f->twiddles;
}

void rp_packed_free(rp_packed_fft *f) {
    rp_fft_destroy(f->fftw);
    rp_free(f->turn);
    rp_free(f->places);
    rp_free(f->twiddles);
}

void rp_packed_forward(const rp_packed_fft *f, float *samples, float *packed, float *work) {
    if (!f->fftw) {
        f->kernels->forward(f, samples, packed);
        return;
    }
    rp_fft_forward(f->fftw, samples, work);
    f->kernels->split(work, packed, packed + f->pitch, f->half);
}

void rp_packed_inverse(const rp_packed_fft *f, float *packed, float *work) {
    if (!f->fftw) {
        f->kernels->inverse(f, packed, work);
        return;
    }
    f->kernels->merge(packed, packed + f->pitch, work, f->half);
    rp_fft_inverse(f->fftw, work, packed);
}
