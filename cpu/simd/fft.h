/* The SIMD template's complex FFT of rows * LANES points (cpu/packed.h), in the four steps of
 * Bailey (1990): FFTs down the columns, which are the lanes; twiddles; a transposition; and FFTs
 * down the new columns. Real and imaginary parts stay apart, so only the transposition shuffles. */
#ifndef RP_CPU_SIMD_FFT_H
#define RP_CPU_SIMD_FFT_H

#include "../kernels.h"
#include "shuffle.h"

INLINE cvec times_minus_j(cvec z) {
    return (cvec){z.im, -z.re};
}

INLINE cvec times(cvec z, float re, float im) {
    return (cvec){z.re * re - z.im * im, z.re * im + z.im * re};
}

/* z exp(-j 2 pi k / 16), for k up to 7. */
INLINE cvec turned(cvec z, int k) {
    z = k >= 4 ? times_minus_j(z) : z;
    if (k % 2)
        return k % 4 == 1 ? times(z, 0.92387953F, -0.38268343F)
                          : times(z, 0.38268343F, -0.92387953F);
    return k % 4 ? scaled(add(z, times_minus_j(z)), 0.70710678F) : z;
}

/* Defines the DFT of x[0], x[stride], ... into y[0], y[1], ... from two of half the size. */
#define DFT(size, half_dft)                                                                        \
    INLINE void dft_##size(const cvec *x, ptrdiff_t stride, cvec *y) {                             \
        half_dft(x, 2 * stride, y);                                                                \
        half_dft(x + stride, 2 * stride, y + (size) / 2);                                          \
        UNROLLED (k, (size) / 2) {                                                                 \
            const cvec odd = turned(y[(size) / 2 + k], 16 / (size)*k);                             \
            y[(size) / 2 + k] = subtract(y[k], odd);                                               \
            y[k] = add(y[k], odd);                                                                 \
        }                                                                                          \
    }

INLINE void dft_1(const cvec *x, ptrdiff_t stride, cvec *y) {
    (void)stride;
    *y = *x;
}

DFT(2, dft_1)
DFT(4, dft_2)
DFT(8, dft_4)
DFT(16, dft_8)

INLINE void dft_5(const cvec *x, cvec *y) {
    const float cosines[] = {0.30901699F, -0.80901699F};
    const float sines[] = {0.95105652F, 0.58778525F};
    const cvec sums[] = {add(x[1], x[4]), add(x[2], x[3])};
    const cvec differences[] = {subtract(x[1], x[4]), subtract(x[2], x[3])};
    y[0] = add(x[0], add(sums[0], sums[1]));
    UNROLLED (k, 2) {
        const cvec even = add(add(x[0], scaled(sums[0], cosines[k])), scaled(sums[1], cosines[!k]));
        const cvec odd = times_minus_j(add(scaled(differences[0], sines[k]),
                                           scaled(differences[1], k ? -sines[0] : sines[1])));
        y[1 + k] = add(even, odd);
        y[4 - k] = subtract(even, odd);
    }
}

INLINE void dft(int size, const cvec *x, cvec *y) {
    if (size == 2)
        dft_2(x, 1, y);
    else if (size == 4)
        dft_4(x, 1, y);
    else if (size == 5)
        dft_5(x, y);
    else if (size == 8)
        dft_8(x, 1, y);
    else
        dft_16(x, 1, y);
}

/* Where a pass finds its rows. With the parts swapped on both sides, the FFT is its own inverse. */
typedef enum origin { FROM_WORK, FROM_SAMPLES, FROM_SIGNALS, FROM_SPECTRUM } origin;

typedef struct pass_input {
    const float *values;
    const float *taper, *previous; /* FROM_SIGNALS */
    float momentum;
} pass_input;

INLINE vec windowed(pass_input in, ptrdiff_t at) {
    return load(in.taper + at) * (load(in.values + at) - in.momentum * load(in.previous + at));
}

INLINE cvec load_row(origin from, pass_input in, ptrdiff_t pitch, ptrdiff_t row) {
    if (from == FROM_SPECTRUM)
        return (cvec){load(in.values + pitch + row * LANES), load(in.values + row * LANES)};
    if (from == FROM_SIGNALS)
        return unzipped(windowed(in, row * BLOCK), windowed(in, row * BLOCK + LANES));
    return from == FROM_SAMPLES ? load_pairs(in.values + row * BLOCK)
                                : ((const cvec *)in.values)[row];
}

