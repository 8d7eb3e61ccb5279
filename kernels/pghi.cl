/* The starting phase by phase-gradient heap integration (PGHI), as a parallel scan.
 * host/start/pghi.c is the serial form, with the same sums.
 *
 * Each bin has a path, a uint2. It says that the bin's angle is `x` plus the angle of bin `y` in
 * the row before; or if `y` is NO_BIN, just `x`. Angles are in 2^-32 turns, so sums are exact in
 * any order.
 *
 *   1. find_paths finds each row's paths, from magnitudes alone.
 *   2. compose_paths joins them within each block of PATH_BLOCK rows.
 *   3. carry_angles takes one row of angles from block to block.
 *   4. start_rows (start.cl) adds each path to the angles that enter its block. */
#if WITH_PGHI

#define NO_BIN UINT_MAX
#define TURN 4294967296.0F

/* Within a row, each work-item scans a "run" of this many neighbouring bins. The number is odd,
 * so that work-items meet different banks of the local memory. */
#define RUN (((BINS + GROUP - 1) / GROUP) | 1)
#define RUN_START min(RUN *(LANE), BINS)
#define RUN_END min(RUN_START + RUN, BINS)

#if LOCAL_PATHS
#define PATH_SPACE local
#else
#define PATH_SPACE global
#endif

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

/* What this work-item's run does to a path that enters it, going up (`step` 1) or down (-1). A
 * path whose key is above x stays the best throughout, and leaves with a key of at most y. Any
 * other is replaced by the run's own best path, which leaves with the key z and the bin w. */
INLINE int4 effect_of_run(global const int *before, global const int *now, int step) {
    best_t own = {INT_MIN, 0};
    int bar = INT_MIN;
    int weakest = INT_MAX;
    for (int i = 0; i < RUN_END - RUN_START; i++) {
        const int n = step > 0 ? RUN_START + i : RUN_END - 1 - i;
        bar = before[n] >= weakest ? INT_MAX : max(bar, before[n]);
        weakest = min(weakest, now[n]);
        own = enter_bin(own, n, before[n]);
        own.key = min(own.key, now[n]);
    }
    return (int4)(bar, weakest, own.key, own.bin);
}

INLINE best_t after_run(best_t best, int4 effect) {
    const bool passes = best.key > effect.x;
    const best_t next = {passes ? min(best.key, effect.y) : effect.z, passes ? best.bin : effect.w};
    return next;
}

/* A group finds one row's paths. `gains` is rp_pghi_gains, and `rotation` is the turn from bin
 * to bin that the window's center gives. `ramp` sums the steps along frequency from bin 0, and
 * `sources` has each bin's `y`. `keys` holds first the half steps along frequency, then the keys
 * of the paths from the left, and then the steps in time. */
