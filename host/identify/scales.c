/* The scales come from a table of named ones, and for logs also from a grid of spans in dB that
 * may have been mapped to a range, as in a picture. The rarities are judgements, as in prior.c. */
#include "scales.h"

#include "features/level.h"

/* The texture tells the slope to within this factor. */
#define SPREAD 1.4
/* A score tells slopes apart that differ by this factor, so the grid is no finer. */
#define GRID 1.06
/* The dB in one natural log of a magnitude: 20 / ln 10. */
#define NEPER 8.685889638065037
/* The values fill at least this share of a range that they were mapped to. */
#define LEAST_FILL 0.4
/* The largest log1p of a magnitude lies between these. Below, it is as good as the magnitude. */
#define LEAST_LOG1P 0.5F
#define MOST_LOG1P 20.0F

/* Spans of decibels. */
enum { BASE_DB = 100, DB_STEP = 5, ROUND_DB = 20, MOST_ROUND_DB = 140, MOST_DB = 1000 };

enum {
    RANGE_RARITY = 3,       /* of 80 or 100 dB in a usual range */
    ROUND_SPAN_RARITY = 4,  /* these multiply it: for another multiple of ROUND_DB, */
    OTHER_SPAN_RARITY = 30, /* for any other span, */
    OWN_RANGE_RARITY = 150, /* and for a range that is just the values' extremes */
    LOG1P_RARITY = 3
};

/* Their slopes are per unit of the array's values if those are logs, and else per natural log
 * of them. */
static const rp_scale named[] = {
    {.scale = REPHASE_SCALE_MAGNITUDE, .exponent = 1, .slope = 1, .rarity = 1},
    {.scale = REPHASE_SCALE_POWER, .exponent = 1, .slope = 0.5, .rarity = 1},
    {.scale = REPHASE_SCALE_MAGNITUDE, .exponent = 0.5, .slope = 2, .rarity = 20},
    {.scale = REPHASE_SCALE_MAGNITUDE, .exponent = 0.3, .slope = 1 / 0.3, .rarity = 20},
    {.scale = REPHASE_SCALE_MAGNITUDE, .exponent = 0.25, .slope = 4, .rarity = 50},
    {.scale = REPHASE_SCALE_MAGNITUDE, .exponent = 0.6, .slope = 1 / 0.6, .rarity = 150},
    {.scale = REPHASE_SCALE_DB, .exponent = 1, .slope = 1 / NEPER, .rarity = 1},
    {.scale = REPHASE_SCALE_DB, .exponent = 0.5, .slope = 2 / NEPER, .rarity = 50},
    {.scale = REPHASE_SCALE_DB, .exponent = 2, .slope = 0.5 / NEPER, .rarity = 50},
    {.scale = REPHASE_SCALE_LN, .exponent = 1, .slope = 1, .rarity = 1},
    {.scale = REPHASE_SCALE_LN, .exponent = 2, .slope = 0.5, .rarity = 4},
    {.scale = REPHASE_SCALE_LOG10, .exponent = 1, .slope = 20 / NEPER, .rarity = 1},
    {.scale = REPHASE_SCALE_LOG10, .exponent = 2, .slope = 10 / NEPER, .rarity = 7},
};

/* The span that the caller has given, or else `db`. */
static double known_span_or(const rp_excerpt *excerpt, double db) {
    return rp_is_known(excerpt, "min_db") ? -excerpt->known->fields.encoding.min_db : db;
}

/* The slope of the base scale itself, as in `named`. */
static double base_slope(const rp_excerpt *excerpt) {
    const double width = (double)excerpt->most - excerpt->least;
    return excerpt->logarithmic ? known_span_or(excerpt, BASE_DB) / NEPER / width : 1;
}

/* Only decibels have a range, so a caller who gives one need not say that too. */
static void complete_known_scale(const rp_excerpt *excerpt, rp_text *text) {
    if (rp_is_known(excerpt, "range"))
        rp_add_choice(excerpt, text, "scale", REPHASE_SCALE_DB);
}

void rp_add_base_scale(const rp_excerpt *excerpt, rp_text *text) {
    complete_known_scale(excerpt, text);
    if (rp_scale_is_known(excerpt) || !excerpt->logarithmic)
        return;
    rp_add_choice(excerpt, text, "scale", REPHASE_SCALE_DB);
    rp_add_option(excerpt, text, "range", "%.9g,%.9g", excerpt->least, excerpt->most);
    rp_add_option(excerpt, text, "min_db", "%d", -BASE_DB);
}

