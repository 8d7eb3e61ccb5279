/* What all kernels share. host/backend.h defines the operations and the layouts, and
 * host/opencl/program.c the constants in capitals.
 *
 * Kernels on rows start with the same arguments: the store's arrays, and a range of `count` rows
 * from the slot `first`. Dimension 0 of a launch runs along a row, so that access coalesces. */

typedef struct {
    int frame, frames, start, length, shift, table, masked, unused;
} row_t;

#define STORE                                                                                      \
    global row_t *rows, global float *magnitudes, global float *levels, global float *planes,      \
        global float *signals, global float *notes, int capacity, int first, int count

#define KERNEL kernel __attribute__((reqd_work_group_size(GROUP, 1, 1))) void

#define BINS (N_FFT / 2 + 1)
#define HALF (PITCH / 2)
#define BANDS (PITCH / BAND)
#define ROW_SIZE (4 * STRIDE + MARGIN)

/* A slot's levels are followed by its peaks, and its four sums by its mel bands. */
#define LEVELS(slot) (levels + 2 * BANDS * (slot))
#define PEAKS(slot) (LEVELS(slot) + BANDS)
#define SUMS(slot) (notes + (4 + MEL_BANDS) * (slot))
#define MEL(slot) (SUMS(slot) + 4)
#define PLANE(slot, plane) (planes + (PLANES * (slot) + (plane)) * ROW_SIZE + MARGIN)
#define SIGNAL(signal) (signals + (signal)*capacity * HOP)
#define MAGNITUDE(slot, n) magnitudes[(slot)*PITCH + ((n)&1) * HALF + ((n) >> 1)]

/* For -size <= index < 2 size. */
int wrap(int index, int size) {
    return index < 0 ? index + size : index >= size ? index - size : index;
}

bool is_gap(row_t row) {
    return row.frame >= row.frames;
}

int strip_index(int n) {
    return (n & 1) * 2 * STRIDE + (n >> 1);
}

float2 get_bin(global const float *row, int n) {
    return (float2)(row[strip_index(n)], row[strip_index(n) + STRIDE]);
}

void put_bin(global float *row, int n, float2 bin) {
    row[strip_index(n)] = bin.x;
    row[strip_index(n) + STRIDE] = bin.y;
}

float2 conjugate(float2 z) {
    return (float2)(z.x, -z.y);
}

float square(float2 z) {
    return z.x * z.x + z.y * z.y;
}

/* Sets bin n, and its mirrors in the margins. */
void put_mirrored(global float *row, int n, float2 bin) {
    put_bin(row, n, bin);
    if (n >= 1 && n <= ORDER)
        put_bin(row, -n, conjugate(bin));
    if (N_FFT - n >= BINS && N_FFT - n < BINS + ORDER)
        put_bin(row, N_FFT - n, conjugate(bin));
}
