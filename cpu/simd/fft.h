/* The SIMD template's complex FFT of half = rows * LANES points, on a plan of cpu/packed.h.
 *
 * Point n lies in row n / LANES, lane n % LANES of a matrix whose rows are cvecs. The transform
 * takes the four steps of Bailey (1990), "FFTs in external or hierarchical memory":
 *
 *   1. An FFT of length `rows` down each column. The columns are the lanes, so this is a scalar
 *      FFT with a vector in place of each number. It runs in place, in the plan's passes
 *      (run_pass), and leaves frequency k in row places[k].
 *   2. Lane l of frequency k is multiplied by exp(-j 2 pi k l / half).
 *   3. Each LANES rows are transposed, in registers.
 *   4. A DFT of length LANES down the new columns. Its output i, in the lane of frequency k, is
 *      point k + i * rows of the result, so whole vectors are stored in their natural order.
 *
 * Steps 2 to 4 are one loop (finish_rows). Real and imaginary parts stay in separate vectors, so
 * only step 3 shuffles, and the reading and writing of samples, which are interleaved pairs. For
 * example, n_fft = 1024 with 16 lanes has 32 rows: a pass of radix 8, a pass of radix 4, and two
 * tiles of 16 by 16.
 *
 * The inverse is the same code, with real and imaginary parts swapped on the way in and out.
 * Neither direction is normalised. The first pass can apply the analysis window as it loads, and
 * the last loop can apply the synthesis window and overlap-add as it stores.
 *
 * To tune it: rp_radix_for (kernels.h) chooses the passes, BY_SIZE lists the sizes that get code
 * of their own, and choose_passes (packed.c) decides which sizes are left to FFTW. */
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

#define COS_PI_8 0.92387953F
#define SIN_PI_8 0.38268343F
#define COS_PI_4 0.70710678F

/* z exp(-j 2 pi k / 16), for a constant k from 0 to 7, with the fewest products. */
INLINE cvec turned(cvec z, int k) {
    if (k >= 4)
        z = times_minus_j(z);
    if (k % 4 == 1)
        return times(z, COS_PI_8, -SIN_PI_8);
    if (k % 4 == 2)
        return scaled(add(z, times_minus_j(z)), COS_PI_4);
    if (k % 4 == 3)
        return times(z, SIN_PI_8, -COS_PI_8);
    return z;
}

/* Defines dft_2, dft_4, dft_8 or dft_16: the DFT of x[0], x[stride], ... into y[0], y[1], ...,
 * by decimation in time from two DFTs of half the size. It is a macro because a recursive
 * function cannot be forced inline. */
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

/* The outputs 1 and 4 share their terms, and so do 2 and 3, which take the two cosines in the
 * other order. The constants are the cosines and sines of 2 pi / 5 and 4 pi / 5. */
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

/* y = the DFT of x, for a constant size of 2, 4, 5, 8 or 16. */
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

/* What a pass reads. All but FROM_WORK are for the first pass. */
typedef enum origin {
    FROM_WORK,    /* the rows that the pass before left */
    FROM_SAMPLES, /* windowed samples: the even ones are the real parts, the odd the imaginary */
    FROM_SIGNALS, /* the same, computed as taper * (values - momentum * previous) */
    FROM_SPECTRUM /* a packed spectrum, with its parts swapped for the inverse */
} origin;

typedef struct pass_input {
    const float *values;           /* as the origin says */
    const float *taper, *previous; /* [n_fft] each; these and `momentum` are for FROM_SIGNALS */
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
    if (from == FROM_SAMPLES)
        return load_pairs(in.values + row * BLOCK);
    return ((const cvec *)in.values)[row];
}

/* The most passes that a size in BY_SIZE has. Raise it if you add a size with more. */
enum { FIXED_PASSES = 3 };

/* From here on, `fixed` is the number of rows as a constant, or 0 to read everything from the
 * plan. With a constant, the functions below work out at compile time what packed.c put in the
 * plan. That halves the instructions, as each address is then one register and an offset. */
INLINE ptrdiff_t rows_of(const rp_packed_fft *fft, int fixed) {
    return fixed ? fixed : fft->rows;
}

