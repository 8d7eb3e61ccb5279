/* The SIMD template's rp_pghi_kernel: one frame of PGHI, with the bits of host/start/pghi.c,
 * which has the serial form and is best read first.
 *
 * Each bin takes its angle along a path that comes from some bin of the frame before, enters
 * this frame there, and runs straight up or down the bins. A path's key is the log magnitude of
 * the weakest bin that it passes on the way, and the path with the largest key wins. One scan
 * upwards and one downwards find the best path from each side. Upwards, with the logs `before`
 * and `now`:
 *
 *   key[n]     = max(leaving[n - 1], before[n])     go on, or enter afresh at n (also on a tie)
 *   leaving[n] = min(key[n], now[n])                going on from n passes that bin
 *
 * That looks serial. But each bin only applies a clamp, x -> min(max(x, low), high), and two
 * clamps in a row are one clamp:
 *
 *   (low1, high1), then (low2, high2)  =  (max(low1, low2), min(max(high1, low2), high2))
 *
 * So a prefix scan (Sklansky's) gives each lane the clamp of all the lanes up to it, in
 * log2(LANES) steps, none of which needs the vector before. Only one clamp and one broadcast
 * then wait for that vector. A second scan finds the lane where each path entered, and one
 * permutation fetches that lane's `offset`. The bin's angle is this offset plus its own `ramp`.
 *
 * All of that is in integers, so the order of the operations cannot change the result. */
#ifndef RP_CPU_SIMD_PGHI_H
#define RP_CPU_SIMD_PGHI_H

#include "start/pghi.h"
#include "words.h"

/* Shuffle patterns. UP is for scans towards higher bins, and DOWN is its mirror image.
 *
 *   1, 2, 4, 8   a step of a scan. In each run of 2 d lanes, those of the upper half take from the
 *                last lane of the lower half, and the others from themselves. With 8 lanes:
 *                d = 1: 0 0 2 2 4 4 6 6     d = 2: 0 1 1 1 4 5 5 5     d = 4: 0 1 2 3 3 3 3 3
 *   NEXT         each lane takes from the one before it, and the first from the second vector
 *   END          all take from the lane where the scan ends
 */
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
/* The shuffle UP_f or DOWN_f, as the constant `up` says. */
#define EITHER(a, b, up, f) ((up) ? SHUFFLE(a, b, UP_##f) : SHUFFLE(a, b, DOWN_##f))

enum { SCAN_STEPS = __builtin_ctz(LANES) }; /* log2(LANES) */

/* What each lane combines its own value with in that step of a scan. Half of the lanes get their
 * own value, which does not change a maximum, a minimum or a clamp. */
INLINE words scan_sources(words v, bool up, ptrdiff_t step) {
    if (step == 0)
        return EITHER(v, v, up, 1);
    if (step == 1)
        return EITHER(v, v, up, 2);
    if (step == 2)
        return EITHER(v, v, up, 4);
    return EITHER(v, v, up, 8);
}

/* The value where a scan ends, in every lane. */
INLINE words last_lane(words v, bool up) {
    return EITHER(v, v, up, END);
}

/* Lane i becomes the sum of the lanes 0 to i. The mask keeps a lane from adding itself. */
INLINE words prefix_sums(words v) {
    UNROLLED (step, SCAN_STEPS) {
        const words takes = (words)((LANE_NUMBERS & (1U << step)) != 0);
        v += takes & scan_sources(v, true, step);
    }
    return v;
}

/* The angle gained over half a step, in 2^-32 turns: `gain` times a difference of logs, held
 * within +-limit turns. */
INLINE words half_step(words difference, float gain, float limit) {
    return as_words(smaller(larger(gain * as_floats(difference), filled(-limit)), filled(limit)) *
                    RP_TURN);
}

/* The best paths from one side into a vector's bins. */
typedef struct paths {
    words key;        /* the log of the weakest bin on each, as the header defines it */
    words entry;      /* the lane at which each comes in from the frame before */
    condition enters; /* false where it came in at an earlier vector; `entry` is then no lane */
} paths;

