/* The FFT of one real frame, by one work-group, in its work buffers (work.cl). It serves sizes
 * whose prime factors are at most 13. Neither direction is normalised.
 *
 * An even frame is transformed as FFT_POINTS = N_FFT / 2 complex numbers, whose parts are its even
 * and its odd samples. An odd frame takes a complex FFT of its full size.
 *
 * The complex FFT is Stockham's, which needs no reordering. It has a pass for each factor of its
 * size, RADIX_1 to RADIX_8, of which those left over are 1. A pass goes from one buffer to the
 * other. A work-item takes FFT_LANES neighbouring butterflies of it at a time, in registers: one on
 * a GPU, and a vector of them on a CPU. */
#if WITH_FFT

/* Loops over a butterfly's points run to this constant, and test the pass's own radix inside. Only
 * so do all compilers unroll them, and keep the points in registers. */
#define MOST_RADIX (FFT_POINTS % 13 == 0 ? 13 : FFT_POINTS % 11 == 0 ? 11 : 8)

/* The first pass writes with a stride of its radix. On a GPU, one point of padding after every 16
 * spreads those writes over all banks of the local memory. */
#define PADS_FIRST_PASS (GROUP > 1 && RADIX_2 > 1)
#define POINTS_IN_BANKS 16

/* points_t holds FFT_LANES complex numbers as (re, im) pairs, and parts_t one part of each. */
#if FFT_LANES == 8
typedef float16 points_t __attribute__((aligned(8)));
typedef float8 parts_t;
#define REVERSED(points) (points).sefcdab8967452301
#elif FFT_LANES == 4
typedef float8 points_t __attribute__((aligned(8)));
typedef float4 parts_t;
#define REVERSED(points) (points).s67452301
#else
typedef float2 points_t;
typedef float parts_t;
#define REVERSED(points) (points)
#endif

INLINE points_t points_of(parts_t re, parts_t im) {
    points_t points;
    points.even = re;
    points.odd = im;
    return points;
}

INLINE points_t load_points(WORK_SPACE const float *buffer, int n) {
    return *(WORK_SPACE const points_t *)(buffer + 2 * n);
}

INLINE void store_points(WORK_SPACE float *buffer, int n, points_t points) {
    *(WORK_SPACE points_t *)(buffer + 2 * n) = points;
}

INLINE points_t load_factors(global const complex_t *factors) {
    return *(global const points_t *)factors;
}

INLINE points_t points_times_j(points_t z) {
    return points_of(z.odd, z.even) * points_of(-1, 1);
}

INLINE points_t points_product(points_t a, points_t b) {
    return a * points_of(b.even, b.even) + points_times_j(a) * points_of(b.odd, b.odd);
}

INLINE points_t conjugate_if(bool wanted, points_t z) {
    return wanted ? z * points_of(1, -1) : z;
}

INLINE void dft_of_2(points_t *x) {
    const points_t sum = x[0] + x[1];
    x[1] = x[0] - x[1];
    x[0] = sum;
}

/* In place, on x[0], x[step], x[2 step] and x[3 step]. */
INLINE void dft_of_4(points_t *x, int step) {
    const points_t even_sum = x[0] + x[2 * step];
    const points_t even_difference = x[0] - x[2 * step];
    const points_t odd_sum = x[step] + x[3 * step];
    const points_t odd_difference = points_times_j(x[step] - x[3 * step]);
    x[0] = even_sum + odd_sum;
    x[step] = even_difference - odd_difference;
    x[2 * step] = even_sum - odd_sum;
    x[3 * step] = even_difference + odd_difference;
}

/* From the DFTs of the even and the odd points, the latter times exp(-j 2 pi k / 8). */
INLINE void dft_of_8(points_t *x) {
    dft_of_4(x, 2);
    dft_of_4(x + 1, 2);
    const points_t even[4] = {x[0], x[2], x[4], x[6]};
    const points_t odd[4] = {x[1], M_SQRT1_2_F * (x[3] - points_times_j(x[3])),
                             -points_times_j(x[5]), -M_SQRT1_2_F * (x[7] + points_times_j(x[7]))};
#pragma unroll
    for (int k = 0; k < 4; k++) {
        x[k] = even[k] + odd[k];
        x[k + 4] = even[k] - odd[k];
    }
}

