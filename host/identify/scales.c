/* The scales come from a table of named ones, and for logs also from a grid of spans in dB that
 * may have been mapped to a range, as in a picture. */
#include "scales.h"

#include "features/level.h"

#include <assert.h>

/* The texture tells the slope to within this factor. */
#define SPREAD 1.4
/* A score tells slopes apart that differ by this factor, so the grid is no finer. */
#define GRID 1.06
/* For logs, the base scale maps the array's values to this many natural logs below 0. */
#define BASE_SPAN 20.0
/* The dB in one natural log of a magnitude: 20 / ln 10. */
#define NEPER 8.685889638065037

bool rp_scale_is_known(const rp_excerpt *excerpt) {
    return rp_is_known(excerpt, "scale") || rp_is_known(excerpt, "exponent") ||
           rp_is_known(excerpt, "affine") || rp_is_known(excerpt, "stats") ||
           rp_is_known(excerpt, "range");
}

/* For logs, the units of the array's values in one natural log of the base scale; else 1. */
static double base_slope(const rp_excerpt *excerpt) {
    return excerpt->logarithmic ? ((double)excerpt->most - excerpt->least) / BASE_SPAN : 1;
}

void rp_add_base_scale(const rp_excerpt *excerpt, char *options) {
    if (rp_scale_is_known(excerpt) || !excerpt->logarithmic)
        return;
    rp_add_choice(excerpt, options, "scale", REPHASE_SCALE_LN);
    rp_add_option(excerpt, options, "affine", "%.9g,%.9g", base_slope(excerpt), excerpt->most);
}

/* Sets `range` to the first usual one that holds the values and is filled well by them, and
 * returns true. If there is none, it sets the values' own extremes. */
static bool find_range(const rp_excerpt *excerpt, double range[2]) {
    static const double ranges[][2] = {{0, 1}, {-1, 1}, {-4, 4}, {0, 255}, {0, 65535}};
    for (size_t i = 0; i < sizeof ranges / sizeof *ranges; i++) {
        range[0] = ranges[i][0];
        range[1] = ranges[i][1];
        if (excerpt->least >= range[0] && excerpt->most <= range[1] &&
            excerpt->most - excerpt->least > 0.4 * (range[1] - range[0]))
            return true;
    }
    range[0] = excerpt->least;
    range[1] = excerpt->most;
    return false;
}

/* The cost of mapping that many dB to a range. */
static double span_cost(int db) {
    if (db == 80 || db == 100)
        return 0;
    return db % 20 == 0 ? 1.5 : 3.5;
}

/* Writes the scales of decibels in a range whose slope is about `slope`, and returns how many.
 * Here slopes are per unit of the array's values. The spans are multiples of 5 dB that lie at
 * least GRID apart, and all the usual multiples of 20. */
static int list_ranges(const rp_excerpt *excerpt, double slope, rp_scale *scales) {
    rp_scale scale = {.scale = REPHASE_SCALE_DB, .exponent = 1};
    const bool is_usual_range = find_range(excerpt, scale.range);
    const double width = scale.range[1] - scale.range[0];
    const double estimated_db = slope * width * NEPER;
    int count = 0;
    int previous_db = 0;
    for (int db = 10; db <= fmin(estimated_db * SPREAD, 1000); db += 5) {
        const bool is_usual_span = db % 20 == 0 && db <= 140;
        if (db >= estimated_db / SPREAD && (db >= previous_db * GRID || is_usual_span)) {
            scale.min_db = -db;
            scale.slope = db / width / NEPER;
            scale.cost = (is_usual_range ? 1 : 6) + span_cost(db);
            scales[count++] = scale;
            previous_db = db;
        }
    }
    return count;
}

/* Their slopes are per unit of the array's values if those are logs, and else per natural log
 * of them. */
static const rp_scale named[] = {
    {.scale = REPHASE_SCALE_MAGNITUDE, .exponent = 1, .slope = 1, .cost = 0},
    {.scale = REPHASE_SCALE_POWER, .exponent = 1, .slope = 0.5, .cost = 0},
    {.scale = REPHASE_SCALE_MAGNITUDE, .exponent = 0.5, .slope = 2, .cost = 3},
    {.scale = REPHASE_SCALE_MAGNITUDE, .exponent = 0.3, .slope = 1 / 0.3, .cost = 3},
    {.scale = REPHASE_SCALE_MAGNITUDE, .exponent = 0.25, .slope = 4, .cost = 4},
    {.scale = REPHASE_SCALE_MAGNITUDE, .exponent = 0.6, .slope = 1 / 0.6, .cost = 5},
    {.scale = REPHASE_SCALE_DB, .exponent = 1, .slope = 1 / NEPER, .cost = 0},
    {.scale = REPHASE_SCALE_DB, .exponent = 0.5, .slope = 2 / NEPER, .cost = 4},
    {.scale = REPHASE_SCALE_DB, .exponent = 2, .slope = 0.5 / NEPER, .cost = 4},
    {.scale = REPHASE_SCALE_LN, .exponent = 1, .slope = 1, .cost = 0},
    {.scale = REPHASE_SCALE_LN, .exponent = 2, .slope = 0.5, .cost = 1.5},
    {.scale = REPHASE_SCALE_LOG10, .exponent = 1, .slope = 20 / NEPER, .cost = 0.5},
    {.scale = REPHASE_SCALE_LOG10, .exponent = 2, .slope = 10 / NEPER, .cost = 2},
};

int rp_list_scales(const rp_excerpt *excerpt, double slope, rp_scale *scales) {
    if (rp_scale_is_known(excerpt)) {
        scales[0] = (rp_scale){.slope = 1};
        return 1;
    }
    const double base = base_slope(excerpt);
    int count = 0;
    for (size_t i = 0; i < sizeof named / sizeof *named; i++) {
        const bool is_near = fabs(log(named[i].slope * base / slope)) < log(SPREAD);
        const bool is_usual = named[i].cost <= 0.5;
        if (rp_is_log_scale(named[i].scale) == excerpt->logarithmic && (is_near || is_usual))
            scales[count++] = named[i];
    }
    if (excerpt->logarithmic)
        count += list_ranges(excerpt, slope / base, scales + count);
    assert(count <= RP_MOST_SCALES); /* SPREAD and GRID bound how many ranges there are */
    for (int i = 0; i < count; i++)
        scales[i].slope *= base;
    return count;
}

void rp_add_scale(const rp_excerpt *excerpt, const rp_scale *scale, int length, char *options) {
    if (rp_scale_is_known(excerpt))
        return;
    rp_add_choice(excerpt, options, "scale", scale->scale);
    if (scale->exponent != 1)
        rp_add_option(excerpt, options, "exponent", "%g", scale->exponent);
    if (scale->min_db == 0)
        return;
    rp_add_option(excerpt, options, "range", "%.6g,%.6g", scale->range[0], scale->range[1]);
    rp_add_option(excerpt, options, "min_db", "%g", scale->min_db);
    rp_add_option(excerpt, options, "ref_db", "%.0f", rp_moderate_ref_db(length, 1));
}
