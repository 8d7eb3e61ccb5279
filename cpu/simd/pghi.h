/* The SIMD template's rp_pghi_kernel.
 *
 * A path that passes a bin has its key clamped: raised to the bin before in time, and lowered to
 * the bin itself. Clamps compose into clamps, so a vector finds all its keys in log2(LANES) steps.
 * The logs are below 2^24, and so exact as floats. */
#ifndef RP_CPU_SIMD_PGHI_H
#define RP_CPU_SIMD_PGHI_H

#include "shuffle.h"
#include "start/pghi.h"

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

INLINE vec scan_sources(vec v, bool up, ptrdiff_t step) {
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
        const words takes = (words)(((words){EACH_LANE(ITSELF)} & (1U << step)) != 0);
        v += takes & (words)scan_sources((vec)v, true, step);
    }
    return v;
}

INLINE vec as_floats(words v) {
    return __builtin_convertvector((vec_mask)v, vec);
}

INLINE words as_words(vec v) {
    return (words) __builtin_convertvector(v, vec_mask);
}

/* The angle for a difference of logs. */
INLINE words half_step(words difference, float gain, float limit) {
    return as_words(smaller(larger(gain * as_floats(difference), filled(-limit)), filled(limit)) *
                    RP_TURN);
}

/* The best paths from one side into a vector's bins. */
typedef struct paths {
    vec key;
    words entry;      /* the lane where each leaves the frame before, */
    condition enters; /* unless it does so in an earlier vector */
} paths;

/* `carried` is the key that leaves the vector before, in all lanes. */
INLINE paths find_paths(vec before, vec now, bool up, vec *carried) {
    vec low = before;
    vec high = now;
    UNROLLED (step, SCAN_STEPS) {
        high = smaller(larger(scan_sources(high, up, step), low), high);
        low = larger(scan_sources(low, up, step), low);
    }
    const vec leaving = smaller(larger(*carried, low), high);
    const vec arriving = EITHER(leaving, *carried, up, NEXT);
    *carried = (vec)last_lane((words)leaving, up);
    const vec none = filled(up ? -1 : LANES);
    vec entry = choose(above(arriving, before), none, LANE_NUMBERS);
    UNROLLED (step, SCAN_STEPS)
        entry = (up ? larger : smaller)(scan_sources(entry, up, step), entry);
    return (paths){larger(arriving, before), as_words(entry),
                   up ? above(entry, none) : above(none, entry)};
}

/* Each bin's value from where its path enters. */
INLINE words follow(paths p, words values, bool up, words *carried) {
    const words taken = (words)choose(p.enters, (vec)permuted(values, p.entry), (vec)*carried);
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
    const vec lowest = filled(-INFINITY);
    float *keys = (float *)p.keys;
    vec key = lowest;
    words offset = {0};
    words origin = {0};
    ptrdiff_t n = 0;
    for (; n < bins; n += LANES) {
        const paths left = find_paths(as_floats(load_words(p.before + n)),
                                      as_floats(load_words(p.now + n)), true, &key);
        store(keys + n, left.key);
        store_words(p.offsets + n, follow(left, load_words(p.offset + n), true, &offset));
        if (relative)
            store_words(p.origins + n, follow(left, load_words(p.origin + n), true, &origin));
    }
    key = lowest;
    for (n -= LANES; n >= 0; n -= LANES) {
        vec now = as_floats(load_words(p.now + n));
        if (__builtin_expect(n + LANES > bins, false))
            now = choose(above(filled((float)(bins - n)), LANE_NUMBERS), now, lowest);
        const paths right = find_paths(as_floats(load_words(p.before + n)), now, false, &key);
        const condition better = above(right.key, load(keys + n));
        const vec taken =
            choose(better, (vec)follow(right, load_words(p.offset + n), false, &offset),
                   (vec)load_words(p.offsets + n));
        store_words(p.angle + n, load_words(p.ramp + n) + (words)taken);
        if (relative)
            store_words(p.origin + n,
                        (words)choose(better,
                                      (vec)follow(right, load_words(p.origin + n), false, &origin),
                                      (vec)load_words(p.origins + n)));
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
