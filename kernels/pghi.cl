/* The starting phase by phase-gradient heap integration (PGHI), as a parallel scan.
 * host/start/pghi.c is the serial form, with the same sums.
 *
 * Each bin has a path, which says how its angle follows from one bin of an earlier row. Angles are
 * in 2^-32 turns, so sums are exact in any order.
 *
 *   1. find_paths finds each row's paths from the row before. A group takes a row.
 *   2. compose_paths joins them within each block of PATH_BLOCK rows. A group takes a block.
 *   3. join_blocks joins those through each tier of PATH_TIER blocks. A group takes a tier.
 *   4. carry_angles finds the angles that enter each block. A group takes a block.
 *   5. start_rows (start.cl) adds each row's paths to those angles. */

#define NO_BIN UINT_MAX

/* The bin's angle is `turn`, plus the angle of the bin `source` unless that is NO_BIN. */
typedef struct __attribute__((aligned(8))) {
    uint turn, source;
} path_t;

#if WITH_PGHI

#define TURN 4294967296.0F

/* Within a row, each work-item scans a "stretch" of this many neighbouring bins. The number is odd,
 * so that work-items meet different banks of the local memory. */
#define STRETCH (((BINS + GROUP - 1) / GROUP) | 1)

#if LOCAL_PATHS
#define PATH_SPACE local
#else
#define PATH_SPACE global
#endif

/* One row's scratch in find_paths. */
typedef struct {
    uint ramp[PITCH];   /* the steps along frequency, summed from bin 0 */
    int sources[PITCH]; /* path_t.source */
    /* First the half steps along frequency, then the keys of the paths from below, and then the
     * steps in time. */
    int keys[PITCH];
} path_scratch_t;

/* Half of the phase's step between two cells, in 2^-32 turns, from a `difference` of logs. It is
 * at most `limit` turns. */
INLINE uint half_step(int difference, float gain, float limit) {
    const float turns = gain * (float)difference;
    return (uint)(int)((turns < -limit ? -limit : turns > limit ? limit : turns) * TURN);
}

/* The best path into a bin from one side. A path comes from one `bin` of the row before, and
 * then runs along this row. Its `key` is the log of its weakest bin, and the best path has the
 * largest. */
typedef struct {
    int key, bin;
} best_t;

/* The better of the path so far and the one straight from bin n of the row before, whose log is
 * `before`. */
INLINE best_t enter_bin(best_t best, int n, int before) {
    const best_t next = {max(best.key, before), before >= best.key ? n : best.bin};
    return next;
}

/* What a stretch of bins does to a path that enters it. One whose key is above `bar` stays the best
 * throughout, and leaves with a key of at most `weakest`. Any other is replaced by `own`. */
typedef struct __attribute__((aligned(16))) {
    int bar, weakest;
    best_t own;
} effect_t;

/* The effect of one stretch and then the next. */
INLINE effect_t joined(effect_t first, effect_t second) {
    const bool own_passes = first.own.key > second.bar;
    const effect_t both = {
        .bar = first.weakest > second.bar ? max(first.bar, second.bar) : INT_MAX,
        .weakest = min(first.weakest, second.weakest),
        .own = {.key = own_passes ? min(first.own.key, second.weakest) : second.own.key,
                .bin = own_passes ? first.own.bin : second.own.bin}};
    return both;
}

INLINE effect_t effect_of_bin(int n, int before, int now) {
    const effect_t effect = {.bar = before, .weakest = now, .own = {min(before, now), n}};
    return effect;
}

/* What a stretch of bins does going up and going down, and what it adds to the ramp. */
typedef struct {
    effect_t up, down;
    uint rise;
} stretch_t;

typedef struct {
    effect_t up[GROUP], down[GROUP];
    uint rise[GROUP];
} scan_t;

/* Hillis and Steele's scan over the work-items' stretches. It returns `up` and `rise` for all the
 * bins below this work-item's stretch, and `down` for all those above it. */
