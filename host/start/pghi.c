/* The plain C form of PGHI, which the vector forms are held to. For each frame it sums the steps
 * along frequency, takes each bin's step in time, and then picks each bin's path by one scan up the
 * frame and one down. */
#include "pghi.h"

#include "base/fastmath.h"

#include <assert.h>

/* Logs are fixed-point integers, which compare quickly. A factor of 2 is this many units. */
#define OCTAVE 65536.0F

/* Added to each magnitude, so that silence has a logarithm. */
#define LEAST_MAGNITUDE 1e-20F

/* The search for the window's Gaussian: the range of gamma / win_length^2, and the factor by which
 * each iteration narrows it. */
#define LEAST_GAMMA 0.003
#define MOST_GAMMA 1.5
#define GOLDEN_SECTION 0.618
enum { FIT_ITERATIONS = 20, FIT_SAMPLES = 64 };

/* The two directions from which a path can reach a bin, as indices into the pairs in rp_pghi. */
enum { FROM_BELOW, FROM_ABOVE };

/* The int32_t's in the widest vector that a kernel may use. */
enum { MAX_LANES = 16 };

/* How well a Gaussian fits the window: the square of their product, on at most FIT_SAMPLES samples,
 * over the Gaussian's energy, which is proportional to sqrt(gamma). The largest score has the least
 * squared error. `log_gamma` is the log of gamma / win_length^2. */
static double score_gaussian(const rp_geometry *g, double center, double log_gamma) {
    const int stride = (g->win_length + FIT_SAMPLES - 1) / FIT_SAMPLES;
    const double gamma = exp(log_gamma) * g->win_length * g->win_length;
    double product = 0;
    for (int n = stride / 2; n < g->win_length; n += stride)
        product += g->analysis[n] * exp(-RP_PI * (n - center) * (n - center) / gamma);
    return product * product / sqrt(gamma);
}

/* The centre is that of the window's energy. The width comes from a golden-section search. */
double rp_fit_gaussian(const rp_geometry *g, double *center) {
    double energy = 0;
    double moment = 0;
    for (int n = 0; n < g->win_length; n++) {
        energy += g->analysis[n] * g->analysis[n];
        moment += g->analysis[n] * g->analysis[n] * n;
    }
    *center = moment / energy;
    double low = log(LEAST_GAMMA);
    double high = log(MOST_GAMMA);
    for (int iteration = 0; iteration < FIT_ITERATIONS; iteration++) {
        const double narrower = high - GOLDEN_SECTION * (high - low);
        const double wider = low + GOLDEN_SECTION * (high - low);
        if (score_gaussian(g, *center, narrower) > score_gaussian(g, *center, wider))
            high = wider;
        else
            low = narrower;
    }
    return exp((low + high) / 2) * g->win_length * g->win_length;
}

/* With s the natural log of the magnitude, m the frame and n the bin, the phase changes by
 *
 *      (hop n_fft / gamma) ds/dn                 radians from frame to frame, and by
 *     -(gamma / (hop n_fft)) ds/dm + rotation    from bin to bin.
 *
 * In the gains, ln 2 / OCTAVE converts the logs, and 8 pi is 2 pi for turns, times 2 for a
 * difference over two bins or frames, times 2 for half a step.
 *
 * Where the slopes are noise they can be huge, so the limits keep them plausible. A step in time
 * stands for a frequency within 4 / win_length cycles per sample of the bin's own, and a step in
 * frequency for a time within 0.48 win_length of the window's centre. Half steps must also stay
 * under half a turn, to fit an int32_t. */
rp_pghi_gains rp_pghi_gains_of(const rp_geometry *g) {
    double center;
    const double gamma = rp_fit_gaussian(g, &center);
    const double area = (double)g->hop * g->n_fft;
    return (rp_pghi_gains){.time = (float)(log(2) / (8 * RP_PI) * area / gamma / OCTAVE),
                           .frequency = (float)(-log(2) / (8 * RP_PI) * gamma / area / OCTAVE),
                           .time_limit = (float)fmin(2.0 * g->hop / g->win_length, 0.49),
                           .frequency_limit = (float)(0.24 * g->win_length / g->n_fft),
                           .center = center + g->offset};
}

/* Fills logs[-1 to bins]. The outer two are mirror images, so that every bin has two neighbours. */
RP_WIDE static void take_logs(const rp_geometry *g, const float *magnitude,
                              int32_t *restrict logs) {
    const int bins = g->bins;
    for (int n = 0; n < bins; n++)
        logs[n] = (int32_t)(OCTAVE * rp_log2(fabsf(magnitude[n]) + LEAST_MAGNITUDE));
    logs[-1] = logs[1];
    logs[bins] = logs[g->n_fft - bins];
}

/* The half step, as an angle, for a difference of logs. */
static inline uint32_t half_step(int32_t difference, float gain, float limit) {
    const float turns = gain * (float)difference;
    return (uint32_t)(int32_t)(RP_CLAMP(turns, -limit, limit) * RP_TURN);
}

