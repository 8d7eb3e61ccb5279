#include "pghi.h"

#include "base/fastmath.h"

#define OCTAVE 65536.0F /* logs are integers, whose comparisons are quick */

/* Least squares, by a golden-section search for the best correlation. */
double rp_fit_gaussian(const rp_geometry *g, double *center) {
    double energy = 0;
    double moment = 0;
    for (int n = 0; n < g->win_length; n++) {
        energy += g->analysis[n] * g->analysis[n];
        moment += g->analysis[n] * g->analysis[n] * n;
    }
    *center = moment / energy;
    const int stride = (g->win_length + 63) / 64;
    double low = log(0.003);
    double high = log(1.5);
    for (int round = 0; round < 20; round++) {
        const double probes[2] = {high - 0.618 * (high - low), low + 0.618 * (high - low)};
        double fits[2];
        for (int i = 0; i < 2; i++) {
            const double gamma = exp(probes[i]) * g->win_length * g->win_length;
            double product = 0;
            for (int n = stride / 2; n < g->win_length; n += stride)
                product += g->analysis[n] * exp(-RP_PI * (n - *center) * (n - *center) / gamma);
            fits[i] = product * product / sqrt(gamma);
        }
        if (fits[0] > fits[1])
            high = probes[1];
        else
            low = probes[0];
    }
    return exp((low + high) / 2) * g->win_length * g->win_length;
}

/* The phase's slopes are the log-magnitude's, crosswise. The gains are for half a step, from a
 * difference over two. No sound lies outside the window, or many bins from its frequency. */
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

RP_WIDE static void take_logs(const rp_geometry *g, const float *magnitude,
                              int32_t *restrict logs) {
    const int bins = g->bins;
    for (int n = 0; n < bins; n++)
        logs[n] = (int32_t)(OCTAVE * rp_log2(fabsf(magnitude[n]) + 1e-20F));
    logs[-1] = logs[1];
    logs[bins] = logs[g->n_fft - bins];
}

/* ramp[n] = the angle gained from bin 0 to bin n, by the trapezoid rule. */
static void integrate_along_frequency(const rp_pghi *p) {
    const int bins = p->g->bins;
    const int32_t *before = p->earlier;
    const int32_t *after = p->later;
    const float gain = p->slope;
    const float limit = p->gains.frequency_limit;
    const uint32_t rotation = p->rotation;
    uint32_t *restrict halves = p->offset;
    uint32_t *restrict ramp = p->ramp;
    for (int n = 0; n < bins; n++) {
        const float turns = gain * (float)(after[n] - before[n]);
        halves[n] = (uint32_t)(int32_t)(RP_CLAMP(turns, -limit, limit) * RP_TURN);
    }
    for (int n = 1; n < bins; n++)
        ramp[n] = halves[n - 1] + halves[n] + rotation;
    uint32_t sum = ramp[0] = 0;
#pragma GCC unroll 4
    for (int n = 1; n < bins; n++)
        ramp[n] = sum += ramp[n];
}

/* offset[n] + ramp[n] = the angle that bin n would take from the frame before. */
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
        const float turns = gain * (float)(now[n + 1] - now[n - 1]);
        const uint32_t half = (uint32_t)(int32_t)(RP_CLAMP(turns, -limit, limit) * RP_TURN);
        offset[n] = angle[n] + advance[n] + half - ramp[n];
        advance[n] = half;
    }
}

/* The paper's heap gives each bin its angle along the path from the frame before whose weakest bin
 * is strongest. Within a frame such a path runs straight left or right, so two scans find it. */
static inline void scan_paths(const rp_pghi *p, const uint32_t *offset,
                              uint32_t *restrict offsets) {
    const int last = p->g->bins - 1;
    const int32_t *before = p->before;
    const int32_t *now = p->now;
    int32_t *restrict keys = p->keys;
    int32_t key[2] = {INT32_MIN, INT32_MIN};
    uint32_t carried[2] = {0};
    for (ptrdiff_t i = 0; i <= last; i++)
        for (int side = 0; side < 2; side++) { /* together, to hide each other's latency */
            const ptrdiff_t n = side ? last - i : i;
            const uint32_t fresh =
                -(uint32_t)(before[n] >= key[side]); /* a branch is a coin toss */
            carried[side] ^= fresh & (carried[side] ^ offset[n]);
            key[side] = RP_MAX(key[side], before[n]);
            keys[2 * n + side] = key[side];
            offsets[2 * n + side] = carried[side];
            key[side] = RP_MIN(key[side], now[n]);
        }
}