/* The best paths into one vector of bins, whose logs are `now`, and `before` in the frame
 * before. `carried` has, in all lanes, the key that leaves the previous vector; it gets the one
 * that leaves this vector. */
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
    /* A lane is an entry unless a better path arrives at it. Each lane then finds the nearest
     * entry behind it, by a running maximum or minimum in which `none` loses to every lane. */
    const words none = (words){0} + (up ? -1U : LANES);
    words entry = choose_words(words_above(arriving, before), none, LANE_NUMBERS);
    UNROLLED (step, SCAN_STEPS) {
        const words behind = scan_sources(entry, up, step);
        entry = up ? larger_words(behind, entry) : smaller_words(behind, entry);
    }
    return (paths){.key = larger_words(arriving, before),
                   .entry = entry,
                   .enters = up ? words_above(entry, none) : words_above(none, entry)};
}

/* Gives each bin the one of the `values` at which its path entered. `carried` has that value for
 * the path that leaves the previous vector, and gets it for this one. */
INLINE words follow(paths best, words values, bool up, words *carried) {
    const words taken = choose_words(best.enters, permuted(values, best.entry), *carried);
    *carried = last_lane(taken, up);
    return taken;
}

/* Integrates the phase's slopes by the trapezoid rule, and sets:
 *
 *   ramp[n]      the angle gained along this frame from bin 0 to bin n
 *   advance[n]   this frame's half of the angle that bin n gains over a hop
 *   offset[n]    the angle that bin n would take straight from the frame before, less ramp[n]
 */
INLINE void find_offsets(const rp_pghi pghi) {
    const int bins = pghi.g->bins;
    words sum = {0};
    for (ptrdiff_t n = 0; n < bins; n += LANES) {
        const words half = half_step(load_words(pghi.later + n) - load_words(pghi.earlier + n),
                                     pghi.slope, pghi.gains.frequency_limit);
        if (n == 0) /* so that ramp[0] is 0 */
            sum -= half[0] + pghi.rotation;
        sum = last_lane(sum, true) + prefix_sums(2 * half + pghi.rotation);
        const words advance = half_step(load_words(pghi.now + n + 1) - load_words(pghi.now + n - 1),
                                        pghi.gains.time, pghi.gains.time_limit);
        store_words(pghi.ramp + n, sum - half);
        store_words(pghi.offset + n, load_words(pghi.angle + n) + load_words(pghi.advance + n) +
                                         advance - (sum - half));
        store_words(pghi.advance + n, advance);
    }
}

/* Sets each bin's `angle` from the better of its two paths; on a tie, from the one that comes
 * from below. If `relative`, its `origin` follows the same path. The scan upwards leaves its
 * results in `keys`, `offsets` and `origins`, as plain arrays [bins], and the scan downwards
 * compares as it goes. */
INLINE void scan_both_ways(const rp_pghi pghi, bool relative) {
    const int bins = pghi.g->bins;
    const words lowest = (words){0} + (uint32_t)INT32_MIN;
    words key = lowest;
    words offset = {0};
    words origin = {0};
    ptrdiff_t n = 0;
    for (; n < bins; n += LANES) {
        const paths from_below =
            find_paths(load_words(pghi.before + n), load_words(pghi.now + n), true, &key);
        store_words(pghi.keys + n, from_below.key);
        store_words(pghi.offsets + n,
                    follow(from_below, load_words(pghi.offset + n), true, &offset));
        if (relative)
            store_words(pghi.origins + n,
                        follow(from_below, load_words(pghi.origin + n), true, &origin));
    }
    key = lowest;
    for (n -= LANES; n >= 0; n -= LANES) {
        words now = load_words(pghi.now + n);
        if (__builtin_expect(n + LANES > bins, false)) /* no path may leave the padding */
            now = choose_words(words_above((words){0} + (uint32_t)(bins - n), LANE_NUMBERS), now,
                               lowest);
        const paths from_above = find_paths(load_words(pghi.before + n), now, false, &key);
        const condition better = words_above(from_above.key, load_words(pghi.keys + n));
        const words taken = follow(from_above, load_words(pghi.offset + n), false, &offset);
        store_words(pghi.angle + n, load_words(pghi.ramp + n) +
                                        choose_words(better, taken, load_words(pghi.offsets + n)));
        if (relative)
            store_words(pghi.origin + n,
                        choose_words(
                            better, follow(from_above, load_words(pghi.origin + n), false, &origin),
                            load_words(pghi.origins + n)));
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
