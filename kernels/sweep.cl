/* RP_SWEEP (host/backend.h): gives each bin above the threshold the phase of the stencil's sum over
 * its neighbours.
 *
 * A work-group of SWEEP_GROUP takes one frame at a time. A work-item holds blocks of LANES even and
 * LANES odd bins in registers, so that neighbouring taps share their loads. Rows are read straight
 * from global memory, through the caches, so a band under the threshold costs only its test.
 *
 * Bins that are updated together read each other. So a group first sums, then waits, then writes;
 * and no frame that a launch writes is read by another of its groups. */
#if WITH_SWEEPS

#define JOIN(a, b) a##b
#define WITH_LANES(name, lanes) JOIN(name, lanes)
#define SWEEP_KERNEL kernel __attribute__((reqd_work_group_size(SWEEP_GROUP, 1, 1))) void

#define TAPS (1 + 2 * ORDER)
#define COLORS (REACH + 1)
#define BLOCKS_EACH ((HALF / LANES + SWEEP_GROUP - 1) / SWEEP_GROUP)

/* Unrolled loops over a work-item's blocks keep their sums in registers. */
#if SWEEP_GROUP > 1 && BLOCKS_EACH <= 12
#define UNROLL_BLOCKS _Pragma("unroll")
#else
#define UNROLL_BLOCKS
#endif

enum { EVEN = 0, ODD = 1 }; /* a bin's parity */

/* Which of a stencil row's taps to take, by their distance in bins. */
enum { NO_TAPS = 0, EVEN_TAPS = 1, ODD_TAPS = 2, ALL_TAPS = EVEN_TAPS | ODD_TAPS };

/* Those for a block's even bins, and for its odd ones. */
typedef struct {
    int even, odd;
} taps_t;

typedef WITH_LANES(float, LANES) lanes_t;

/* LANES bins of one parity. */
typedef struct {
    lanes_t re, im;
} bins_t;

/* A block's stencil sums. */
typedef struct {
    bins_t even, odd;
} block_t;

/* What a sweep needs to know of one frame. */
typedef struct {
    global planes_t *planes; /* of all slots */
    global const float *weights;
    global const magnitudes_t *magnitudes;
    global const levels_t *levels;
    int slot, capacity;
    rp_cl_sweep step;
} swept_t;

INLINE swept_t swept_frame(global const row_t *rows, global const magnitudes_t *magnitudes,
                           global const levels_t *levels, global planes_t *planes,
                           global const float *tables, rp_cl_range range, int index,
                           rp_cl_sweep step) {
    const int slot = slot_of(range, index);
    const swept_t frame = {.planes = planes,
                           .weights = tables + rows[slot].table * (2 * REACH + 1) * TAPS,
                           .magnitudes = magnitudes + slot,
                           .levels = levels + slot,
                           .slot = slot,
                           .capacity = range.capacity,
                           .step = step};
    return frame;
}

INLINE int sweep_lane(void) {
    return SWEEP_GROUP == 1 ? 0 : (int)get_local_id(0);
}

INLINE void sync_sweep(void) {
#if SWEEP_GROUP > 1
    barrier(CLK_GLOBAL_MEM_FENCE);
#endif
}

/* Where this work-item's block number `i` starts in a strip. */
INLINE int block_start(int i) {
    return (i * SWEEP_GROUP + sweep_lane()) * LANES;
}

/* The bins n, n + 2, and so on, counted from the start of a block. */
INLINE bins_t load_bins(global const float *block, int n) {
    const bins_t bins = {WITH_LANES(vload, LANES)(0, block + strip_index(n)),
                         WITH_LANES(vload, LANES)(0, block + strip_index(n) + STRIDE)};
    return bins;
}

/* A block's own even or odd bins, which are aligned. */
INLINE bins_t load_block(global const float *block, int parity) {
    const bins_t bins = {*(global const lanes_t *)(block + strip_index(parity)),
                         *(global const lanes_t *)(block + strip_index(parity) + STRIDE)};
    return bins;
}

INLINE void store_block(global float *block, int parity, bins_t bins) {
    *(global lanes_t *)(block + strip_index(parity)) = bins.re;
    *(global lanes_t *)(block + strip_index(parity) + STRIDE) = bins.im;
}

/* The threshold for the block at index `at` of a strip. */
INLINE float limit_at(const swept_t *frame, int at) {
    return frame->step.threshold * frame->levels->level[at / (LEVEL_BINS / 2)];
}

/* Whether that block lies in the row, in a band whose peak is above the threshold. */
INLINE bool is_active(const swept_t *frame, int at) {
    return at < HALF && frame->levels->peak[at / (LEVEL_BINS / 2)] > limit_at(frame, at);
}

