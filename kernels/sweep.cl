/* The stencil sweeps. A work-group takes one frame. A work-item holds blocks of LANES even and
 * LANES odd bins in registers, so that neighbouring taps share their loads.
 *
 * Bins of one color are neighbours. So a group first sums, then waits, then writes; and no frame
 * that a launch writes is read by another of its groups. */

#define JOIN(a, b) a##b
#define WITH_LANES(name, lanes) JOIN(name, lanes)
#define LOAD(from) WITH_LANES(vload, LANES)(0, from)
#define SAVE(value, to) WITH_LANES(vstore, LANES)(value, 0, to)
#define SWEEP kernel __attribute__((reqd_work_group_size(SWEEP_GROUP, 1, 1))) void
#define INLINE static inline __attribute__((always_inline))

#define TAPS (1 + 2 * ORDER)
#define BLOCKS_EACH ((HALF / LANES + SWEEP_GROUP - 1) / SWEEP_GROUP)
#define EVEN_TAPS 1
#define ODD_TAPS 2
#define ALL_TAPS 3

typedef WITH_LANES(float, LANES) vec;

typedef struct {
    vec re, im;
} cvec;

INLINE cvec load_bins(global const float *block, int n) {
    const cvec bins = {LOAD(block + strip_index(n)), LOAD(block + strip_index(n) + STRIDE)};
    return bins;
}

/* Adds the taps that `takes` names, by their distance, around the block's bins of one parity. */
INLINE void add_row(cvec *sum, global const float *block, global const float *weights, int parity,
                    int takes) {
    cvec straight = {0, 0};
    cvec crossed = {0, 0};
    if (takes & EVEN_TAPS) {
        straight = load_bins(block, parity);
        straight.re *= weights[0];
        straight.im *= weights[0];
    }
#if ORDER <= 8
#pragma unroll
#endif
    for (int p = 1; p <= ORDER; p++)
        if (takes & (p % 2 ? ODD_TAPS : EVEN_TAPS)) {
            const cvec below = load_bins(block, parity - p);
            const cvec above = load_bins(block, parity + p);
            straight.re += weights[2 * p - 1] * (below.re + above.re);
            straight.im += weights[2 * p - 1] * (below.im + above.im);
            crossed.re += weights[2 * p] * (below.re - above.re);
            crossed.im += weights[2 * p] * (below.im - above.im);
        }
    sum->re += straight.re - crossed.im;
    sum->im += straight.im + crossed.re;
}

/* Moves the block's bins of one parity from `from` towards their sums, into `to`. */
INLINE void update(global const float *from, global float *to, int parity, cvec sum, vec magnitude,
                   float limit, float relaxation) {
    const cvec old = load_bins(from, parity);
    const vec pull = relaxation * magnitude;
    const vec stay = (1 - relaxation) * sqrt(sum.re * sum.re + sum.im * sum.im);
    const cvec moved = {pull * sum.re + stay * old.re, pull * sum.im + stay * old.im};
    const vec size = moved.re * moved.re + moved.im * moved.im;
    const vec gain = magnitude * rsqrt(size);
    const WITH_LANES(int, LANES) change = magnitude > limit && size > TINY;
    SAVE(select(old.re, moved.re * gain, change), to + strip_index(parity));
    SAVE(select(old.im, moved.im * gain, change), to + strip_index(parity) + STRIDE);
}

INLINE void mirror(global float *row) {
    for (int p = 1 + get_local_id(0); p <= ORDER; p += SWEEP_GROUP) {
        put_bin(row, -p, conjugate(get_bin(row, p)));
        put_bin(row, BINS - 1 + p, conjugate(get_bin(row, N_FFT - (BINS - 1) - p)));
    }
}

