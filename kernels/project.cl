/* What happens to spectra between the forward and the inverse FFT. A group takes a pair of rows. */

#define SPECTRA global float *restrict spectra_re, global float *restrict spectra_im

/* Bins a and b of the pair's two frames go to n, and their conjugates to its mirror. */
#define TANGLE(re, im, n, a, b)                                                                    \
    do {                                                                                           \
        const bool is_real = (n) == 0 || 2 * (n) == N_FFT;                                         \
        (re)[n] = is_real ? (a).x : (a).x - (b).y;                                                 \
        (im)[n] = is_real ? (b).x : (a).y + (b).x;                                                 \
        if (!is_real) {                                                                            \
            (re)[N_FFT - (n)] = (a).x + (b).y;                                                     \
            (im)[N_FFT - (n)] = (b).x - (a).y;                                                     \
        }                                                                                          \
    } while (0)

#if !OWN_FFT
KERNEL gather_bins(STORE, SPECTRA, int plane) {
    const int slot = wrap(first + 2 * TASK, capacity);
    EACH (n, BINS) {
        const float2 a = get_bin(PLANE(slot, plane), n);
        const float2 b = get_bin(PLANE(slot + 1, plane), n);
        TANGLE(spectra_re + TASK * N_FFT, spectra_im + TASK * N_FFT, n, a, b);
    }
}
#endif

#if WITH_ANALYSIS

/* The time side is free meanwhile, and holds |X| for the mel bands. */
#define ANALYSIS_ARGUMENTS                                                                         \
    STORE, SPECTRA, FRAMES, global float *found, MEL_TABLES, int plane, float self, int keep
#define FOUND(side) (found + (2 * TASK + (side)) * MEL_BANDS)

/* Bin n of one of a pair's two frames. */
INLINE float2 untangle(global const float *re, global const float *im, int n, int side) {
    const int mirror = n ? N_FFT - n : 0;
    return 0.5F * (side ? (float2)(im[n] + im[mirror], re[mirror] - re[n])
                        : (float2)(re[n] + re[mirror], im[n] - im[mirror]));
}

/* FRAME = |X|, and FOUND = its bands, or with `wanted` what those lack as a ratio. */
INLINE void find_bands(global const float *re, global const float *im,
                       global float *APART frames_re, global float *APART frames_im,
                       global float *found, global const float *wanted, MEL_TABLES) {
    for (int side = 0; side < 2; side++)
        EACH (n, BINS)
            FRAME(2 * TASK + side)[n] = sqrt(square(untangle(re, im, n, side)) + MEL_BIAS);
    SYNC();
    for (int side = 0; side < 2; side++)
        EACH (band, MEL_BANDS) {
            const float sum = band_of(FRAME(2 * TASK + side), spans[band], averages);
            FOUND(side)[band] = wanted ? wanted[side * (4 + MEL_BANDS) + band] / sum : sum;
        }
    SYNC();
}

KERNEL project(ANALYSIS_ARGUMENTS) {
    const int slot = wrap(first + 2 * TASK, capacity);
    const bool gaps[2] = {is_gap(rows[slot]), is_gap(rows[slot + 1])};
    global float *re = spectra_re + TASK * N_FFT;
    global float *im = spectra_im + TASK * N_FFT;
#if MEL_BANDS
    find_bands(re, im, frames_re, frames_im, found, MEL(slot), spans, averages, covers);
#endif
    EACH (n, BINS) {
        float2 bins[2] = {0, 0};
#pragma unroll
        for (int side = 0; side < 2; side++) {
            global float *row = PLANE(slot + side, plane);
            float magnitude = MAGNITUDE(slot + side, n);
            if (gaps[side])
                continue;
            if (magnitude < 0) {
                bins[side] = get_bin(row, n);
                continue;
            }
            float2 x = untangle(re, im, n, side);
            if (MEL_BANDS)
                magnitude = FRAME(2 * TASK + side)[n] * spread(FOUND(side), n, covers);
            if (self != 0)
                x += self * get_bin(row, n);
            bins[side] =
                square(x) > TINY ? x * (magnitude * rsqrt(square(x))) : (float2)(magnitude, 0);
            if (keep)
                put_bin(row, n, bins[side]);
            if (keep && MEL_BANDS)
                MAGNITUDE(slot + side, n) = magnitude;
        }
        TANGLE(re, im, n, bins[0], bins[1]);
    }
#if WITH_SWEEPS
    SYNC();
    for (int side = 0; keep && side < 2; side++) {
        MIRROR(PLANE(slot + side, plane), GROUP)
        if (MEL_BANDS)
            find_peaks(magnitudes + (slot + side) * PITCH, PEAKS(slot + side));
    }
#endif
}

/* A group sums its rows in float; the host adds the rows up in double. */
KERNEL measure(ANALYSIS_ARGUMENTS) {
    local float4 partial[GROUP];
    global const float *re = spectra_re + TASK * N_FFT;
    global const float *im = spectra_im + TASK * N_FFT;
#if MEL_BANDS
    find_bands(re, im, frames_re, frames_im, found, 0, spans, averages, covers);
#endif
    for (int side = 0; side < 2; side++) {
        const int slot = wrap(first + 2 * TASK, capacity) + side;
        float4 sums = 0;
        EACH (n, BINS) {
            const float2 x = untangle(re, im, n, side);
            const float2 h = get_bin(PLANE(slot, plane), n);
            const float wanted = MEL_BANDS ? 0 : fabs(MAGNITUDE(slot, n));
            const float miss = MEL_BANDS ? 0 : sqrt(square(x)) - wanted;
            sums += (float4)(miss * miss, wanted * wanted, square(x - h), square(h));
        }
        EACH (band, MEL_BANDS) {
            const float wanted = MEL(slot)[band];
            const float miss = FOUND(side)[band] - wanted;
            sums += (float4)(miss * miss, wanted * wanted, 0, 0);
        }
        partial[LANE] = sums;
        for (int width = GROUP / 2; width > 0; width /= 2) {
            SYNC();
            if (LANE < width)
                partial[LANE] += partial[LANE + width];
        }
        if (LANE == 0)
            vstore4(is_gap(rows[slot]) ? 0 : partial[0], 0, SUMS(slot));
        SYNC();
    }
}

#endif