/* Sets ramp[n] to the angle gained from bin 0 to bin n. It uses `offset` as scratch. */
static void integrate_along_frequency(const rp_pghi *p) {
    const int bins = p->g->bins;
    const int32_t *before = p->earlier;
    const int32_t *after = p->later;
    const float gain = p->slope;
    const float limit = p->gains.frequency_limit;
    const uint32_t rotation = p->rotation;
    uint32_t *restrict halves = p->offset;
    uint32_t *restrict ramp = p->ramp;
    /* Three loops, so that only the running sum is not vectorised. */
    for (int n = 0; n < bins; n++)
        halves[n] = half_step(after[n] - before[n], gain, limit);
    for (int n = 1; n < bins; n++)
        ramp[n] = halves[n - 1] + halves[n] + rotation;
    ramp[0] = 0;
    uint32_t sum = 0;
#pragma GCC unroll 4
    for (int n = 1; n < bins; n++) {
        sum += ramp[n];
        ramp[n] = sum;
    }
}

/* Sets `offset`, so that offset[n] + ramp[n] is the angle that bin n would get by a step from bin n
 * of the frame before. Then `advance` becomes this frame's. */
RP_WIDE static void integrate_along_time(const rp_pghi *p) {
    const int bins = p->g->bins;
    const float gain = p->gains.time;
    const float limit = p->gains.time_limit;
    const int32_t *now = p->now;
    const uint32_t *angle = p->angle;
    const uint32_t *ramp = p->ramp;
    uint32_t *restrict advance = p->advance;
    uint32_t *restrict offset = p->offset;
    for (int n = 0; n < bins; n++) {
        const uint32_t half = half_step(now[n + 1] - now[n - 1], gain, limit);
        offset[n] = angle[n] + advance[n] + half - ramp[n];
        advance[n] = half;
    }
}

/* Finds the best path to each bin from below, and the best from above. It stores their keys, and in
 * `taken` [bins][2] the element of `values` [bins] at the bin where each path enters this frame.
 *
 * A path's key is the log of the weakest bin that it has passed, starting with its bin in the frame
 * before. Each scan carries the best path so far. At bin n, a new path takes over if before[n] is
 * at least the carried key; and on leaving bin n, the key falls to now[n] if that is lower. */
static inline void scan_paths(const rp_pghi *p, const uint32_t *values, uint32_t *restrict taken) {
    const int last = p->g->bins - 1;
    const int32_t *before = p->before;
    const int32_t *now = p->now;
    int32_t *restrict keys = p->keys;
    int32_t key[2] = {INT32_MIN, INT32_MIN};
    uint32_t carried[2] = {0};
    /* Each scan is one long chain of dependent operations, so the two run in one loop. */
    for (ptrdiff_t i = 0; i <= last; i++)
        for (int side = FROM_BELOW; side <= FROM_ABOVE; side++) {
            const ptrdiff_t n = side == FROM_ABOVE ? last - i : i;
            /* If a new path takes over, carried = values[n]. This selects by a mask of all ones or
             * all zeros, because a branch here would be mispredicted half of the time. */
            const uint32_t takes_over = -(uint32_t)(before[n] >= key[side]);
            carried[side] ^= takes_over & (carried[side] ^ values[n]);
            key[side] = RP_MAX(key[side], before[n]);
            keys[2 * n + side] = key[side];
            taken[2 * n + side] = carried[side];
            key[side] = RP_MIN(key[side], now[n]);
        }
}

/* Of the pair that scan_paths left in `taken` for bin n, the one whose path has the higher key. */
static inline uint32_t better_of(const int32_t *keys, const uint32_t *taken, ptrdiff_t n) {
    const uint32_t from_below = taken[2 * n + FROM_BELOW];
    const uint32_t from_above = taken[2 * n + FROM_ABOVE];
    return keys[2 * n + FROM_BELOW] >= keys[2 * n + FROM_ABOVE] ? from_below : from_above;
}

static void take_better_paths(const rp_pghi *p) {
    const int bins = p->g->bins;
    const int32_t *keys = p->keys;
    const uint32_t *offsets = p->offsets;
    const uint32_t *ramp = p->ramp;
    uint32_t *restrict angle = p->angle;
    for (ptrdiff_t n = 0; n < bins; n++)
        angle[n] = ramp[n] + better_of(keys, offsets, n);
}

static void take_better_origins(const rp_pghi *p) {
    const int bins = p->g->bins;
    const int32_t *keys = p->keys;
    const uint32_t *origins = p->origins;
    uint32_t *restrict origin = p->origin;
    for (ptrdiff_t n = 0; n < bins; n++)
        origin[n] = better_of(keys, origins, n);
}

/* The plain rp_pghi_kernel. */
static void integrate(const rp_pghi *pghi) {
    integrate_along_frequency(pghi);
    integrate_along_time(pghi);
    scan_paths(pghi, pghi->offset, pghi->offsets);
    take_better_paths(pghi);
    if (pghi->relative) { /* the origins follow the same paths */
        scan_paths(pghi, pghi->origin, pghi->origins);
        take_better_origins(pghi);
    }
}