/* This work-item's block number `i`, by its first index in a strip. */
#define BLOCK_AT(i) (((i)*SWEEP_GROUP + (int)get_local_id(0)) * LANES)
#define LIMIT(at) (threshold * LEVELS(slot)[(at) / (BAND / 2)])
#define IS_ACTIVE(at) ((at) < HALF && PEAKS(slot)[(at) / (BAND / 2)] > LIMIT(at))
#define MAGNITUDES(at, parity) LOAD(magnitudes + slot * PITCH + (parity)*HALF + (at))
#define NEIGHBOUR(row) PLANE(wrap(slot + (row)-REACH, capacity), plane)

/* One color of the multicolor scheme: every frame `color` past a multiple of REACH + 1. */
SWEEP sweep_color(STORE, global const float *tables, int plane, int color, float threshold,
                  float relaxation) {
    const int slot = wrap(first + get_global_id(1) * (REACH + 1) + color, capacity);
    global const float *weights = tables + rows[slot].table * (2 * REACH + 1) * TAPS;
    global float *own = PLANE(slot, plane);
    cvec even[BLOCKS_EACH];
    cvec odd[BLOCKS_EACH];
    for (int i = 0; i < BLOCKS_EACH; i++) {
        const int at = BLOCK_AT(i);
        if (!IS_ACTIVE(at))
            continue;
        cvec sums[2] = {{0, 0}, {0, 0}};
#if REACH <= 4
#pragma unroll
#endif
        for (int row = 0; row <= 2 * REACH; row++) {
            add_row(&sums[0], NEIGHBOUR(row) + at, weights + row * TAPS, 0, ALL_TAPS);
            add_row(&sums[1], NEIGHBOUR(row) + at, weights + row * TAPS, 1,
                    row == REACH ? EVEN_TAPS : ALL_TAPS);
        }
        even[i] = sums[0];
        odd[i] = sums[1];
    }
    barrier(CLK_GLOBAL_MEM_FENCE);
    for (int i = 0; i < BLOCKS_EACH; i++) {
        const int at = BLOCK_AT(i);
        if (IS_ACTIVE(at))
            update(own + at, own + at, 0, even[i], MAGNITUDES(at, 0), LIMIT(at), relaxation);
    }
    barrier(CLK_GLOBAL_MEM_FENCE);
    mirror(own);
    barrier(CLK_GLOBAL_MEM_FENCE);
    for (int i = 0; i < BLOCKS_EACH; i++) {
        const int at = BLOCK_AT(i);
        if (!IS_ACTIVE(at))
            continue;
        cvec sum = odd[i];
        add_row(&sum, own + at, weights + REACH * TAPS, 1, ODD_TAPS);
        update(own + at, own + at, 1, sum, MAGNITUDES(at, 1), LIMIT(at), relaxation);
    }
    barrier(CLK_GLOBAL_MEM_FENCE);
    mirror(own);
}

/* Into the other plane: the bins with (frame + bin) % 2 == color, or for color < 0 all. */
SWEEP sweep_apart(STORE, global const float *tables, int plane, int color, float threshold,
                  float relaxation) {
    const int slot = wrap(first + get_global_id(1), capacity);
    global const float *weights = tables + rows[slot].table * (2 * REACH + 1) * TAPS;
    global const float *from = PLANE(slot, plane);
    global float *to = PLANE(slot, !plane);
    for (int i = 0; i < BLOCKS_EACH; i++) {
        const int at = BLOCK_AT(i);
#pragma unroll
        for (int parity = 0; parity < 2; parity++) {
            if (IS_ACTIVE(at) && (color < 0 || (rows[slot].frame + parity) % 2 == color)) {
                cvec sum = {0, 0};
                for (int row = 0; row <= 2 * REACH; row++)
                    add_row(&sum, NEIGHBOUR(row) + at, weights + row * TAPS, parity, ALL_TAPS);
                update(from + at, to + at, parity, sum, MAGNITUDES(at, parity), LIMIT(at),
                       relaxation);
            } else if (at < HALF) {
                const cvec old = load_bins(from + at, parity);
                SAVE(old.re, to + at + strip_index(parity));
                SAVE(old.im, to + at + strip_index(parity) + STRIDE);
            }
        }
    }
    barrier(CLK_GLOBAL_MEM_FENCE);
    mirror(to);
}
