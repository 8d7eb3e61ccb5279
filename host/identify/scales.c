#include "scales.h"

/* The texture tells the slope to within this factor, and a trial tells the steps of the grid. */
#define SPREAD 1.4
#define GRID 1.06
/* The natural logs that the base scale spans. */
#define BASE_SPAN 20.0
#define NEPER 8.685889638065037

bool rp_scale_is_known(const rp_excerpt *e) {
    return rp_is_known(e, "scale") || rp_is_known(e, "exponent") || rp_is_known(e, "affine") ||
           rp_is_known(e, "stats") || rp_is_known(e, "range");
}

static double base_slope(const rp_excerpt *e) {
    return e->logarithmic ? ((double)e->most - e->least) / BASE_SPAN : 1;
}

void rp_add_base_scale(const rp_excerpt *e, char *options) {
    if (rp_scale_is_known(e) || !e->logarithmic)
        return;
    rp_add_choice(e, options, "scale", REPHASE_SCALE_LN);
    rp_add_option(e, options, "affine", "%.9g,%.9g", base_slope(e), e->most);
}

/* The usual range that the values fill, else their own. */
static bool find_range(const rp_excerpt *e, double range[2]) {
    static const double ranges[][2] = {{0, 1}, {-1, 1}, {-4, 4}, {0, 255}, {0, 65535}};
    for (size_t i = 0; i < sizeof ranges / sizeof *ranges; i++)
        if (e->least >= ranges[i][0] && e->most <= ranges[i][1] &&
            e->most - e->least > 0.4 * (ranges[i][1] - ranges[i][0]))
            return memcpy(range, ranges[i], sizeof *ranges);
    range[0] = e->least;
    range[1] = e->most;
    return false;
}

/* Decibels that were mapped to a range. */
static int list_ranges(const rp_excerpt *e, double slope, rp_scale *scales) {
    rp_scale scale = {.scale = REPHASE_SCALE_DB, .exponent = 1};
    const bool is_usual = find_range(e, scale.range);
    const double width = scale.range[1] - scale.range[0];
    const double about = slope * width * NEPER;
    int count = 0;
    for (int db = 10, last = 0; db <= fmin(about * SPREAD, 1000); db += 5)
        if (db >= about / SPREAD && (db >= last * GRID || (db % 20 == 0 && db <= 140))) {
            scale.min_db = -(last = db);
            scale.slope = db / width / NEPER;
            scale.cost = (is_usual ? 1 : 6) + (db == 80 || db == 100 ? 0 : db % 20 ? 3.5 : 1.5);
            scales[count++] = scale;
        }
    return count;
}

int rp_list_scales(const rp_excerpt *e, double slope, rp_scale *scales) {
    static const rp_scale named[] = {{1, 0, REPHASE_SCALE_MAGNITUDE, 1, {0}, 0},
                                     {0.5, 0, REPHASE_SCALE_POWER, 1, {0}, 0},
                                     {2, 3, REPHASE_SCALE_MAGNITUDE, 0.5, {0}, 0},
                                     {1 / 0.3, 3, REPHASE_SCALE_MAGNITUDE, 0.3, {0}, 0},
                                     {4, 4, REPHASE_SCALE_MAGNITUDE, 0.25, {0}, 0},
                                     {1 / 0.6, 5, REPHASE_SCALE_MAGNITUDE, 0.6, {0}, 0},
                                     {1 / NEPER, 0, REPHASE_SCALE_DB, 1, {0}, 0},
                                     {2 / NEPER, 4, REPHASE_SCALE_DB, 0.5, {0}, 0},
                                     {0.5 / NEPER, 4, REPHASE_SCALE_DB, 2, {0}, 0},
                                     {1, 0, REPHASE_SCALE_LN, 1, {0}, 0},
                                     {0.5, 1.5, REPHASE_SCALE_LN, 2, {0}, 0},
                                     {20 / NEPER, 0.5, REPHASE_SCALE_LOG10, 1, {0}, 0},
                                     {10 / NEPER, 2, REPHASE_SCALE_LOG10, 2, {0}, 0}};
    const double base = base_slope(e);
    int count = 0;
    *scales = (rp_scale){.slope = 1};
    if (rp_scale_is_known(e))
        return 1;
    for (size_t i = 0; i < sizeof named / sizeof *named; i++)
        if ((named[i].scale > REPHASE_SCALE_POWER) == e->logarithmic &&
            (fabs(log(named[i].slope * base / slope)) < log(SPREAD) || named[i].cost <= 0.5))
            scales[count++] = named[i];
    if (e->logarithmic)
        count += list_ranges(e, slope / base, scales + count);
    for (int i = 0; i < count; i++)
        scales[i].slope *= base;
    return count;
}

void rp_add_scale(const rp_excerpt *e, const rp_scale *s, int length, char *options) {
    if (rp_scale_is_known(e))
        return;
    rp_add_choice(e, options, "scale", s->scale);
    if (s->exponent != 1)
        rp_add_option(e, options, "exponent", "%g", s->exponent);
    if (s->min_db == 0)
        return;
    rp_add_option(e, options, "range", "%.6g,%.6g", s->range[0], s->range[1]);
    rp_add_option(e, options, "min_db", "%g", s->min_db);
    rp_add_option(e, options, "ref_db", "%.0f", 20 * log10(length / 80.0)); /* a sine at -26 dB */
}
