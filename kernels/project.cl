/* What happens to spectra between the forward and the inverse FFT: the projections onto the
 * magnitudes, and the measuring of errors. A group takes a pair of rows, which share one complex
 * FFT; `side` is 0 or 1 for the first or the second of them. */

#define SPECTRA global float *restrict spectra_re, global float *restrict spectra_im

/* Packs bin n of two real frames, a and b, into the spectrum of a + j b: at n, and at N_FFT - n. */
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

/* UNTANGLE is the reverse: bin n of one of the two frames. The spectrum may be in any address
 * space. */
#define MIRROR_OF(n) ((n) ? N_FFT - (n) : 0)
#define UNTANGLE(re, im, n, side)                                                                  \
    (0.5F * ((side) ? (float2)((im)[n] + (im)[MIRROR_OF(n)], (re)[MIRROR_OF(n)] - (re)[n])         \
                    : (float2)((re)[n] + (re)[MIRROR_OF(n)], (im)[n] - (im)[MIRROR_OF(n)])))

#if !OWN_FFT
/* Packs a plane's rows into SPECTRA, for clFFT to invert. */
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

/* FRAMES is not in use between the two FFTs, so with mel bands these kernels keep |X| there. */
#define ANALYSIS_ARGUMENTS                                                                         \
    STORE, SPECTRA, FRAMES, global float *found, MEL_TABLES, int plane, int operation,             \
        float8 rule, int remembers, int keep, int holds_noise, float nudge,                        \
        global const float2 *twiddles
#define FOUND(side) (found + (2 * TASK + (side)) * MEL_BANDS)

/* The parts of `rule`, which `analyze` in host/opencl/steps.c fills from rp_step. */
#define GAIN s0
#define SELF s1
#define PULL s2
#define OVERSHOOT s3
#define BETA s4
#define LEAST s5
#define LINEAR s6
#define CUBIC s7

/* Bin n of X: the analysed bin times `gain`, plus M from `memory` if an RP_REFLECT `recalls` it. */
INLINE float2 found_bin(global const float *re, global const float *im, int n, int side, float gain,
                        global const float *memory, bool recalls) {
    const float2 x = gain * UNTANGLE(re, im, n, side);
    return WITH_REFLECT && recalls ? x + get_bin(memory, n) : x;
}

/* Sets FOUND to the mel bands of the magnitudes in FRAME. If `wanted` is not NULL, it sets
 * instead the factor that takes each band to the wanted one, exaggerated by `overshoot`. */
INLINE void find_bands(global const float *frames_re, global const float *frames_im,
                       global float *found, global const float *wanted, float overshoot,
                       MEL_TABLES) {
    SYNC();
    for (int side = 0; side < 2; side++)
        EACH (band, MEL_BANDS) {
            const float sum = band_of(FRAME(2 * TASK + side), spans[band], averages);
            const float ratio = wanted ? wanted[side * NOTES_SIZE + band] / sum : 0;
            FOUND(side)
            [band] = wanted ? ratio * (1 + 2 * overshoot * (ratio - 1) / (ratio + 1)) : sum;
        }
    SYNC();
}

#if WITH_NETWORK
/* What rp_mel_fit's nudge adds to each of one row's USED_NETWORK_BINS. `weight` is its strength,
 * turned by the row's delay. */
INLINE void find_nudges(global const float *re, global const float *im, int side,
                        global const float *slopes, float2 weight, local float2 *nudges) {
    EACH (n, USED_NETWORK_BINS) {
        const int below = max(n - 1, 0);
        const float2 up = n > 0 ? product(vload2(below, slopes), weight) : 0;
        const float2 down = conjugate(product(vload2(n, slopes), weight));
        nudges[n] = product(up, UNTANGLE(re, im, below, side)) +
                    product(down, UNTANGLE(re, im, n + 1, side));
    }
}
#endif

/* RP_REFINE's move: x goes towards |x| unit(given), by at most limit * |given|. */
INLINE float2 approach(float2 x, float2 given, float limit) {
    const float2 way = sqrt(square(x)) * rsqrt(square(given) + TINY) * given - x;
    return x + fmin(limit * sqrt(square(given)) * rsqrt(square(way) + TINY), 1) * way;
}

/* The magnitude A that a bin is to have: with mel bands, |X| fitted to them. */
#define WANTED(side, n)                                                                            \
    (MEL_BANDS ? FRAME(2 * TASK + (side))[n] * spread(FOUND(side), n, covers)                      \
               : MAGNITUDE(slot + (side), n))

/* RP_PROJECT, RP_REFLECT, RP_REFINE and RP_ANALYZE (host/backend.h). It replaces SPECTRA by the
 * bins to synthesise from. */