/* The half + 1 bins, rounded up to a multiple of RP_LEVEL_BINS. */
INLINE ptrdiff_t pitch_of(const rp_packed_fft *fft, int fixed) {
    return fixed ? (fixed * LANES / RP_LEVEL_BINS + 1) * RP_LEVEL_BINS : fft->pitch;
}

/* The length of the DFTs that remain after pass `number`: all the rows for -1, and 1 after the
 * last. */
INLINE ptrdiff_t span_of(const rp_packed_fft *fft, int fixed, int number) {
    if (!fixed)
        return number < 0 ? fft->rows : fft->passes[number].span;
    int span = fixed;
    UNROLLED (i, FIXED_PASSES)
        if (i <= number && span > 1)
            span /= rp_radix_for(span);
    return span;
}

/* One butterfly of decimation in frequency: the DFT of the `radix` rows at, at + span, ...,
 * times the complex `twiddles` [radix], into the same rows of `work`. NULL stands for twiddles
 * of 1. */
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

/* Pass `number`, with its radix as a constant: `span` butterflies in each block of radix * span
 * rows. The loops stay rolled; only each butterfly is unrolled. */
INLINE void pass_of(int radix, origin from, const rp_packed_fft *fft, int fixed, int number,
                    pass_input in, cvec *work) {
    const ptrdiff_t span = span_of(fft, fixed, number);
    const ptrdiff_t rows = rows_of(fft, fixed);
    const ptrdiff_t pitch = pitch_of(fft, fixed);
    const float *twiddles = fft->passes[number].twiddles;
    if (!twiddles) /* lets the compiler drop butterfly_at's test for NULL */
        __builtin_unreachable();
    if (span == 1 && from == FROM_WORK) { /* the last pass, whose twiddles are all 1 */
#pragma GCC unroll 1
        for (ptrdiff_t block = 0; block < rows; block += radix)
            butterfly_at(radix, from, in, pitch, block, 1, NULL, work);
        return;
    }
    const ptrdiff_t end = from == FROM_WORK ? rows : 1; /* the first pass has one block */
#pragma GCC unroll 1
    for (ptrdiff_t block = 0; block < end; block += radix * span)
#pragma GCC unroll 1
        for (ptrdiff_t i = 0; i < span; i++)
            butterfly_at(radix, from, in, pitch, block + i, span, twiddles + 2 * radix * i, work);
}

/* Calls pass_of with the pass's radix as a constant. A first pass never has radix 2, so no code
 * is made for that. */
INLINE void run_pass(const rp_packed_fft *fft, int fixed, origin from, int number, pass_input in,
                     cvec *work) {
    const int radix =
        fixed ? rp_radix_for((int)span_of(fft, fixed, number - 1)) : fft->passes[number].radix;
    if (radix == 8)
        pass_of(8, from, fft, fixed, number, in, work);
    else if (radix == 5)
        pass_of(5, from, fft, fixed, number, in, work);
    else if (radix == 4 || from != FROM_WORK)
        pass_of(4, from, fft, fixed, number, in, work);
    else
        pass_of(2, from, fft, fixed, number, in, work);
}

/* All passes but the first, in place. */
INLINE void later_passes(const rp_packed_fft *fft, int fixed, cvec *work) {
    const pass_input in = {.values = (const float *)work};
    UNROLLED (i, FIXED_PASSES - 1)
        if (fixed && span_of(fft, fixed, (int)i) > 1)
            run_pass(fft, fixed, FROM_WORK, (int)i + 1, in, work);
    for (int i = 1; !fixed && i < fft->pass_count; i++)
        run_pass(fft, 0, FROM_WORK, i, in, work);
}

/* The plan's places[i], for a `fixed` that is not 0: the digits of i in the passes' radices,
 * reversed. For a power of two that permutes the bits of i, so the place of first + i is the sum
 * of their places if `first` is a multiple of LANES and i is below LANES. */
INLINE ptrdiff_t place_of(const rp_packed_fft *fft, int fixed, ptrdiff_t i) {
    ptrdiff_t place = 0;
    UNROLLED (number, FIXED_PASSES) {
        const ptrdiff_t span = span_of(fft, fixed, (int)number);
        const ptrdiff_t radix = span_of(fft, fixed, (int)number - 1) / span;
        place += i % radix * span;
        i /= radix;
    }
    return place;
}