/* The plain sum, for an odd radix. Points r and radix - r have conjugate factors, and so do the
 * results k and radix - k. */
INLINE void dft_of_odd(points_t *x, int radix, global const stft_t *stft) {
    points_t given[MOST_RADIX];
#pragma unroll
    for (int r = 0; r < MOST_RADIX; r++) {
        given[r] = r < radix ? x[r] : 0;
        if (r > 0 && r < radix)
            x[0] += given[r];
    }
#pragma unroll
    for (int k = 1; 2 * k < MOST_RADIX; k++) {
        if (2 * k > radix)
            continue;
        points_t by_cosines = given[0];
        points_t by_sines = 0;
#pragma unroll
        for (int r = 1; 2 * r < MOST_RADIX; r++) {
            if (2 * r > radix)
                continue;
            const complex_t root = stft->roots[r * k % radix * (N_FFT / radix)];
            by_cosines += root.re * (given[r] + given[radix - r]);
            by_sines += root.im * (given[r] - given[radix - r]);
        }
        x[k] = by_cosines + points_times_j(by_sines);
        x[radix - k] = by_cosines - points_times_j(by_sines);
    }
}

/* One pass. It joins each `radix` DFTs of `done` points into one of radix * done points. The
 * inverse FFT is the forward one, between two conjugations. */
typedef struct {
    int radix, done;
    bool inverse;
} pass_t;

INLINE uint padded_if(bool is_padded, uint n) {
    return PADS_FIRST_PASS && is_padded ? n + n / POINTS_IN_BANKS : n;
}

/* Stores point r of the results of the butterflies from number `i` on. */
INLINE void store_results(WORK_SPACE float *to, pass_t pass, uint i, int r, points_t results) {
    if (pass.done > 1) { /* a multiple of FFT_LANES, so that they are neighbours */
        store_points(to, (i / pass.done * pass.radix + r) * pass.done + i % pass.done, results);
        return;
    }
    const union {
        points_t all;
        float2 each[FFT_LANES];
    } points = {results};
#pragma unroll
    for (int j = 0; j < FFT_LANES; j++)
        ((WORK_SPACE float2 *)to)[padded_if(true, (i + j) * pass.radix + r)] = points.each[j];
}

/* The butterflies from number `i` on. Each makes one point of each of the DFTs that it joins. */
INLINE void butterflies(work_t work, global const stft_t *stft, pass_t pass, uint i) {
    const bool is_first = pass.done == 1;
    const bool is_second = pass.done == RADIX_1;
    const bool is_last = pass.done * pass.radix == FFT_POINTS;
    points_t x[MOST_RADIX];
#pragma unroll
    for (int r = 0; r < MOST_RADIX; r++) {
        if (r >= pass.radix)
            continue;
        x[r] = load_points(work.data, padded_if(is_second, i + r * (FFT_POINTS / pass.radix)));
        if (is_first)
            x[r] = conjugate_if(pass.inverse, x[r]);
        else if (r > 0)
            x[r] =
                points_product(x[r], load_factors(stft->twiddles + r * pass.done + i % pass.done));
    }
    if (pass.radix == 8)
        dft_of_8(x);
    else if (pass.radix == 4)
        dft_of_4(x, 1);
    else if (pass.radix == 2)
        dft_of_2(x);
    else
        dft_of_odd(x, pass.radix, stft);
#pragma unroll
    for (int r = 0; r < MOST_RADIX; r++)
        if (r < pass.radix)
            store_results(work.spare, pass, i, r, conjugate_if(pass.inverse && is_last, x[r]));
}

/* Runs the pass after `*pass`, unless its radix is 1. */
INLINE work_t next_pass(work_t work, global const stft_t *stft, pass_t *pass, int radix) {
    if (radix == 1)
        return work;
    pass->done *= pass->radix;
    pass->radix = radix;
    const int count = FFT_POINTS / radix;
    /* In the first pass the last vector may not be full. It then does some butterflies again. */
#pragma unroll 1
    for (int i = lane() * FFT_LANES; i < count; i += GROUP * FFT_LANES)
        butterflies(work, stft, *pass, FFT_LANES > 1 ? min(i, count - FFT_LANES) : i);
    sync_work();
    return swapped(work);
}

