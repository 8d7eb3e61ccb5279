/* RP_SWEEP (host/backend.h): gives each bin above the threshold the phase of the stencil's sum over
 * its neighbours. A work-group takes one frame. A work-item holds blocks of LANES even and LANES
 * odd bins in registers, so that neighbouring taps share their loads. With LOCAL_ROWS each row of
 * the stencil passes through local memory, so that the group loads it once, aligned.
 *
 * Bins that are updated together read each other. So a group first sums, then waits, then writes;
 * and no frame that a launch writes is read by another of its groups. */
#if WITH_SWEEPS

#define JOIN(a, b) a##b
#define WITH_LANES(name, lanes) JOIN(name, lanes)
#define LOAD(from) WITH_LANES(vload, LANES)(0, from)
#define SAVE(value, to) WITH_LANES(vstore, LANES)(value, 0, to)
#define SWEEP kernel __attribute__((reqd_work_group_size(SWEEP_GROUP, 1, 1))) void

#define TAPS (1 + 2 * ORDER)
#define BLOCKS_EACH ((HALF / LANES + SWEEP_GROUP - 1) / SWEEP_GROUP)
#define NO_TAPS 0
#define EVEN_TAPS 1
#define ODD_TAPS 2
#define ALL_TAPS 3

#if LOCAL_ROWS
#define ROW_SPACE local
#else
#define ROW_SPACE global
#endif

/* Over this work-item's blocks. Unrolled, their sums stay in registers. */
#if SWEEP_GROUP > 1 && BLOCKS_EACH <= 12
#define EACH_BLOCK(i) _Pragma("unroll") for (int i = 0; i < BLOCKS_EACH; i++)
#else
#define EACH_BLOCK(i) for (int i = 0; i < BLOCKS_EACH; i++)
#endif

/* Block number `i`, by its first index in a strip. */
#define BLOCK_AT(i) (((i)*SWEEP_GROUP + LANE_IN(SWEEP_GROUP)) * LANES)

typedef WITH_LANES(float, LANES) vec;

typedef struct {
    vec re, im;
} cvec;

/* What a sweep needs to know of one frame. */
typedef struct {
    global const float *planes; /* the step's, in slot 0 */
    global const float *weights, *magnitudes, *levels;
    int slot, capacity;
    float threshold, relaxation;
} frame_t;

#define FRAME_IN(slot)                                                                             \
    {                                                                                              \
        PLANE(0, plane), tables + rows[slot].table *(2 * REACH + 1) * TAPS,                        \
            magnitudes + (slot)*PITCH, LEVELS(slot), slot, capacity, threshold, relaxation         \
    }

#define LOAD_BINS(block, n)                                                                        \
    { LOAD((block) + STRIP_INDEX(n)), LOAD((block) + STRIP_INDEX(n) + STRIDE) }
#define SAVE_BINS(bins, block, n)                                                                  \
    (SAVE((bins).re, (block) + STRIP_INDEX(n)), SAVE((bins).im, (block) + STRIP_INDEX(n) + STRIDE))

INLINE float limit_at(const frame_t *f, int at) {
    return f->threshold * f->levels[at / (BAND / 2)];
}

/* Whether the block at index `at` of a strip lies in the row, in a band whose peak is above the
 * threshold. */
INLINE bool is_active(const frame_t *f, int at) {
    return at >= 0 && at < HALF && f->levels[BANDS + at / (BAND / 2)] > limit_at(f, at);
}

/* The bins under one row of the stencil. Its row 0 is the frame REACH before this one. */
INLINE global const float *neighbour(const frame_t *f, int row) {
    return f->planes + wrap(f->slot + row - REACH, f->capacity) * PLANES * ROW_SIZE;
}

/* Adds one row of the stencil to the sums of a block's even or odd bins. `takes` says whether to
 * take the taps at even distances, at odd ones, or both. */
