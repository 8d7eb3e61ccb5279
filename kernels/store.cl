/* The layout of a store's ring (host/opencl/store.h), and of the STFT's tables. Each of the ring's
 * arrays has one element for each slot, and kernels take those that they need by these names:
 *
 *     rows        row_t
 *     magnitudes  magnitudes_t
 *     levels      levels_t
 *     planes      planes_t
 *     notes       notes_t
 *
 * `signals` is an array of floats, [signal][slot][HOP]. */

#define HALF (PITCH / 2)
#define LEVEL_BANDS (PITCH / LEVEL_BINS)
#define LINK_BANDS (PITCH / LINK_BAND)
#define ROW_SIZE (4 * STRIDE + MARGIN)
/* The last plane holds M, if the model has one. */
#define MEMORY_PLANE (PLANES - 1)

/* It must match rp_row in host/backend.h. */
typedef struct {
    int frame, frames, start, length, shift, table, values;
    char init, silent, masked, ends;
    float scale, level;
} row_t;

/* A, with the even bins first and then the odd. A negative one marks a bin that is kept. */
typedef struct {
    float of[PITCH];
} magnitudes_t;

/* For each band of LEVEL_BINS: what a sweep's threshold multiplies, and the largest magnitude. */
typedef struct {
    float level[LEVEL_BANDS], peak[LEVEL_BANDS];
} levels_t;

/* Each plane has four strips (rp_strips in host/backend.h), which start MARGIN floats in. */
typedef struct {
    float of[PLANES][ROW_SIZE];
} planes_t;

typedef struct {
    float sums[RP_CL_ROOM(4)]; /* an rp_sums */
    float bands[RP_CL_ROOM(MEL_BANDS)];
    complex_t slopes[RP_CL_ROOM(USED_NETWORK_BINS)];
    float likeness[RP_CL_ROOM(WITH_LINK * 3 * LINK_BANDS)]; /* RP_COMPARE's three sums a band */
} notes_t;

ASSERT_FLOATS(notes_t, NOTES_SIZE);

/* It must match upload_stft in host/opencl/constants.c. */
typedef struct {
    complex_t roots[N_FFT];         /* exp(-j 2 pi k / N_FFT) */
    complex_t twiddles[FFT_POINTS]; /* for fft.cl */
    /* The two windows and their product, as in rp_geometry. */
    float analysis[WIN_LENGTH], synthesis[WIN_LENGTH], weight[WIN_LENGTH];
} stft_t;

/* The slot of the range's row number `index`. */
INLINE int slot_of(rp_cl_range range, int index) {
    return wrap(range.first + index, range.capacity);
}

INLINE bool is_gap(row_t row) {
    return row.frame >= row.frames;
}

/* Where a signal's ring starts in `signals`. */
INLINE int signal_start(rp_cl_range range, int signal) {
    return signal * range.capacity * HOP;
}

/* Where a magnitudes_t holds bin n. */
INLINE int magnitude_index(int n) {
    return (n & 1) * HALF + (n >> 1);
}

/* The first of a plane's strips. */
INLINE global float *strips_of(global planes_t *planes, int slot, int plane) {
    return planes[slot].of[plane] + MARGIN;
}

/* Where the strips hold the real part of bin n. The imaginary part is STRIDE further. */
INLINE int strip_index(int n) {
    return (n & 1) * 2 * STRIDE + (n >> 1);
}

INLINE complex_t get_bin(global const float *strips, int n) {
    return complex_of(strips[strip_index(n)], strips[strip_index(n) + STRIDE]);
}

INLINE void put_bin(global float *strips, int n, complex_t bin) {
    strips[strip_index(n)] = bin.re;
    strips[strip_index(n) + STRIDE] = bin.im;
}

/* Refreshes the margins, which hold the conjugates of the bins near both ends. A group of
 * `group_size` calls it, each work-item with its own lane, once the bins are visible to all. */
INLINE void mirror_margins(global float *strips, int own_lane, int group_size) {
    for (int p = 1 + own_lane; p <= ORDER; p += group_size) {
        const complex_t low = get_bin(strips, p);
        const complex_t high = get_bin(strips, N_FFT - (BINS - 1) - p);
        put_bin(strips, -p, conjugate(low));
        put_bin(strips, BINS - 1 + p, conjugate(high));
    }
}

/* What bin n of the row is rotated by (host/stft/stencil.h). */
INLINE complex_t rotation_of(global const stft_t *stft, row_t row, int n) {
#if N_FFT <= 65536
    return stft->roots[mul24((uint)n, (uint)row.shift) % N_FFT];
#else
    return stft->roots[(ulong)n * row.shift % N_FFT];
#endif
}

/* Sets each band's peak, which lets a sweep skip the band without reading it. The magnitudes must
 * be visible to the whole group. */
INLINE void find_peaks(global const magnitudes_t *magnitudes, global levels_t *levels) {
    for (int band = lane(); band < LEVEL_BANDS; band += GROUP) {
        global const float *even = magnitudes->of + band * (LEVEL_BINS / 2);
        int peak = 0; /* floats that are not negative order as integers */
        for (int i = 0; i < LEVEL_BINS / 2; i++)
            peak = max(peak, max(as_int(even[i]), as_int(even[HALF + i])));
        levels->peak[band] = as_float(peak);
    }
}