enum { FIXED_PASSES = 3 };

/* The functions below take the rows as a constant, or 0 for the plan's. Constants halve the
 * instructions, as each address is then one register and an offset. */
INLINE ptrdiff_t rows_of(const rp_packed_fft *f, int fixed) {
    return fixed ? fixed : f->rows;
}

INLINE ptrdiff_t pitch_of(const rp_packed_fft *f, int fixed) {
    return fixed ? (fixed * LANES / RP_BAND + 1) * RP_BAND : f->pitch;
}

/* The span of pass `number`, which is the rows for -1. */
INLINE ptrdiff_t span_of(const rp_packed_fft *f, int fixed, int number) {
    int span = fixed;
    UNROLLED (i, FIXED_PASSES)
        span /= i <= number && span > 1 ? rp_radix_for(span) : 1;
    return fixed || number < 0 ? (fixed ? span : f->rows) : f->passes[number].span;
}

/* Decimation in frequency. */
INLINE void butterfly_at(int radix, origin from, pass_input in, ptrdiff_t pitch, ptrdiff_t at,
                         ptrdiff_t span, const float *twiddles, cvec *work) {
    cvec x[8];
    cvec y[8];
    UNROLLED (r, radix)
        x[r] = load_row(from, in, pitch, at + r * span);
    dft(radix, x, y);
    UNROLLED (r, radix)
        work[at + r * span] =
            r && twiddles ? times(y[r], twiddles[2 * r], twiddles[2 * r + 1]) : y[r];
}

INLINE void pass_of(int radix, origin from, const rp_packed_fft *f, int fixed, int number,
                    pass_input in, cvec *work) {
    const ptrdiff_t span = span_of(f, fixed, number);
    const ptrdiff_t rows = rows_of(f, fixed);
    const ptrdiff_t pitch = pitch_of(f, fixed);
    const float *twiddles = f->passes[number].twiddles;
    if (!twiddles)
        __builtin_unreachable();
    if (span == 1 && from == FROM_WORK) {
#pragma GCC unroll 1
        for (ptrdiff_t block = 0; block < rows; block += radix)
            butterfly_at(radix, from, in, pitch, block, 1, NULL, work);
        return;
    }
    const ptrdiff_t end = from == FROM_WORK ? rows : 1;
#pragma GCC unroll 1
    for (ptrdiff_t block = 0; block < end; block += radix * span)
#pragma GCC unroll 1
        for (ptrdiff_t i = 0; i < span; i++)
            butterfly_at(radix, from, in, pitch, block + i, span, twiddles + 2 * radix * i, work);
}

INLINE void run_pass(const rp_packed_fft *f, int fixed, origin from, int number, pass_input in,
                     cvec *work) {
    const int radix =
        fixed ? rp_radix_for((int)span_of(f, fixed, number - 1)) : f->passes[number].radix;
    if (radix == 8)
        pass_of(8, from, f, fixed, number, in, work);
    else if (radix == 5)
        pass_of(5, from, f, fixed, number, in, work);
    else if (radix == 4 || from != FROM_WORK)
        pass_of(4, from, f, fixed, number, in, work);
    else
        pass_of(2, from, f, fixed, number, in, work);
}

INLINE void later_passes(const rp_packed_fft *f, int fixed, cvec *work) {
    const pass_input in = {.values = (const float *)work};
    UNROLLED (i, FIXED_PASSES - 1)
        if (fixed && span_of(f, fixed, (int)i) > 1)
            run_pass(f, fixed, FROM_WORK, (int)i + 1, in, work);
    for (int i = 1; !fixed && i < f->pass_count; i++)
        run_pass(f, 0, FROM_WORK, i, in, work);
}

/* Where the passes leave row i: its digits, reversed. */
INLINE ptrdiff_t place_of(const rp_packed_fft *f, int fixed, ptrdiff_t i) {
    ptrdiff_t place = 0;
    UNROLLED (number, FIXED_PASSES) {
        const ptrdiff_t span = span_of(f, fixed, (int)number);
        const ptrdiff_t radix = span_of(f, fixed, (int)number - 1) / span;
        place += i % radix * span;
        i /= radix;
    }
    return place;
}