INLINE void add_row(cvec *sum, ROW_SPACE const float *block, global const float *weights,
                    int parity, int takes) {
    cvec straight = {0, 0};
    cvec crossed = {0, 0};
    if (takes & EVEN_TAPS) {
        const cvec middle = LOAD_BINS(block, parity);
        straight.re = weights[0] * middle.re;
        straight.im = weights[0] * middle.im;
    }
#if ORDER <= 8
#pragma unroll
#endif
    for (int p = 1; p <= ORDER; p++)
        if (takes & (p % 2 ? ODD_TAPS : EVEN_TAPS)) {
            const cvec below = LOAD_BINS(block, parity - p);
            const cvec above = LOAD_BINS(block, parity + p);
            straight.re += weights[2 * p - 1] * (below.re + above.re);
            straight.im += weights[2 * p - 1] * (below.im + above.im);
            crossed.re += weights[2 * p] * (below.re - above.re);
            crossed.im += weights[2 * p] * (below.im - above.im);
        }
    sum->re += straight.re - crossed.im;
    sum->im += straight.im + crossed.re;
}

#if LOCAL_ROWS
/* Copies what the active blocks can reach of a row. */
INLINE void fetch_row(const frame_t *f, global const float *from, local float *to) {
    for (int i = LANE_IN(SWEEP_GROUP) - MARGIN; i < ROW_SIZE - MARGIN; i += SWEEP_GROUP) {
        const int at = (i + MARGIN) % STRIDE - MARGIN;
        if (ORDER > BAND || at < ORDER || at >= BINS / 2 - ORDER - 1 || is_active(f, at) ||
            is_active(f, at - (ORDER + 1) / 2) || is_active(f, at + (ORDER + 1) / 2))
            to[i] = from[i];
    }
}

/* sums[block][parity] of the active blocks. `takes` holds the taps for the even and the odd bins in
 * the other rows, and then in the frame's own, which comes last and stays in `held`. */
INLINE void sum_rows(const frame_t *f, cvec sums[BLOCKS_EACH][2], int4 takes, local float *held) {
    const cvec zero = {0, 0};
    EACH_BLOCK (i)
        sums[i][0] = sums[i][1] = zero;
#pragma unroll 1
    for (int step = 0; step <= 2 * REACH; step++) {
        const int row = step == 2 * REACH ? REACH : step + (step >= REACH);
        barrier(CLK_LOCAL_MEM_FENCE);
        fetch_row(f, neighbour(f, row), held);
        barrier(CLK_LOCAL_MEM_FENCE);
        EACH_BLOCK (i)
            if (is_active(f, BLOCK_AT(i))) {
                add_row(&sums[i][0], held + BLOCK_AT(i), f->weights + row * TAPS, 0,
                        row == REACH ? takes.z : takes.x);
                add_row(&sums[i][1], held + BLOCK_AT(i), f->weights + row * TAPS, 1,
                        row == REACH ? takes.w : takes.y);
            }
    }
}
#else
INLINE void sum_rows(const frame_t *f, cvec sums[BLOCKS_EACH][2], int4 takes,
                     global const float *own) {
    EACH_BLOCK (i) {
        const int at = BLOCK_AT(i);
        if (!is_active(f, at))
            continue;
        cvec both[2] = {{0, 0}, {0, 0}};
        add_row(&both[0], own + at, f->weights + REACH * TAPS, 0, takes.z);
        add_row(&both[1], own + at, f->weights + REACH * TAPS, 1, takes.w);
#pragma unroll 1
        for (int step = 0; step < 2 * REACH; step++) {
            const int row = step + (step >= REACH);
            add_row(&both[0], neighbour(f, row) + at, f->weights + row * TAPS, 0, takes.x);
            add_row(&both[1], neighbour(f, row) + at, f->weights + row * TAPS, 1, takes.y);
        }
        sums[i][0] = both[0];
        sums[i][1] = both[1];
    }
}
#endif

/* The new values of a block's even or odd bins, given their stencil sums. Those under the
 * threshold stay. */
