/* The SIMD template's rp_pghi_kernel.
 *
 * A path that passes a bin has its key clamped: raised to the bin before in time, and lowered to
 * the bin itself. Clamps compose into clamps, so a vector finds all its keys in log2(LANES) steps.
 */
#ifndef RP_CPU_SIMD_PGHI_H
#define RP_CPU_SIMD_PGHI_H

#include "start/pghi.h"
#include "words.h"

/* In step d of a prefix scan, the lane that lane i takes from: itself, or the last of the d before
 * its own d. The others go from right to left. */
#define SOURCE(i, d) ((i) & (d) ? (i) / (d) * (d)-1 : (i))
#define MIRRORED(f, i) (LANES - 1 - f(LANES - 1 - (i)) % LANES + f(LANES - 1 - (i)) / LANES * LANES)
#define UP_1(i) SOURCE(i, 1)
#define UP_2(i) SOURCE(i, 2)
#define UP_4(i) SOURCE(i, 4)
#define UP_8(i) SOURCE(i, 8)
#define UP_NEXT(i) ((i) ? (i)-1 : LANES)
#define UP_END(i) (LANES - 1)
#define DOWN_1(i) MIRRORED(UP_1, i)
#define DOWN_2(i) MIRRORED(UP_2, i)
#define DOWN_4(i) MIRRORED(UP_4, i)
#define DOWN_8(i) MIRRORED(UP_8, i)
#define DOWN_NEXT(i) MIRRORED(UP_NEXT, i)
#define DOWN_END(i) 0
#define EITHER(a, b, up, f) ((up) ? SHUFFLE(a, b, UP_##f) : SHUFFLE(a, b, DOWN_##f))

enum { SCAN_STEPS = LANES == 16 ? 4 : LANES == 8 ? 3 : 2 };

INLINE words scan_sources(words v, bool up, ptrdiff_t step) {
    return step == 0   ? EITHER(v, v, up, 1)
           : step == 1 ? EITHER(v, v, up, 2)
           : step == 2 ? EITHER(v, v, up, 4)
                       : EITHER(v, v, up, 8);
}

INLINE words last_lane(words v, bool up) {
    return EITHER(v, v, up, END);
}

INLINE words prefix_sums(words v) {
    UNROLLED (step, SCAN_STEPS) {
        const words takes = (words)((LANE_NUMBERS & (1U << step)) != 0);
        v += takes & scan_sources(v, true, step);
    }
    return v;
}

/* The angle for a difference of logs. */
INLINE words half_step(words difference, float gain, float limit) {
    return as_words(smaller(larger(gain * as_floats(difference), filled(-limit)), filled(limit)) *
                    RP_TURN);
}

/* The best paths from one side into a vector's bins. */
typedef struct paths {
    words key;
    words entry;      /* the lane where each leaves the frame before, */
    condition enters; /* unless it does so in an earlier vector */
} paths;

/* `carried` is the key that leaves the vector before, in all lanes. */
INLINE paths find_paths(words before, words now, bool up, words *carried) {
    words low = before;
    words high = now;
    UNROLLED (step, SCAN_STEPS) {
        high = smaller_words(larger_words(scan_sources(high, up, step), low), high);
        low = larger_words(scan_sources(low, up, step), low);
    }
    const words leaving = smaller_words(larger_words(*carried, low), high);
    const words arriving = EITHER(leaving, *carried, up, NEXT);
    *carried = last_lane(leaving, up);
    const words none = (words){0} + (up ? -1U : LANES);
    words entry = choose_words(words_above(arriving, before), none, LANE_NUMBERS);
    UNROLLED (step, SCAN_STEPS)
        entry = (up ? larger_words : smaller_words)(scan_sources(entry, up, step), entry);
    return (paths){larger_words(arriving, before), entry,
                   up ? words_above(entry, none) : words_above(none, entry)};
}

/* Each bin's value from where its path enters. */
INLINE words follow(paths p, words values, bool up, words *carried) {
    const words taken = choose_words(p.enters, permuted(values, p.entry), *carried);
    *carried = last_lane(taken, up);
    return taken;
}

/* Sets `ramp`, `offset` and `advance`, as host/start/pghi.c does. */
INLINE void find_offsets(const rp_pghi p) {
    const int bins = p.g->bins;
    words sum = {0};
    for (ptrdiff_t n = 0; n < bins; n += LANES) {
        const words half = half_step(load_words(p.later + n) - load_words(p.earlier + n), p.slope,
                                     p.gains.frequency_limit);
        if (n == 0)
            sum -= half[0] + p.rotation;
        sum = last_lane(sum, true) + prefix_sums(2 * half + p.rotation);
        const words advance = half_step(load_words(p.now + n + 1) - load_words(p.now + n - 1),
                                        p.gains.time, p.gains.time_limit);
        store_words(p.ramp + n, sum - half);
        store_words(p.offset + n,
                    load_words(p.angle + n) + load_words(p.advance + n) + advance - (sum - half));
        store_words(p.advance + n, advance);
    }
}

/* The first scan leaves its results in `keys`, `offsets` and `origins`. */
INLINE void scan_both_ways(const rp_pghi p, bool relative) {
    const int bins = p.g->bins;
    const words lowest = (words){0} + (uint32_t)INT32_MIN;
    words key = lowest;
    words offset = {0};
    words origin = {0};
    ptrdiff_t n = 0;
    for (; n < bins; n += LANES) {
        const paths left = find_paths(load_words(p.before + n), load_words(p.now + n), true, &key);
        store_words(p.keys + n, left.key);
        store_words(p.offsets + n, follow(left, load_words(p.offset + n), true, &offset));
        if (relative)
            store_words(p.origins + n, follow(left, load_words(p.origin + n), true, &origin));
    }
    key = lowest;
    for (n -= LANES; n >= 0; n -= LANES) {
        words now = load_words(p.now + n);
        if (__builtin_expect(n + LANES > bins, false))
            now = choose_words(words_above((words){0} + (uint32_t)(bins - n), LANE_NUMBERS), now,
                               lowest);
        const paths right = find_paths(load_words(p.before + n), now, false, &key);
        const condition better = words_above(right.key, load_words(p.keys + n));
        const words taken = follow(right, load_words(p.offset + n), false, &offset);
        store_words(p.angle + n, load_words(p.ramp + n) +
                                     choose_words(better, taken, load_words(p.offsets + n)));
        if (relative)
            store_words(p.origin + n,
                        choose_words(better,
                                     follow(right, load_words(p.origin + n), false, &origin),
                                     load_words(p.origins + n)));
    }
}

static void integrate(const rp_pghi *pghi) {
    find_offsets(*pghi);
    if (pghi->relative)
        scan_both_ways(*pghi, true);
    else
        scan_both_ways(*pghi, false);
}

#endif