INLINE stretch_t scan_stretches(stretch_t own, stretch_t empty, local scan_t *scan) {
    const int i = lane();
    for (int distance = 1; distance < GROUP; distance *= 2) {
        scan->up[i] = own.up;
        scan->down[i] = own.down;
        scan->rise[i] = own.rise;
        sync_group();
        if (i >= distance) {
            own.up = joined(scan->up[i - distance], own.up);
            own.rise += scan->rise[i - distance];
        }
        if (i + distance < GROUP)
            own.down = joined(scan->down[i + distance], own.down);
        sync_group();
    }
    scan->up[i] = own.up;
    scan->down[i] = own.down;
    scan->rise[i] = own.rise;
    sync_group();
    stretch_t beside = empty;
    if (i > 0) {
        beside.up = scan->up[i - 1];
        beside.rise = scan->rise[i - 1];
    }
    if (i + 1 < GROUP)
        beside.down = scan->down[i + 1];
    return beside;
}

/* The phase's step from bin n - 1 to bin n. */
INLINE uint step_up_to(PATH_SPACE const path_scratch_t *scratch, int n, uint rotation) {
    return (uint)scratch->keys[n - 1] + (uint)scratch->keys[n] + rotation;
}

KERNEL find_paths(global const row_t *restrict staged, global const logs_t *restrict logs,
                  global path_t *restrict paths, global path_scratch_t *UNSHARED all_scratch,
                  rp_cl_pghi gains) {
#if LOCAL_PATHS
    local path_scratch_t scratch[1];
#else
    global path_scratch_t *scratch = all_scratch + group_number();
#endif
    local scan_t scan;
    const int at = STAGED_MARGIN + group_number();
    const row_t row = staged[at];
    const bool wanted = !is_gap(row) && row.init == INIT_PGHI; /* else its paths are not used */
    const bool has_previous = wanted && row.frame > 0;
    const bool has_next = wanted && row.frame + 1 < row.frames;
    global const int *now = logs[at].of + LOGS_MARGIN;
    global const int *before = logs[at - has_previous].of + LOGS_MARGIN;
    global const int *after = logs[at + has_next].of + LOGS_MARGIN;
    const float gain = gains.frequency * (has_previous && has_next ? 1 : 2);
    const uint rotation = (uint)gains.rotation - (uint)(((ulong)row.shift << 32) / N_FFT);
    const int first = min(STRETCH * lane(), BINS);
    const int end = min(first + STRETCH, BINS);
    for (int n = lane(); n < BINS; n += GROUP)
        scratch->keys[n] = (int)half_step(after[n] - before[n], gain, gains.frequency_limit);
    sync_group();

    const effect_t no_effect = {.bar = INT_MIN, .weakest = INT_MAX, .own = {INT_MIN, 0}};
    stretch_t beside = {no_effect, no_effect, 0};
#if GROUP > 1
    stretch_t own = beside;
    for (int n = first; n < end; n++) {
        const effect_t effect = effect_of_bin(n, before[n], now[n]);
        own.up = joined(own.up, effect);
        own.down = joined(effect, own.down);
        own.rise += n > 0 ? step_up_to(scratch, n, rotation) : 0;
    }
    beside = scan_stretches(own, beside, &scan);
#endif
    uint ramp = beside.rise;
    if (lane() == 0)
        scratch->ramp[0] = 0;
    for (int n = max(first, 1); n < end; n++) {
        ramp += step_up_to(scratch, n, rotation);
        scratch->ramp[n] = ramp;
    }
    sync_group();

    best_t from_below = beside.up.own;
    for (int n = first; n < end; n++) {
        from_below = enter_bin(from_below, n, before[n]);
        scratch->keys[n] = from_below.key;
        scratch->sources[n] = from_below.bin;
        from_below.key = min(from_below.key, now[n]);
    }
    best_t from_above = beside.down.own;
    for (int n = end - 1; n >= first; n--) {
        from_above = enter_bin(from_above, n, before[n]);
        const bool below_is_better = scratch->keys[n] >= from_above.key;
        scratch->sources[n] = below_is_better ? scratch->sources[n] : from_above.bin;
        from_above.key = min(from_above.key, now[n]);
    }
    sync_group();

    /* The ramp is taken off at a path's source and added at its end, which leaves the steps along
     * frequency between the two. */
    for (int n = lane(); n < BINS; n += GROUP) {
        const uint in_time =
            half_step(before[n + 1] - before[n - 1], gains.time, gains.time_limit) +
            half_step(now[n + 1] - now[n - 1], gains.time, gains.time_limit);
        scratch->keys[n] = (int)(in_time - scratch->ramp[n]);
    }
    sync_group();
    global path_t *out = paths + group_number() * PITCH;
    for (int n = lane(); n < BINS; n += GROUP) {
        const int source = scratch->sources[n];
        out[n].turn = scratch->ramp[n] + (has_previous ? (uint)scratch->keys[source] : 0);
        out[n].source = has_previous ? (uint)source : NO_BIN;
    }
}

