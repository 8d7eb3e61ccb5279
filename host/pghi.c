#include "pghi.h"

#include "fastmath.h"

#define TURN 4294967296.0F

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

rephase_status rp_pghi_create(const rp_geometry *g, rp_pghi *pghi) {
    const size_t pitch = rp_round_up(g->bins, 16) + 32;
    *pghi = (rp_pghi){.g = g, .memory = rp_alloc(9 * pitch, sizeof(float))};
    if (!pghi->memory)
        return RP_NO_MEMORY();
    float *floats = (float *)pghi->memory + 16;
    uint32_t *angles = (uint32_t *)pghi->memory + 4 * pitch + 16;
    pghi->before = floats;
    pghi->now = floats + pitch;
    pghi->after = floats + 2 * pitch;
    pghi->left_key = floats + 3 * pitch;
    pghi->angle = angles;
    pghi->advance = angles + pitch;
    pghi->ramp = angles + 2 * pitch;
    pghi->offset = angles + 3 * pitch;
    pghi->left_offset = angles + 4 * pitch;

    /* The phase's slopes are the log-magnitude's, crosswise. The gains are for half a step, from a
     * difference over two. No sound lies outside the window, or many bins from its frequency. */
    const double gamma = rp_fit_gaussian(g, &pghi->center);
    const double area = (double)g->hop * g->n_fft;
    pghi->center += g->offset;
    pghi->time_gain = (float)(log(2) / (8 * RP_PI) * area / gamma);
    pghi->frequency_gain = (float)(-log(2) / (8 * RP_PI) * gamma / area);
    pghi->time_limit = (float)fmin(2.0 * g->hop / g->win_length, 0.49);
    pghi->frequency_limit = (float)(0.24 * g->win_length / g->n_fft);
    return REPHASE_OK;
}

void rp_pghi_free(rp_pghi *pghi) {
    rp_free(pghi->memory);
    pghi->memory = NULL;
}

RP_WIDE static void take_logs(const rp_geometry *g, const float *magnitude, float *restrict logs) {
    const int bins = g->bins;
    for (int n = 0; n < bins; n++)
        logs[n] = rp_log2(fabsf(magnitude[n]) + 1e-20F);
    logs[-1] = logs[1];
    logs[bins] = logs[g->n_fft - bins];
}

/* ramp[n] = the angle gained from bin 0 to bin n, by the trapezoid rule. */
RP_WIDE static void integrate_along_frequency(const rp_pghi *p, int64_t frame, const float *before,
                                              const float *after, float gain) {
    const rp_geometry *g = p->g;
    const int bins = g->bins;
    const float limit = p->frequency_limit;
    const double delay = p->center + (double)(frame * g->hop % g->n_fft);
    const uint32_t rotation = (uint32_t)(int64_t)(-delay / g->n_fft * TURN);
    uint32_t *restrict halves = p->offset;
    uint32_t *restrict ramp = p->ramp;
    for (int n = 0; n < bins; n++) {
        const float turns = gain * (after[n] - before[n]);
        halves[n] = (uint32_t)(int32_t)(RP_CLAMP(turns, -limit, limit) * TURN);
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
    const float gain = p->time_gain;
    const float limit = p->time_limit;
    const float *now = p->now;
    const uint32_t *angle = p->angle;
    const uint32_t *ramp = p->ramp;
    uint32_t *restrict advance = p->advance;
    uint32_t *restrict offset = p->offset;
    for (int n = 0; n < bins; n++) {
        const float turns = gain * (now[n + 1] - now[n - 1]);
        const uint32_t half = (uint32_t)(int32_t)(RP_CLAMP(turns, -limit, limit) * TURN);
        offset[n] = angle[n] + advance[n] + half - ramp[n];
        advance[n] = half;
    }
}

/* The paper's heap gives each bin its angle along the path from the frame before whose weakest bin
 * is strongest. Within a frame such a path runs straight left or right, so two scans find it. */
static void choose_paths(const rp_pghi *p) {
    const int bins = p->g->bins;
    const float *before = p->before;
    const float *now = p->now;
    float key = -INFINITY;
    uint32_t offset = 0;
    for (int n = 0; n < bins; n++) {
        const uint32_t fresh = -(uint32_t)(before[n] >= key);
        offset ^= fresh & (offset ^ p->offset[n]);
        key = RP_MAX(key, before[n]);
        p->left_key[n] = key;
        p->left_offset[n] = offset;
        key = RP_MIN(key, now[n]);
    }
    key = -INFINITY;
    for (int n = bins - 1; n >= 0; n--) {
        const uint32_t fresh = -(uint32_t)(p->left_key[n] >= key);
        offset ^= fresh & (offset ^ p->left_offset[n]);
        key = RP_MAX(key, p->left_key[n]);
        p->angle[n] = offset + p->ramp[n];
        key = RP_MIN(key, now[n]);
    }
}

void rp_pghi_step(rp_pghi *pghi, int64_t frame, const float *magnitude, const float *next) {
    const rp_geometry *g = pghi->g;
    float *oldest = pghi->before;
    pghi->before = pghi->now;
    pghi->now = pghi->after;
    pghi->after = oldest;
    if (frame == 0 || !next)
        take_logs(g, magnitude, pghi->now);
    if (next)
        take_logs(g, next, pghi->after);
    integrate_along_frequency(pghi, frame, frame ? pghi->before : pghi->now,
                              next ? pghi->after : pghi->now,
                              pghi->frequency_gain * (frame && next ? 1.F : 2.F));
    integrate_along_time(pghi);
    if (frame == 0)
        memcpy(pghi->angle, pghi->ramp, g->bins * sizeof *pghi->angle);
    else
        choose_paths(pghi);
}