/* Steps 2 to 4, on LANES rows of `work` at a time. `out` gets one of three things:
 *
 *   with a `taper`   the inverse's n_fft samples times the taper, added to what is there
 *   `to_samples`     the inverse's n_fft samples
 *   otherwise        a packed spectrum
 *
 * If the rows are no multiple of LANES, the last tile overlaps the one before. Storing those
 * points twice does no harm, but adding them twice would, so such plans must not come with a
 * taper. */
INLINE void finish_rows(const rp_packed_fft *fft, int fixed, const cvec *work, bool to_samples,
                        const float *taper, float *out) {
    const int *places = fft->places;
    const ptrdiff_t rows = rows_of(fft, fixed);
    const ptrdiff_t pitch = pitch_of(fft, fixed);
    const cvec *twiddles = (const cvec *)fft->twiddles;
#pragma GCC unroll 1
    for (ptrdiff_t next = 0; next < rows; next += LANES) {
        const ptrdiff_t first = fixed && fixed % LANES == 0 ? next : RP_MIN(next, rows - LANES);
        const ptrdiff_t base = places[first];
        vec re[LANES];
        vec im[LANES];
        cvec x[LANES];
        cvec y[LANES];
        UNROLLED (i, LANES) {
            const cvec z = work[fixed && fixed % LANES == 0 ? base + place_of(fft, fixed, i)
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

/* BY_SIZE(call, fft, ...) is call(fft, fixed, ...), with constant rows where n_fft is 1024, 512
 * or 2048, and with 0 for other sizes. Each size listed adds a copy of the code. Builds for
 * debugging have only the general form. */
#ifdef NDEBUG
#define BY_SIZE(call, fft, ...)                                                                    \
    ((fft)->half == 512    ? call(fft, 512 / LANES, __VA_ARGS__)                                   \
     : (fft)->half == 256  ? call(fft, 256 / LANES, __VA_ARGS__)                                   \
     : (fft)->half == 1024 ? call(fft, 1024 / LANES, __VA_ARGS__)                                  \
                           : call(fft, 0, __VA_ARGS__))
#else
#define BY_SIZE(call, fft, ...) call(fft, 0, __VA_ARGS__)
#endif

static void run_later_passes(const rp_packed_fft *fft, cvec *work) {
    BY_SIZE(later_passes, fft, work);
}

static void finish_forward(const rp_packed_fft *fft, cvec *work, float *packed) {
    run_later_passes(fft, work);
    BY_SIZE(finish_rows, fft, work, false, NULL, packed);
}

static void start_inverse(const rp_packed_fft *fft, const float *packed, cvec *work) {
    BY_SIZE(run_pass, fft, FROM_SPECTRUM, 0, (pass_input){.values = packed}, work);
    run_later_passes(fft, work);
}

/* The entries of rp_kernels. This one can use `samples` as its work array, since a row's pairs
 * take the same floats as its cvec. */
static void forward(const rp_packed_fft *fft, float *samples, float *packed) {
    run_pass(fft, 0, FROM_SAMPLES, 0, (pass_input){.values = samples}, (cvec *)samples);
    finish_forward(fft, (cvec *)samples, packed);
}

static void analyze(const rp_packed_fft *fft, const float *taper, const float *signal,
                    const float *previous, float momentum, float *packed, float *work) {
    /* Without `previous`, a momentum of 0 lets the same code serve. */
    const pass_input in = {.values = signal,
                           .taper = taper,
                           .previous = previous ? previous : signal,
                           .momentum = previous ? momentum : 0};
    BY_SIZE(run_pass, fft, FROM_SIGNALS, 0, in, (cvec *)work);
    finish_forward(fft, (cvec *)work, packed);
}

static void inverse(const rp_packed_fft *fft, float *packed, float *work) {
    start_inverse(fft, packed, (cvec *)work);
    BY_SIZE(finish_rows, fft, (cvec *)work, true, NULL, packed);
}

/* `nonnull` lets the compiler drop finish_rows's test of the taper. */
__attribute__((nonnull)) static void synthesize(const rp_packed_fft *fft, const float *packed,
                                                const float *taper, float *out, float *work) {
    start_inverse(fft, packed, (cvec *)work);
    BY_SIZE(finish_rows, fft, (cvec *)work, true, taper, out);
}

#endif