/* A path, extended back along those of the row that it starts from. */
INLINE path_t extended(path_t path, global const path_t *earlier) {
    if (path.source == NO_BIN)
        return path;
    const path_t rest = earlier[path.source];
    const path_t whole = {path.turn + rest.turn, rest.source};
    return whole;
}

INLINE void compose_row(global const path_t *UNSHARED earlier, global path_t *UNSHARED own) {
    NOT_VECTORISED
    for (int n = lane(); n < BINS; n += GROUP)
        own[n] = extended(own[n], earlier);
}

/* Rewrites the paths of each block's rows so that they start from the row before the block. */
KERNEL compose_paths(global path_t *paths, int count) {
    const int first = group_number() * PATH_BLOCK;
    for (int i = first + 1; i < min(first + PATH_BLOCK, count); i++) {
        compose_row(paths + (i - 1) * PITCH, paths + i * PITCH);
        sync_group();
    }
}

/* The angle at the end of a path, given those of the row that it starts from. */
INLINE uint angle_of(uint turn, uint source, global const uint *entering) {
    const uint from = entering[source == NO_BIN ? 0 : source];
    return turn + (source == NO_BIN ? 0 : from);
}

/* The path to bin n of the last row of block `last`, from the row before the block `first`. The
 * range has `count` rows. */
INLINE path_t through_blocks(global const path_t *paths, int count, int first, int last, int n) {
    path_t path = {0, n};
    for (int block = last; block >= first; block--)
        path = extended(path, paths + (min((block + 1) * PATH_BLOCK, count) - 1) * PITCH);
    return path;
}

/* Sets `tiers` to the paths through each tier. The first group also sets the angles that enter
 * block 0, which `carried` has from the range before. */
KERNEL join_blocks(global const path_t *restrict paths, int count, global path_t *restrict tiers,
                   global uint *restrict entering, global const uint *restrict carried) {
    const int first = group_number() * PATH_TIER;
    const int last = min(first + PATH_TIER - 1, (count - 1) / PATH_BLOCK);
    for (int n = lane(); n < BINS; n += GROUP) {
        tiers[group_number() * PITCH + n] = through_blocks(paths, count, first, last, n);
        if (group_number() == 0)
            entering[n] = carried[n];
    }
}

/* Finds the angles of the last row of each block. They enter the next block, or go to `carried` for
 * the next range. */
KERNEL carry_angles(global const path_t *restrict paths, int count,
                    global const path_t *restrict tiers, global uint *entering,
                    global uint *carried) {
    const int block = group_number();
    const int own_tier = block / PATH_TIER;
    const bool is_last = (block + 1) * PATH_BLOCK >= count;
    global uint *next = is_last ? carried : entering + (block + 1) * PITCH;
    for (int n = lane(); n < BINS; n += GROUP) {
        path_t path = through_blocks(paths, count, own_tier * PATH_TIER, block, n);
        for (int tier = own_tier - 1; tier >= 0; tier--)
            path = extended(path, tiers + tier * PITCH);
        next[n] = angle_of(path.turn, path.source, entering);
    }
}

#endif