/* Sets `range` to the first usual one that holds the values and is filled well by them, and
 * returns true. If there is none, it sets the values' own extremes. */
static bool find_range(const rp_excerpt *excerpt, double range[2]) {
    static const double ranges[][2] = {{0, 1}, {-1, 1}, {-4, 4}, {0, UINT8_MAX}, {0, UINT16_MAX}};
    for (size_t i = 0; i < sizeof ranges / sizeof *ranges; i++) {
        range[0] = ranges[i][0];
        range[1] = ranges[i][1];
        if (excerpt->least >= range[0] && excerpt->most <= range[1] &&
            excerpt->most - excerpt->least > LEAST_FILL * (range[1] - range[0]))
            return true;
    }
    range[0] = excerpt->least;
    range[1] = excerpt->most;
    return false;
}

static double span_rarity(int db) {
    if (db == 80 || db == 100) /* librosa's and Tacotron's */
        return 1;
    return db % ROUND_DB == 0 ? ROUND_SPAN_RARITY : OTHER_SPAN_RARITY;
}

/* Writes the scales of decibels in a range whose slope, as in `named`, is about `slope`, and
 * returns how many. Their spans lie at least GRID apart, but all the round ones are there. */
static int list_ranges(const rp_excerpt *excerpt, double slope, rp_scale *scales) {
    rp_scale scale = {.scale = REPHASE_SCALE_DB, .exponent = 1};
    const double rarity = RANGE_RARITY * (find_range(excerpt, scale.range) ? 1 : OWN_RANGE_RARITY);
    const double width = scale.range[1] - scale.range[0];
    const double estimated_db = slope * width * NEPER;
    if (rp_is_known(excerpt, "min_db")) {
        scale.min_db = -known_span_or(excerpt, 0);
        scale.slope = -scale.min_db / width / NEPER;
        scale.rarity = 1;
        *scales = scale;
        return 1;
    }
    int count = 0;
    int previous_db = 0;
    for (int db = 2 * DB_STEP; db <= fmin(estimated_db * SPREAD, MOST_DB); db += DB_STEP) {
        const bool is_round = db % ROUND_DB == 0 && db <= MOST_ROUND_DB;
        if (db >= estimated_db / SPREAD && (db >= previous_db * GRID || is_round)) {
            scale.min_db = -db;
            scale.slope = db / width / NEPER;
            scale.rarity = rarity * span_rarity(db);
            scales[count++] = scale;
            previous_db = db;
        }
    }
    return count;
}

int rp_list_scales(const rp_excerpt *excerpt, double slope, rp_scale *scales) {
    if (rp_scale_is_known(excerpt)) {
        scales[0] = (rp_scale){.slope = 1, .rarity = 1};
        return 1;
    }
    const double base = base_slope(excerpt);
    int count = 0;
    for (size_t i = 0; i < sizeof named / sizeof *named; i++) {
        const bool is_near = fabs(log(named[i].slope / base / slope)) < log(SPREAD);
        if (rp_is_log_scale(named[i].scale) == excerpt->logarithmic &&
            (is_near || named[i].rarity == 1))
            scales[count++] = named[i];
    }
    if (excerpt->logarithmic)
        count += list_ranges(excerpt, slope * base, scales + count);
    assert(count < RP_MOST_SCALES); /* SPREAD and GRID bound how many ranges there are */
    for (int i = 0; i < count; i++)
        scales[i].slope /= base;
    return count;
}

bool rp_may_be_log1p(const rp_excerpt *excerpt, rp_scale *scale) {
    *scale =
        (rp_scale){.scale = REPHASE_SCALE_LOG1P, .exponent = 1, .slope = 1, .rarity = LOG1P_RARITY};
    return !rp_scale_is_known(excerpt) && excerpt->least >= 0 && excerpt->most > LEAST_LOG1P &&
           excerpt->most < MOST_LOG1P;
}

void rp_add_scale(const rp_excerpt *excerpt, const rp_scale *scale, int length, rp_text *text) {
    complete_known_scale(excerpt, text);
    if (rp_scale_is_known(excerpt))
        return;
    rp_add_choice(excerpt, text, "scale", scale->scale);
    if (scale->exponent != 1)
        rp_add_option(excerpt, text, "exponent", "%g", scale->exponent);
    if (scale->min_db == 0)
        return;
    rp_add_option(excerpt, text, "range", "%.6g,%.6g", scale->range[0], scale->range[1]);
    rp_add_option(excerpt, text, "min_db", "%g", scale->min_db);
    rp_add_option(excerpt, text, "ref_db", "%.0f", rp_moderate_ref_db(length, 1));
}