rephase_status rp_pghi_create(const rp_geometry *g, rp_pghi_gains gains, rp_pghi_kernel *kernel,
                              rp_pghi *pghi) {
    /* The arrays lie in rows of `pitch` words, with a vector of room on each side of the bins. An
     * array of pairs takes two rows. */
    enum { LOG_ROWS = 5, ANGLE_ROWS = 9 };
    const size_t pitch = rp_round_up(g->bins, MAX_LANES) + 2 * MAX_LANES;
    *pghi = (rp_pghi){.g = g,
                      .gains = gains,
                      .integrate = kernel,
                      .memory = rp_alloc((LOG_ROWS + ANGLE_ROWS) * pitch, sizeof(int32_t))};
    if (!kernel)
        pghi->integrate = integrate;
    if (!pghi->memory)
        return RP_NO_MEMORY();
    int32_t *logs = (int32_t *)pghi->memory + MAX_LANES;
    pghi->before = logs;
    pghi->now = logs + pitch;
    pghi->after = logs + 2 * pitch;
    pghi->keys = logs + 3 * pitch;
    uint32_t *angles = (uint32_t *)logs + LOG_ROWS * pitch;
    pghi->angle = angles;
    pghi->advance = angles + pitch;
    pghi->ramp = angles + 2 * pitch;
    pghi->offset = angles + 3 * pitch;
    pghi->offsets = angles + 4 * pitch;
    pghi->origin = angles + 6 * pitch;
    pghi->origins = angles + 7 * pitch;
    return REPHASE_OK;
}

void rp_pghi_free(rp_pghi *pghi) {
    rp_free(pghi->memory);
    pghi->memory = NULL;
}

/* Moves the three frames of logs on by one, and computes those that are new. */
static void advance_logs(rp_pghi *pghi, int64_t frame, const float *magnitude, const float *next) {
    int32_t *oldest = pghi->before;
    pghi->before = pghi->now;
    pghi->now = pghi->after;
    pghi->after = oldest;
    if (frame == 0 || !pghi->has_after)
        take_logs(pghi->g, magnitude, pghi->now);
    if (next)
        take_logs(pghi->g, next, pghi->after);
    pghi->has_after = next != NULL;
}

void rp_pghi_step(rp_pghi *pghi, int64_t frame, const float *magnitude, const float *next) {
    const rp_geometry *g = pghi->g;
    advance_logs(pghi, frame, magnitude, next);
    /* In a rotated frame, the window's centre lies this many samples from the origin of time. */
    const double delay = pghi->gains.center + (double)(frame * g->hop % g->n_fft);
    pghi->rotation = (uint32_t)(int64_t)(-delay / g->n_fft * RP_TURN);
    /* If a neighbouring frame is missing, the difference spans one hop and not two. */
    const bool has_both_neighbors = frame > 0 && next;
    pghi->earlier = frame > 0 ? pghi->before : pghi->now;
    pghi->later = next ? pghi->after : pghi->now;
    pghi->slope = pghi->gains.frequency * (has_both_neighbors ? 1.F : 2.F);
    if (frame > 0) {
        pghi->integrate(pghi);
        return;
    }
    /* Frame 0 has no frame before it, so its only path starts at bin 0, with an angle of 0. */
    integrate_along_frequency(pghi);
    integrate_along_time(pghi); /* only for `advance` */
    memcpy(pghi->angle, pghi->ramp, g->bins * sizeof *pghi->angle);
    pghi->relative = false;
}

void rp_pghi_resume(rp_pghi *pghi, const float *before, const float *magnitude,
                    const uint32_t *angles) {
    const int bins = pghi->g->bins;
    /* Leave the state as a step for the frame before would have left it. */
    take_logs(pghi->g, before, pghi->now);
    take_logs(pghi->g, magnitude, pghi->after);
    pghi->has_after = true;
    integrate_along_time(pghi); /* only for `advance` */
    pghi->relative = !angles;
    if (angles) {
        memcpy(pghi->angle, angles, bins * sizeof *angles);
        return;
    }
    for (int n = 0; n < bins; n++) {
        pghi->angle[n] = 0;
        pghi->origin[n] = n;
    }
}

void rp_pghi_resolve(int bins, const uint32_t *entering, const uint32_t *origins,
                     const uint32_t *angles, uint32_t *out) {
    assert(out != entering);
    for (int n = 0; n < bins; n++) {
        assert(origins[n] < (uint32_t)bins);
        out[n] = entering[origins[n]] + angles[n];
    }
}

RP_WIDE void rp_pghi_follow(rp_pghi *pghi, const float *magnitude, const float *bins) {
    if (magnitude) /* only for the frame's logs and `advance` */
        rp_pghi_step(pghi, 0, magnitude, NULL);
    const int count = pghi->g->bins;
    uint32_t *restrict angle = pghi->angle;
    for (ptrdiff_t n = 0; n < count; n++)
        angle[n] = rp_angle(bins[2 * n], bins[2 * n + 1]);
}