/* The bins under one row of the stencil. Row REACH is the frame's own. */
INLINE global float *stencil_row(const swept_t *frame, int row) {
    const int slot = wrap(frame->slot + row - REACH, frame->capacity);
    return strips_of(frame->planes, slot, frame->step.plane);
}

/* Adds those `taps` of one row of the stencil to the sums of a block's even or odd bins. */
INLINE void add_taps(bins_t *sum, global const float *block, global const float *weights,
                     int parity, int taps) {
    /* The terms with the weights' real parts, and those with their imaginary parts. With two sums,
     * a CPU need not wait for one addition before it starts the next. */
    bins_t straight = {0, 0};
    bins_t crossed = {0, 0};
    if (taps & EVEN_TAPS) {
        const bins_t middle = load_block(block, parity);
        straight.re = weights[0] * middle.re;
        straight.im = weights[0] * middle.im;
    }
#if ORDER <= 8
#pragma unroll
#endif
    for (int p = 1; p <= ORDER; p++)
        if (taps & (p % 2 ? ODD_TAPS : EVEN_TAPS)) {
            /* The weight of the bin above is the conjugate of that of the bin below. */
            const bins_t below = load_bins(block, parity - p);
            const bins_t above = load_bins(block, parity + p);
            straight.re += weights[2 * p - 1] * (below.re + above.re);
            straight.im += weights[2 * p - 1] * (below.im + above.im);
            crossed.re += weights[2 * p] * (below.re - above.re);
            crossed.im += weights[2 * p] * (below.im - above.im);
        }
    sum->re += straight.re - crossed.im;
    sum->im += straight.im + crossed.re;
}

INLINE void add_row(block_t *sums, const swept_t *frame, int row, int at, taps_t taps) {
    global const float *block = stencil_row(frame, row) + at;
    add_taps(&sums->even, block, frame->weights + row * TAPS, EVEN, taps.even);
    add_taps(&sums->odd, block, frame->weights + row * TAPS, ODD, taps.odd);
}

/* The stencil's sums for the block at `at`, with those taps in the frame's own row and in the
 * others. */
INLINE block_t sum_stencil(const swept_t *frame, int at, taps_t own, taps_t others) {
    block_t sums = {{0, 0}, {0, 0}};
    add_row(&sums, frame, REACH, at, own);
#if SWEEP_GROUP > 1 && BLOCKS_EACH * REACH * ORDER <= 12
#pragma unroll /* the loads of all rows then start before the first has arrived */
#else
#pragma unroll 1
#endif
    for (int i = 0; i < 2 * REACH; i++)
        add_row(&sums, frame, i < REACH ? i : i + 1, at, others);
    return sums;
}

INLINE lanes_t load_magnitudes(const swept_t *frame, int at, int parity) {
    return *(global const lanes_t *)(frame->magnitudes->of + parity * HALF + at);
}

/* The new values of a block's even or odd bins, given their stencil sums. Those under the
 * threshold stay. */
INLINE bins_t updated(const swept_t *frame, int at, int parity, lanes_t magnitude, bins_t sum) {
    const bins_t old = load_block(stencil_row(frame, REACH) + at, parity);
    /* H + relaxation (U - H), times |sum|, which leaves its angle as it is. This root only
     * weighs the two terms, so it need not be exactly rounded, which is slow on a GPU. */
    const lanes_t pull = frame->step.relaxation * magnitude;
    const lanes_t stay =
        (1 - frame->step.relaxation) * native_sqrt(sum.re * sum.re + sum.im * sum.im);
    const bins_t moved = {pull * sum.re + stay * old.re, pull * sum.im + stay * old.im};
    const lanes_t size = moved.re * moved.re + moved.im * moved.im;
    const lanes_t gain = magnitude * rsqrt(size);
    const WITH_LANES(int, LANES) changes = (magnitude > limit_at(frame, at)) & (size > TINY);
    const bins_t next = {select(old.re, moved.re * gain, changes),
                         select(old.im, moved.im * gain, changes)};
    return next;
}