static void take_better_paths(const rp_pghi *p) {
    const int bins = p->g->bins;
    const int32_t *keys = p->keys;
    const uint32_t *offsets = p->offsets;
    const uint32_t *ramp = p->ramp;
    uint32_t *restrict angle = p->angle;
    for (ptrdiff_t n = 0; n < bins; n++) {
        const uint32_t left = offsets[2 * n];
        const uint32_t right = offsets[2 * n + 1];
        angle[n] = ramp[n] + (keys[2 * n] >= keys[2 * n + 1] ? left : right);
    }
}

static void take_better_origins(const rp_pghi *p) {
    const int bins = p->g->bins;
    const int32_t *keys = p->keys;
    const uint32_t *origins = p->origins;
    uint32_t *restrict origin = p->origin;
    for (ptrdiff_t n = 0; n < bins; n++) {
        const uint32_t left = origins[2 * n];
        const uint32_t right = origins[2 * n + 1];
        origin[n] = keys[2 * n] >= keys[2 * n + 1] ? left : right;
    }
}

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
    const size_t pitch = rp_round_up(g->bins, 16) + 32;
    *pghi = (rp_pghi){.g = g,
                      .gains = gains,
                      .integrate = kernel ? kernel : integrate,
                      .memory = rp_alloc(14 * pitch, sizeof(int32_t))};
    if (!pghi->memory)
        return RP_NO_MEMORY();
    int32_t *logs = (int32_t *)pghi->memory + 16;
    uint32_t *angles = (uint32_t *)logs + 5 * pitch;
    pghi->before = logs;
    pghi->now = logs + pitch;
    pghi->after = logs + 2 * pitch;
    pghi->keys = logs + 3 * pitch;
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

void rp_pghi_step(rp_pghi *pghi, int64_t frame, const float *magnitude, const float *next) {
    const rp_geometry *g = pghi->g;
    int32_t *oldest = pghi->before;
    pghi->before = pghi->now;
    pghi->now = pghi->after;
    pghi->after = oldest;
    if (frame == 0 || !next)
        take_logs(g, magnitude, pghi->now);
    if (next)
        take_logs(g, next, pghi->after);
    const double delay = pghi->gains.center + (double)(frame * g->hop % g->n_fft);
    pghi->rotation = (uint32_t)(int64_t)(-delay / g->n_fft * RP_TURN);
    pghi->earlier = frame ? pghi->before : pghi->now;
    pghi->later = next ? pghi->after : pghi->now;
    pghi->slope = pghi->gains.frequency * (frame && next ? 1.F : 2.F);
    if (frame > 0) {
        pghi->integrate(pghi);
        return;
    }
    integrate_along_frequency(pghi);
    integrate_along_time(pghi);
    memcpy(pghi->angle, pghi->ramp, g->bins * sizeof *pghi->angle);
    pghi->relative = false;
}

void rp_pghi_resume(rp_pghi *pghi, const float *before, const float *magnitude,
                    const uint32_t *angles) {
    const int bins = pghi->g->bins;
    take_logs(pghi->g, before, pghi->now);
    take_logs(pghi->g, magnitude, pghi->after);
    integrate_along_time(pghi); /* for its `advance` */
    pghi->relative = !angles;
    if (angles)
        memcpy(pghi->angle, angles, bins * sizeof *angles);
    for (int n = 0; !angles && n < bins; n++) {
        pghi->angle[n] = 0;
        pghi->origin[n] = n;
    }
}

void rp_pghi_resolve(int bins, const uint32_t *entering, const uint32_t *origins,
                     const uint32_t *angles, uint32_t *out) {
    for (int n = 0; n < bins; n++)
        out[n] = entering[origins[n]] + angles[n];
}

RP_WIDE void rp_pghi_follow(rp_pghi *pghi, const float *magnitude, const float *bins) {
    if (magnitude)
        rp_pghi_step(pghi, 0, magnitude, NULL);
    const int count = pghi->g->bins;
    uint32_t *restrict angle = pghi->angle;
    for (ptrdiff_t n = 0; n < count; n++)
        angle[n] = rp_angle(bins[2 * n], bins[2 * n + 1]);
}