KERNEL project(ANALYSIS_ARGUMENTS) {
    const int slot = wrap(first + 2 * TASK, capacity);
    const bool gaps[2] = {is_gap(rows[slot]), is_gap(rows[slot + 1])};
    const bool reflects = WITH_REFLECT && operation == OP_REFLECT;
    const bool recalls = reflects && remembers;
    global float *re = spectra_re + TASK * N_FFT;
    global float *im = spectra_im + TASK * N_FFT;
#if WITH_NETWORK /* ahead of the loop below, which overwrites each bin's neighbours */
    local float2 nudges[2][USED_NETWORK_BINS];
    for (int side = 0; side < 2; side++)
        find_nudges(re, im, side, SLOPES(slot + side),
                    nudge * rule.GAIN * twiddles[delay_of(rows[slot + side])], nudges[side]);
#endif
#if MEL_BANDS
    for (int side = 0; side < 2; side++)
        EACH (n, BINS) {
            const float2 x = found_bin(re, im, n, side, rule.GAIN, MEMORY(slot + side), recalls);
            const float pull = rule.PULL * averages[MEL_WEIGHTS + n];
            FRAME(2 * TASK + side)
            [n] = (1 - pull) * sqrt(square(x) + MEL_BIAS) + pull * fabs(MAGNITUDE(slot + side, n));
        }
    find_bands(frames_re, frames_im, found, MEL(slot), rule.OVERSHOOT, spans, averages, covers);
#endif
#if WITH_REFINE
    local float4 partial[GROUP];
    float4 sums = 0;
    EACH (n, BINS) {
        const float2 wanted = (float2)(WANTED(0, n), WANTED(1, n));
        const float2 sizes =
            (float2)(square(UNTANGLE(re, im, n, 0)), square(UNTANGLE(re, im, n, 1)));
        const float2 miss = rule.GAIN * sqrt(sizes) - wanted;
        sums += (float4)(miss * miss, wanted * wanted);
    }
    sums = group_sum(sums, partial);
    const float2 misfit = sqrt(fmin(sums.lo / (sums.hi + TINY), 1));
    const float2 limits = rule.LEAST + misfit * (rule.LINEAR + rule.CUBIC * misfit * misfit);
#endif
    EACH (n, BINS) {
        float2 bins[2] = {0, 0};
#pragma unroll
        for (int side = 0; side < 2; side++) {
            global float *row = PLANE(slot + side, plane);
            global float *memory = MEMORY(slot + side);
            if (gaps[side])
                continue;
            const bool kept = MAGNITUDE(slot + side, n) < 0;
            const float magnitude = WANTED(side, n);
            float2 x = found_bin(re, im, n, side, rule.GAIN, memory, recalls);
#if WITH_NETWORK
            if (n < USED_NETWORK_BINS)
                x += nudges[side][n];
#endif
#if WITH_REFINE
            float2 given = get_bin(remembers ? memory : row, n);
            if (!remembers) {
                const float share = square(x) < square(given) ? square(x) / square(given) : 1;
                put_bin(memory, n, given *= share * share + as_float(LEAST_GIVEN_WEIGHT_BITS));
            }
            x = approach(x, given, side ? limits.y : limits.x);
#endif
            if (rule.SELF != 0)
                x += rule.SELF * get_bin(row, n);
            bins[side] = WITH_MIXTURE && operation == OP_ANALYZE ? x
                         : kept                                  ? get_bin(row, n)
                                                                 : with_magnitude(x, magnitude);
            if (keep || (WITH_MIXTURE && operation == OP_ANALYZE))
                put_bin(row, n, bins[side]);
            const bool is_held = NOISE_BIN < PITCH && holds_noise && n >= NOISE_BIN;
            if (!kept && (is_held || (keep && MEL_BANDS && WITH_SWEEPS)))
                MAGNITUDE(slot + side, n) = magnitude;
            if (reflects) {
                put_bin(memory, n, rule.BETA * x + (1 - 2 * rule.BETA) * bins[side]);
                bins[side] = 2 * bins[side] - x;
            }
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

#if WITH_MEASURE
/* RP_MEASURE. It sums each row in float, into SUMS; the host adds the rows up in double. */
KERNEL measure(ANALYSIS_ARGUMENTS) {
    local float4 partial[GROUP];
    global const float *re = spectra_re + TASK * N_FFT;
    global const float *im = spectra_im + TASK * N_FFT;
#if MEL_BANDS
    for (int side = 0; side < 2; side++)
        EACH (n, BINS)
            FRAME(2 * TASK + side)[n] = sqrt(square(UNTANGLE(re, im, n, side)) + MEL_BIAS);
    find_bands(frames_re, frames_im, found, 0, 0, spans, averages, covers);
#endif
    for (int side = 0; side < 2; side++) {
        const int slot = wrap(first + 2 * TASK, capacity) + side;
        float4 sums = 0;
        EACH (n, BINS) {
            const float2 x = UNTANGLE(re, im, n, side);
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
        sums = group_sum(sums, partial);
        if (LANE == 0)
            vstore4(is_gap(rows[slot]) ? 0 : sums, 0, SUMS(slot));
    }
}
#endif

#endif