#if IN_PLACE
/* Updates the even bins, and then the odd ones, which see the new even bins beside them. */
INLINE void sweep_frame(const swept_t *frame) {
    const taps_t all = {ALL_TAPS, ALL_TAPS};
    const taps_t before_even_bins_change = {ALL_TAPS, EVEN_TAPS};
    global float *own = stencil_row(frame, REACH);
    bool active[BLOCKS_EACH];
    block_t sums[BLOCKS_EACH];
    lanes_t odd_magnitudes[BLOCKS_EACH];
    UNROLL_BLOCKS
    for (int i = 0; i < BLOCKS_EACH; i++) {
        const int at = block_start(i);
        active[i] = is_active(frame, at);
        if (active[i]) {
            /* Both loads start now, so that they arrive while the stencil is summed. */
            const lanes_t even_magnitudes = load_magnitudes(frame, at, EVEN);
            odd_magnitudes[i] = load_magnitudes(frame, at, ODD);
            sums[i] = sum_stencil(frame, at, before_even_bins_change, all);
            sums[i].even = updated(frame, at, EVEN, even_magnitudes, sums[i].even);
        }
    }
    sync_sweep();
    UNROLL_BLOCKS
    for (int i = 0; i < BLOCKS_EACH; i++)
        if (active[i])
            store_block(own + block_start(i), EVEN, sums[i].even);
    sync_sweep();
    mirror_margins(own, sweep_lane(), SWEEP_GROUP);
    sync_sweep();
    UNROLL_BLOCKS
    for (int i = 0; i < BLOCKS_EACH; i++)
        if (active[i]) {
            const int at = block_start(i);
            add_taps(&sums[i].odd, own + at, frame->weights + REACH * TAPS, ODD, ODD_TAPS);
            store_block(own + at, ODD, updated(frame, at, ODD, odd_magnitudes[i], sums[i].odd));
        }
    sync_sweep();
    mirror_margins(own, sweep_lane(), SWEEP_GROUP);
    sync_sweep();
}

/* The multicolor scheme. A "set" is COLORS frames in a row, one of each color. A frame must see the
 * new values of the higher colors, which lie in its own set and the one before. It must see the old
 * values of the lower colors, in its own set and the next. Both hold if a group takes set after
 * set, each by falling color. So a group walks along a "run" of sets, and finds most of the rows
 * that it reads still in the cache.
 *
 * Only the first frames of a run depend on the end of the run before. Let a frame's "rank" be its
 * color plus its set's place in the run. Within its run, a frame depends on no lower rank than its
 * own, and from rank REACH up on nothing in another run. So one launch takes the ranks from REACH
 * up, and a second the few lower ones. That needs runs of REACH sets or more. A range that is too
 * short for those has runs of one set, and a launch for each rank. The bits are the same. */
SWEEP_KERNEL sweep_in_place(global const row_t *restrict rows,
                            global const magnitudes_t *restrict magnitudes,
                            global const levels_t *restrict levels, global planes_t *planes,
                            rp_cl_range range, global const float *restrict tables,
                            rp_cl_sweep step, rp_cl_runs runs) {
    const int first_set = group_number() * runs.sets;
    const int sets = min(min(runs.sets, range.count / COLORS - first_set), runs.highest_rank + 1);
    for (int set = 0; set < sets; set++) {
        const int lowest_color = max(runs.lowest_rank - set, 0);
        for (int color = min(runs.highest_rank - set, REACH); color >= lowest_color; color--) {
            const int index = (first_set + set) * COLORS + color;
            const swept_t frame =
                swept_frame(rows, magnitudes, levels, planes, tables, range, index, step);
            sweep_frame(&frame);
        }
    }
}
#else
/* Into the other plane, a group for each frame: updates the bins with (frame + bin) % 2 == color,
 * or for a negative color all of them. */
SWEEP_KERNEL sweep_apart(global const row_t *restrict rows,
                         global const magnitudes_t *restrict magnitudes,
                         global const levels_t *restrict levels, global planes_t *planes,
                         rp_cl_range range, global const float *restrict tables, rp_cl_sweep step,
                         int color) {
    const swept_t frame =
        swept_frame(rows, magnitudes, levels, planes, tables, range, group_number(), step);
    const bool even_has_color = rows[frame.slot].frame % 2 == color;
    const taps_t taps = {.even = color < 0 || even_has_color ? ALL_TAPS : NO_TAPS,
                         .odd = color < 0 || !even_has_color ? ALL_TAPS : NO_TAPS};
    global const float *own = stencil_row(&frame, REACH);
    global float *to = strips_of(planes, frame.slot, 1 - step.plane);
    for (int at = block_start(0); at < HALF; at += SWEEP_GROUP * LANES) {
        block_t next = {load_block(own + at, EVEN), load_block(own + at, ODD)};
        if (is_active(&frame, at)) {
            const block_t sums = sum_stencil(&frame, at, taps, taps);
            if (taps.even)
                next.even = updated(&frame, at, EVEN, load_magnitudes(&frame, at, EVEN), sums.even);
            if (taps.odd)
                next.odd = updated(&frame, at, ODD, load_magnitudes(&frame, at, ODD), sums.odd);
        }
        store_block(to + at, EVEN, next.even);
        store_block(to + at, ODD, next.odd);
    }
    sync_sweep();
    mirror_margins(to, sweep_lane(), SWEEP_GROUP);
}
#endif

#endif