INLINE cvec updated(const frame_t *f, ROW_SPACE const float *own, int at, int parity, cvec sum) {
    const cvec old = LOAD_BINS(own + at, parity);
    const vec magnitude = LOAD(f->magnitudes + parity * HALF + at);
    const vec pull = f->relaxation * magnitude;
    const vec stay = (1 - f->relaxation) * sqrt(sum.re * sum.re + sum.im * sum.im);
    const cvec moved = {pull * sum.re + stay * old.re, pull * sum.im + stay * old.im};
    const vec size = moved.re * moved.re + moved.im * moved.im;
    const vec gain = magnitude * rsqrt(size);
    const WITH_LANES(int, LANES) change = (magnitude > limit_at(f, at)) & (size > TINY);
    const cvec next = {select(old.re, moved.re * gain, change),
                       select(old.im, moved.im * gain, change)};
    return next;
}

#if SWEEP_GROUP == 1
#define SWEEP_SYNC()
#else
#define SWEEP_SYNC() barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE)
#endif

#if LOCAL_ROWS
#define HOLD(row)                                                                                  \
    local float buffer[ROW_SIZE];                                                                  \
    local float *held = buffer + MARGIN
#else
#define HOLD(row) global float *held = row
#endif

#if IN_PLACE
/* One color of the multicolor scheme: every frame `color` past a multiple of REACH + 1. */
SWEEP sweep_color(STORE, global const float *restrict tables, int plane, int color, float threshold,
                  float relaxation) {
    const int slot = wrap(first + TASK * (REACH + 1) + color, capacity);
    const frame_t f = FRAME_IN(slot);
    global float *own = PLANE(slot, plane);
    cvec sums[BLOCKS_EACH][2];
    HOLD(own);
    sum_rows(&f, sums, (int4)(ALL_TAPS, ALL_TAPS, ALL_TAPS, EVEN_TAPS), held);
    SWEEP_SYNC();
    EACH_BLOCK (i)
        if (is_active(&f, BLOCK_AT(i))) {
            const cvec even = updated(&f, held, BLOCK_AT(i), 0, sums[i][0]);
            SAVE_BINS(even, held + BLOCK_AT(i), 0);
            if (LOCAL_ROWS)
                SAVE_BINS(even, own + BLOCK_AT(i), 0);
        }
    SWEEP_SYNC();
    MIRROR(held, SWEEP_GROUP)
    SWEEP_SYNC();
    EACH_BLOCK (i)
        if (is_active(&f, BLOCK_AT(i))) {
            cvec sum = sums[i][1];
            add_row(&sum, held + BLOCK_AT(i), f.weights + REACH * TAPS, 1, ODD_TAPS);
            const cvec odd = updated(&f, held, BLOCK_AT(i), 1, sum);
            SAVE_BINS(odd, own + BLOCK_AT(i), 1);
        }
    SWEEP_SYNC();
    MIRROR(own, SWEEP_GROUP)
}
#else
/* Into the other plane: the bins with (frame + bin) % 2 == color, or for color < 0 all. */
SWEEP sweep_apart(STORE, global const float *restrict tables, int plane, int color, float threshold,
                  float relaxation) {
    const int slot = wrap(first + TASK, capacity);
    const frame_t f = FRAME_IN(slot);
    const int even_takes = color < 0 || rows[slot].frame % 2 == color ? ALL_TAPS : NO_TAPS;
    const int odd_takes = color < 0 || rows[slot].frame % 2 != color ? ALL_TAPS : NO_TAPS;
    global float *own = PLANE(slot, plane);
    global float *to = PLANE(slot, !plane);
    cvec sums[BLOCKS_EACH][2];
    HOLD(own);
    sum_rows(&f, sums, (int4)(even_takes, odd_takes, even_takes, odd_takes), held);
    EACH_BLOCK (i) {
        const int at = BLOCK_AT(i);
#pragma unroll
        for (int parity = 0; parity < 2; parity++)
            if (at < HALF) {
                cvec bins = LOAD_BINS(own + at, parity);
                if (is_active(&f, at) && (parity ? odd_takes : even_takes))
                    bins = updated(&f, held, at, parity, sums[i][parity]);
                SAVE_BINS(bins, to + at, parity);
            }
    }
    SWEEP_SYNC();
    MIRROR(to, SWEEP_GROUP)
}
#endif

#endif