KERNEL find_paths(global const row_t *restrict staged, global const int *restrict logs,
                  global uint2 *restrict paths, global int *restrict scratch, float4 gains,
                  uint rotation) {
#if LOCAL_PATHS
    local int arrays[3 * PITCH];
#else
    global int *arrays = scratch + TASK * 3 * PITCH;
#endif
    local int4 effects[2][GROUP];
    local uint totals[GROUP];
    PATH_SPACE uint *restrict ramp = (PATH_SPACE uint *)arrays;
    PATH_SPACE int *restrict keys = arrays + PITCH;
    PATH_SPACE int *restrict sources = arrays + 2 * PITCH;
    const row_t row = staged[TASK + STAGED_MARGIN];
    global uint2 *out = paths + TASK * PITCH;
    const bool wanted = !is_gap(row) && row.init == INIT_PGHI; /* else its paths are not used */
    const bool has_previous = wanted && row.frame > 0;
    const bool has_next = wanted && row.frame + 1 < row.frames;
    global const int *now = LOGS(TASK);
    global const int *before = LOGS(TASK - has_previous);
    global const int *after = LOGS(TASK + has_next);
    const float gain = gains.y * (has_previous && has_next ? 1 : 2);
    rotation -= (uint)(((ulong)row.shift << 32) / N_FFT);
    EACH (n, BINS)
        keys[n] = (int)half_step(after[n] - before[n], gain, gains.w);
    SYNC();

    uint sum = 0;
    best_t left = {INT_MIN, 0};
    best_t right = left;
#if GROUP > 1
    for (int n = max(RUN_START, 1); n < RUN_END; n++)
        sum += (uint)keys[n - 1] + (uint)keys[n] + rotation;
    totals[LANE] = sum;
    effects[0][LANE] = effect_of_run(before, now, 1);
    effects[1][LANE] = effect_of_run(before, now, -1);
    SYNC();
    sum = 0;
    for (int other = 0; other < LANE; other++) {
        sum += totals[other];
        left = after_run(left, effects[0][other]);
    }
    for (int other = (BINS - 1) / RUN; other > LANE; other--)
        right = after_run(right, effects[1][other]);
#endif
    if (LANE == 0)
        ramp[0] = 0;
    for (int n = max(RUN_START, 1); n < RUN_END; n++)
        ramp[n] = sum += (uint)keys[n - 1] + (uint)keys[n] + rotation;
    SYNC();

    for (int n = RUN_START; n < RUN_END; n++) {
        left = enter_bin(left, n, before[n]);
        keys[n] = left.key;
        sources[n] = left.bin;
        left.key = min(left.key, now[n]);
    }
    for (int n = RUN_END - 1; n >= RUN_START; n--) {
        right = enter_bin(right, n, before[n]);
        sources[n] = keys[n] >= right.key ? sources[n] : right.bin;
        right.key = min(right.key, now[n]);
    }
    SYNC();
    EACH (n,
          BINS) /* less the ramp here, so that adding it at a path's end gives the steps between */
        keys[n] = (int)(half_step(before[n + 1] - before[n - 1], gains.x, gains.z) +
                        half_step(now[n + 1] - now[n - 1], gains.x, gains.z) - ramp[n]);
    SYNC();
    global uint *words = (global uint *)out;
    EACH (n, BINS) {
        words[2 * n] = ramp[n] + (has_previous ? (uint)keys[sources[n]] : 0);
        words[2 * n + 1] = has_previous ? (uint)sources[n] : NO_BIN;
    }
}

INLINE void compose_row(global const ulong *APART earlier, global ulong *APART own) {
    EACH (n, BINS) {
        const uint2 path = as_uint2(own[n]);
        const uint2 rest = as_uint2(earlier[path.y == NO_BIN ? 0 : path.y]);
        own[n] = as_ulong(path.y == NO_BIN ? path : (uint2)(path.x + rest.x, rest.y));
    }
}

/* Rewrites the paths of each block's rows so that they start from the row before the block. */
KERNEL compose_paths(global ulong *paths, int count) {
    for (int i = TASK * PATH_BLOCK + 1; i < min((TASK + 1) * PATH_BLOCK, count); i++) {
        compose_row(paths + (i - 1) * PITCH, paths + i * PITCH);
        SYNC();
    }
}

INLINE uint angle_of(global const uint2 *path, global const uint *entering) {
    global const uint *words = (global const uint *)path;
    const uint from = entering[words[1] == NO_BIN ? 0 : words[1]];
    return words[0] + (words[1] == NO_BIN ? 0 : from);
}

/* One group sets entering[block] to the angles of the row before each block. `carried` has those
 * of the row before the range, and is left with those of its last row. */
KERNEL carry_angles(global const uint2 *paths, int count, global uint *entering,
                    global uint *carried) {
    const int blocks = (count + PATH_BLOCK - 1) / PATH_BLOCK;
    EACH (n, BINS)
        entering[n] = carried[n];
    for (int block = 0; block < blocks; block++) {
        global const uint2 *last = paths + (min((block + 1) * PATH_BLOCK, count) - 1) * PITCH;
        global uint *next = block + 1 < blocks ? entering + (block + 1) * PITCH : carried;
        SYNC();
        EACH (n, BINS)
            next[n] = angle_of(last + n, entering + block * PITCH);
    }
}

#endif
