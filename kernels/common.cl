/* What all kernels share: the layout of a store, loops over a work-group, and complex
 * arithmetic. The files of this folder are joined into one program, in the order of embed.cmake.
 * host/backend.h defines the operations and their letters (A, H, X, M). host/opencl/store.h
 * gives the buffers' shapes, and host/opencl/program.c the constants in capitals that are not
 * defined here.
 *
 * A work-group takes one row, or one pair of rows, and its work-items stride along it, so that
 * on a GPU their accesses coalesce. For a CPU driver that vectorises loops, a group is one
 * work-item.
 *
 * No kernel returns ahead of a barrier, not even a whole group: PoCL 3.1 compiles that wrongly.
 *
 * Kernels on the ring start with the same arguments, STORE: the store's arrays, and a range of
 * `count` rows from the slot `first`. The macros that address the store use those names. */

/* It must match rp_row in host/backend.h. */
typedef struct {
    int frame, frames, start, length, shift, table, values;
    short init;
    char masked, ends;
    float scale, level;
} row_t;

/* rephase_init */
#define INIT_ZERO 1
#define INIT_RANDOM 2
#define INIT_PGHI 3
#define INIT_INPUT 4

#define STORE                                                                                      \
    global row_t *rows, global float *magnitudes, global float *levels, global float *planes,      \
        global float *signals, global float *notes, int capacity, int first, int count

#define KERNEL kernel __attribute__((reqd_work_group_size(GROUP, 1, 1))) void
#define INLINE static inline __attribute__((always_inline))

/* TASK is the work-group's index, and LANE the work-item's in its group. EACH shares a loop
 * among the group's work-items. */
#define TASK ((int)get_group_id(0))
#define LANE_IN(group) ((group) == 1 ? 0 : (int)get_local_id(0))
#define LANE LANE_IN(GROUP)
#define EACH_FROM(n, start, end) for (int n = (start) + LANE; n < (end); n += GROUP)
#define EACH(n, count) EACH_FROM (n, 0, count)

/* SYNC makes a group's writes visible to all its work-items. APART is `restrict` on the parameters
 * of an inlined function, which lets a CPU driver vectorise its loops. It is left out for larger
 * groups, since Oclgrind cannot run the code that it compiles to. */
#if GROUP == 1
#define APART restrict
#define SYNC()
#else
#define APART
#define SYNC() barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE)
#endif

#define TINY as_float(TINY_BITS)
#define MEL_BIAS as_float(MEL_BIAS_BITS)
#define LEAST_LEVEL as_float(LEAST_LEVEL_BITS)

#define BINS (N_FFT / 2 + 1)
#define HALF (PITCH / 2)
#define BANDS (PITCH / BAND)
#define ROW_SIZE (4 * STRIDE + MARGIN)

/* A slot's parts. In `levels` it has each band's level, and then each band's peak magnitude. In
 * `notes` it has its rp_sums, its mel bands, its phase slopes as (re, im) pairs, and then
 * RP_COMPARE's sums, which are its LIKENESS. */
#define LEVELS(slot) (levels + 2 * BANDS * (slot))
#define PEAKS(slot) (LEVELS(slot) + BANDS)
#define SUMS(slot) (notes + NOTES_SIZE * (slot))
#define MEL(slot) (SUMS(slot) + 4)
#define SLOPES(slot) (MEL(slot) + MEL_BANDS)
#define LIKENESS(slot) (SLOPES(slot) + 2 * USED_NETWORK_BINS)
#define MEMORY(slot) PLANE(slot, PLANES - 1)
#define PLANE(slot, plane) (planes + (PLANES * (slot) + (plane)) * ROW_SIZE + MARGIN)
#define SIGNAL(signal) (signals + (signal)*capacity * HOP)
#define MAGNITUDE(slot, n) magnitudes[(slot)*PITCH + ((n)&1) * HALF + ((n) >> 1)]

/* Where a row holds the real part of bin n. The imaginary part is STRIDE further. */
#define STRIP_INDEX(n) (((n)&1) * 2 * STRIDE + ((n) >> 1))

/* Refreshes a row's margins, which hold the conjugates of the bins near both ends (rp_strips).
 * The row may be in any address space. Its bins must be visible to the whole group. */
#define MIRROR(row, group)                                                                         \
    for (int p = 1 + LANE_IN(group); p <= ORDER; p += (group)) {                                   \
        const int high = STRIP_INDEX(N_FFT - (BINS - 1) - p);                                      \
        (row)[STRIP_INDEX(-p)] = (row)[STRIP_INDEX(p)];                                            \
        (row)[STRIP_INDEX(-p) + STRIDE] = -(row)[STRIP_INDEX(p) + STRIDE];                         \
        (row)[STRIP_INDEX(BINS - 1 + p)] = (row)[high];                                            \
        (row)[STRIP_INDEX(BINS - 1 + p) + STRIDE] = -(row)[high + STRIDE];                         \
    }

/* index modulo size, for -size <= index < 2 size. */
INLINE int wrap(int index, int size) {
    return index < 0 ? index + size : index >= size ? index - size : index;
}

INLINE bool is_gap(row_t row) {
    return row.frame >= row.frames;
}

INLINE float2 get_bin(global const float *row, int n) {
    return (float2)(row[STRIP_INDEX(n)], row[STRIP_INDEX(n) + STRIDE]);
}

INLINE void put_bin(global float *row, int n, float2 bin) {
    row[STRIP_INDEX(n)] = bin.x;
    row[STRIP_INDEX(n) + STRIDE] = bin.y;
}

INLINE float2 conjugate(float2 z) {
    return (float2)(z.x, -z.y);
}

INLINE float2 product(float2 a, float2 b) {
    return (float2)(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
}

INLINE float square(float2 z) {
    return z.x * z.x + z.y * z.y;
}

/* z, scaled to that magnitude. A z near zero counts as having the angle zero. */
INLINE float2 with_magnitude(float2 z, float magnitude) {
    return square(z) > TINY ? z * (magnitude * rsqrt(square(z))) : (float2)(magnitude, 0);
}

/* Returns the sum of all work-items' `own` to each of them; all must call it. `partial` [GROUP]
 * is scratch. */
INLINE float4 group_sum(float4 own, local float4 *partial) {
    partial[LANE] = own;
    for (int width = GROUP / 2; width > 0; width /= 2) {
        SYNC();
        if (LANE < width)
            partial[LANE] += partial[LANE + width];
    }
    SYNC();
    own = partial[0];
    SYNC();
    return own;
}

/* What bin n of the row is rotated by (host/stft/stencil.h). */
INLINE float2 rotation_of(global const float2 *twiddles, row_t row, int n) {
#if N_FFT <= 65536
    return twiddles[mul24((uint)n, (uint)row.shift) % N_FFT];
#else
    return twiddles[(ulong)n * row.shift % N_FFT];
#endif
}

/* Each band's largest magnitude, which lets a sweep skip it after one load. The magnitudes must be
 * visible to the whole group. */
INLINE void find_peaks(global const float *magnitudes, global float *peaks) {
    EACH (band, BANDS) {
        int peak = 0; /* floats that are not negative order as integers */
        for (int i = band * (BAND / 2); i < (band + 1) * (BAND / 2); i++)
            peak = max(peak, max(as_int(magnitudes[i]), as_int(magnitudes[HALF + i])));
        peaks[band] = as_float(peak);
    }
}
