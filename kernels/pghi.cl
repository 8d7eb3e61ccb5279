/* PGHI as a parallel scan; host/start/pghi.c is the serial form, with the same sums.
 *
 * A path says that a bin's angle is `x` plus that of bin `y` of the row before; or for NO_BIN, just
 * `x`. Each row finds its paths from magnitudes alone. Paths compose within blocks of rows, one row
 * of angles is carried from block to block, and start_rows then adds the two. */
#if WITH_PGHI

#define NO_BIN UINT_MAX
#define TURN 4294967296.0F

/* Within a row, each work-item scans this many neighbouring bins, in its own copy of the state. It
 * is odd, so that work-items meet different banks of the local memory. */
#define RUN (((BINS + GROUP - 1) / GROUP) | 1)
#define RUN_START min(RUN *(LANE), BINS)
#define RUN_END min(RUN_START + RUN, BINS)

#if LOCAL_PATHS
#define PATH_SPACE local
#else
#define PATH_SPACE global
#endif

INLINE uint half_step(int difference, float gain, float limit) {
    const float turns = gain * (float)difference;
    return (uint)(int)((turns < -limit ? -limit : turns > limit ? limit : turns) * TURN);
}

/* The best path so far from one side: its weakest bin, and where it came from the row before. */
typedef struct {
    int key, bin;
} best_t;

INLINE best_t enter_bin(best_t best, int n, int before) {
    const best_t next = {max(best.key, before), before >= best.key ? n : best.bin};
    return next;
}

/* What a run does to a path from outside it. One whose key is above x passes, with its key held to
 * y. Any other ends as the run's own best path does, with the key z and the bin w. */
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

/* gains: rp_pghi_gains. `rotation` is the turn from bin to bin that the window's center gives. */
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
    const row_t row = staged[TASK + 1];
    global uint2 *out = paths + TASK * PITCH;
    const bool wanted = !is_gap(row) && row.init == INIT_PGHI; /* else its paths lead nowhere */
    const bool follows = wanted && row.frame > 0;
    const bool leads = wanted && row.frame + 1 < row.frames;
    global const int *now = LOGS(TASK);
    global const int *before = LOGS(TASK - follows);
    global const int *after = LOGS(TASK + leads);
    const float gain = gains.y * (follows && leads ? 1 : 2);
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
    EACH (n, BINS) /* the step in time, less the ramp that the path's end adds again */
        keys[n] = (int)(half_step(before[n + 1] - before[n - 1], gains.x, gains.z) +
                        half_step(now[n + 1] - now[n - 1], gains.x, gains.z) - ramp[n]);
    SYNC();
    global uint *words = (global uint *)out;
    EACH (n, BINS) {
        words[2 * n] = ramp[n] + (follows ? (uint)keys[sources[n]] : 0);
        words[2 * n + 1] = follows ? (uint)sources[n] : NO_BIN;
    }
}

INLINE void compose_row(global const ulong *APART earlier, global ulong *APART own) {
    EACH (n, BINS) {
        const uint2 path = as_uint2(own[n]);
        const uint2 rest = as_uint2(earlier[path.y == NO_BIN ? 0 : path.y]);
        own[n] = as_ulong(path.y == NO_BIN ? path : (uint2)(path.x + rest.x, rest.y));
    }
}

/* Makes the paths of a block's rows lead back to the row before the block. */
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

/* entering[block] = the angles of the row before it. `carried` takes them from range to range. */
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