/* The passes are written out, so that each is compiled for its own sizes. */
INLINE work_t complex_fft(work_t work, global const stft_t *stft, bool inverse) {
    pass_t pass = {.radix = 1, .done = 1, .inverse = inverse};
    sync_work();
    work = next_pass(work, stft, &pass, RADIX_1);
    work = next_pass(work, stft, &pass, RADIX_2);
    work = next_pass(work, stft, &pass, RADIX_3);
    work = next_pass(work, stft, &pass, RADIX_4);
    work = next_pass(work, stft, &pass, RADIX_5);
    work = next_pass(work, stft, &pass, RADIX_6);
    work = next_pass(work, stft, &pass, RADIX_7);
    return next_pass(work, stft, &pass, RADIX_8);
}

#if N_FFT % 2 == 0

/* Turns the complex FFT Z of the paired samples into the frame's bins, or the reverse, from
 * work.data to work.spare:
 *
 *     X[k] = (Z[k] + conj Z[-k]) / 2 - j exp(-j 2 pi k / N_FFT) (Z[k] - conj Z[-k]) / 2
 *
 * Bin k and bin FFT_POINTS - k come from the same two points. The first and the last bin are left
 * to the caller. */
INLINE void split_or_join(work_t work, global const stft_t *stft, bool inverse) {
    const float gain = inverse ? 1 : 0.5F;
#pragma unroll 1
    for (int k = 1 + lane() * FFT_LANES; k <= FFT_POINTS / 2; k += GROUP * FFT_LANES) {
        const int mirror = FFT_POINTS - k - (FFT_LANES - 1);
        const points_t low = load_points(work.data, k);
        const points_t high = conjugate_if(true, REVERSED(load_points(work.data, mirror)));
        const points_t turn = -gain * points_times_j(load_factors(stft->roots + k));
        const points_t even = gain * (low + high);
        const points_t odd = points_product(low - high, conjugate_if(inverse, turn));
        store_points(work.spare, k, even + odd);
        store_points(work.spare, mirror, REVERSED(conjugate_if(true, even - odd)));
    }
}

/* From samples in work.data to bins in the data that it returns. The group need not have waited
 * before, and has waited after. */
INLINE work_t forward_fft(work_t work, global const stft_t *stft) {
    work = complex_fft(work, stft, false);
    split_or_join(work, stft, false);
    if (lane() == 0) {
        const complex_t sums = get_point(work.data, 0); /* of the even and the odd samples */
        put_point(work.spare, 0, complex_of(sums.re + sums.im, 0));
        put_point(work.spare, FFT_POINTS, complex_of(sums.re - sums.im, 0));
    }
    sync_work();
    return swapped(work);
}

/* The reverse. It ignores the imaginary parts of the first and the last bin. */
INLINE work_t inverse_fft(work_t work, global const stft_t *stft) {
    sync_work();
    split_or_join(work, stft, true);
    if (lane() == 0) {
        const float first = get_point(work.data, 0).re;
        const float last = get_point(work.data, FFT_POINTS).re;
        put_point(work.spare, 0, complex_of(first + last, first - last));
    }
    return complex_fft(swapped(work), stft, true);
}

#else

INLINE work_t forward_fft(work_t work, global const stft_t *stft) {
    sync_work();
    for (int t = lane(); t < N_FFT; t += GROUP)
        put_point(work.spare, t, complex_of(work.data[t], 0));
    return complex_fft(swapped(work), stft, false);
}

INLINE work_t inverse_fft(work_t work, global const stft_t *stft) {
    sync_work();
    for (int n = BINS + lane(); n < N_FFT; n += GROUP)
        put_point(work.data, n, conjugate(get_point(work.data, N_FFT - n)));
    work = complex_fft(work, stft, true);
    for (int t = lane(); t < N_FFT; t += GROUP)
        work.spare[t] = get_point(work.data, t).re;
    sync_work();
    return swapped(work);
}

#endif
#endif