/* The last three steps, for LANES rows at a time. The last block may overlap the one before. With a
 * `taper`, the samples are added to `out`. */
INLINE void finish_rows(const rp_packed_fft *f, int fixed, const cvec *work, bool to_samples,
                        const float *taper, float *out) {
    const int *places = f->places;
    const ptrdiff_t rows = rows_of(f, fixed);
    const ptrdiff_t pitch = pitch_of(f, fixed);
    const cvec *twiddles = (const cvec *)f->twiddles;
#pragma GCC unroll 1
    for (ptrdiff_t next = 0; next < rows; next += LANES) {
        const ptrdiff_t first = fixed && fixed % LANES == 0 ? next : RP_MIN(next, rows - LANES);
        const ptrdiff_t base = places[first];
        vec re[LANES];
        vec im[LANES];
        cvec x[LANES];
        cvec y[LANES];
        UNROLLED (i, LANES) {
            const cvec z = work[fixed && fixed % LANES == 0 ? base + place_of(f, fixed, i)
                                                            : places[first + i]];
            const cvec w = twiddles[first + i];
            re[i] = z.re * w.re - z.im * w.im;
            im[i] = z.re * w.im + z.im * w.re;
        }
        transpose(re);
        transpose(im);
        UNROLLED (i, LANES)
            x[i] = (cvec){re[i], im[i]};
        dft(LANES, x, y);
        UNROLLED (i, LANES) {
            const ptrdiff_t k = first + i * rows;
            if (taper) {
                const cvec pairs = zipped((cvec){y[i].im, y[i].re});
                float *to = out + 2 * k;
                store(to, load(to) + load(taper + 2 * k) * pairs.re);
                store(to + LANES, load(to + LANES) + load(taper + 2 * k + LANES) * pairs.im);
            } else if (to_samples) {
                store_pairs(out + 2 * k, (cvec){y[i].im, y[i].re});
            } else {
                store(out + k, y[i].re);
                store(out + pitch + k, y[i].im);
            }
        }
    }
}

/* Calls one of those, with constant rows for the FFTs of 512, 1024 and 2048. */
#ifdef NDEBUG
#define BY_SIZE(call, f, ...)                                                                      \
    ((f)->half == 512    ? call(f, 512 / LANES, __VA_ARGS__)                                       \
     : (f)->half == 256  ? call(f, 256 / LANES, __VA_ARGS__)                                       \
     : (f)->half == 1024 ? call(f, 1024 / LANES, __VA_ARGS__)                                      \
                         : call(f, 0, __VA_ARGS__))
#else
#define BY_SIZE(call, f, ...) call(f, 0, __VA_ARGS__)
#endif

static void run_later_passes(const rp_packed_fft *f, cvec *work) {
    BY_SIZE(later_passes, f, work);
}

static void finish_forward(const rp_packed_fft *f, cvec *work, float *packed) {
    run_later_passes(f, work);
    BY_SIZE(finish_rows, f, work, false, NULL, packed);
}

static void start_inverse(const rp_packed_fft *f, const float *packed, cvec *work) {
    BY_SIZE(run_pass, f, FROM_SPECTRUM, 0, (pass_input){.values = packed}, work);
    run_later_passes(f, work);
}

static void forward(const rp_packed_fft *f, float *samples, float *packed) {
    run_pass(f, 0, FROM_SAMPLES, 0, (pass_input){.values = samples}, (cvec *)samples);
    finish_forward(f, (cvec *)samples, packed);
}

static void analyze(const rp_packed_fft *f, const float *taper, const float *signal,
                    const float *previous, float momentum, float *packed, float *work) {
    const pass_input in = {signal, taper, previous ? previous : signal, previous ? momentum : 0};
    BY_SIZE(run_pass, f, FROM_SIGNALS, 0, in, (cvec *)work);
    finish_forward(f, (cvec *)work, packed);
}

static void inverse(const rp_packed_fft *f, float *packed, float *work) {
    start_inverse(f, packed, (cvec *)work);
    BY_SIZE(finish_rows, f, (cvec *)work, true, NULL, packed);
}

__attribute__((nonnull)) static void synthesize(const rp_packed_fft *f, const float *packed,
                                                const float *taper, float *out, float *work) {
    start_inverse(f, packed, (cvec *)work);
    BY_SIZE(finish_rows, f, (cvec *)work, true, taper, out);
}

#endif
