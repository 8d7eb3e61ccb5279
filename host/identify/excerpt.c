/* The scale is not known yet, so these statistics are meant to work for magnitudes, powers and
 * logs alike. */
#include "excerpt.h"

#include "logs.h"

enum {
    MOST_CELLS = 1 << 19, /* in an excerpt, unless that would leave fewer than ENOUGH_FRAMES */
    ENOUGH_FRAMES = 64,
    LOUDNESS_STEP = 4 /* loudness is judged on one in this many frames and rows */
};

static float value_at(const float *values, const int64_t shape[2], bool frames_first, int64_t frame,
                      int64_t row) {
    return values[frames_first ? frame * shape[1] + row : row * shape[1] + frame];
}

/* The first frame of the loudest stretch of `wanted` frames, among stretches that overlap by
 * half. It assumes only that a larger value is louder. The cube root keeps a few peaks from
 * deciding. */
static int64_t find_loud_frames(const float *values, const int64_t shape[2], bool frames_first,
                                int wanted) {
    const int64_t frames = rp_frames_in(shape, frames_first);
    const int64_t rows = rp_rows_in(shape, frames_first);
    int64_t best = 0;
    double loudest = -INFINITY;
    for (int64_t first = 0; first + wanted <= frames; first += wanted / 2) {
        double sum = 0;
        for (int64_t m = first; m < first + wanted; m += LOUDNESS_STEP)
            for (int64_t row = 0; row < rows; row += LOUDNESS_STEP) {
                const float value = value_at(values, shape, frames_first, m, row);
                sum += isfinite(value) ? cbrtf(value) : -10;
            }
        if (sum > loudest) {
            best = first;
            loudest = sum;
        }
    }
    return best;
}

/* A least-squares line's slope, as a fraction, since its denominator is 0 for fewer than two
 * points. */
typedef struct line_slope {
    double rise, run;
} line_slope;

/* Fits the log of each tile's RMS difference to the log of its mean value. */
static line_slope fit_differences_to_levels(const rp_tile *tiles, int count) {
    double sum_x = 0;
    double sum_y = 0;
    double sum_xx = 0;
    double sum_xy = 0;
    for (int i = 0; i < count; i++) {
        const double x = log(tiles[i].level + 1e-30);
        const double y = tiles[i].texture.size;
        sum_x += x;
        sum_y += y;
        sum_xx += x * x;
        sum_xy += x * y;
    }
    return (line_slope){.rise = count * sum_xy - sum_x * sum_y,
                        .run = count * sum_xx - sum_x * sum_x};
}

/* Whether the values above the least lie, on average, so low in their range that they cannot be
 * logs. Few magnitudes come near the largest. */
static bool is_mostly_low(const rp_excerpt *excerpt) {
    double heights = 0;
    double ranges = 0;
    for (ptrdiff_t i = 0; i < (ptrdiff_t)excerpt->frames * excerpt->rows; i++)
        if (excerpt->values[i] > excerpt->least) {
            heights += excerpt->values[i] - excerpt->least;
            ranges += excerpt->most - excerpt->least;
        }
    return !(heights > 0.06 * ranges);
}

/* Sets `logarithmic`. Negative values are logs, and values that are mostly low are not. That
 * leaves logs with an offset, and compressed magnitudes. The differences between neighbouring
 * cells tell these apart: for any power of the magnitudes they are in proportion to the level,
 * which is a slope of 1 between the logs of the two, and for logs they do not grow with it. */
static rephase_status find_whether_logarithmic(rp_excerpt *excerpt) {
    excerpt->logarithmic = excerpt->least < 0;
    if (excerpt->logarithmic || is_mostly_low(excerpt))
        return REPHASE_OK;
    rp_logs roots; /* measured as logs are, but they are fourth roots */
    const rephase_status status = rp_logs_create(excerpt->frames, excerpt->rows, &roots);
    if (status == REPHASE_OK) {
        for (ptrdiff_t i = 0; i < (ptrdiff_t)excerpt->frames * excerpt->rows; i++)
            roots.values[i] = sqrtf(sqrtf(fmaxf(excerpt->values[i], 0) / excerpt->most));
        rp_measure_logs(&roots, 1, 1, RP_TILE_BANDS);
        const line_slope slope = fit_differences_to_levels(roots.tiles, roots.tile_count);
        excerpt->logarithmic = slope.rise < 0.3 * slope.run;
    }
    rp_logs_free(&roots);
    return status;
}

/* A cell as a log of some base, which is 0 for the array's largest value. */
static double level_at(const rp_excerpt *excerpt, ptrdiff_t frame, ptrdiff_t row) {
    const float value = fmaxf(excerpt->values[frame * excerpt->rows + row], excerpt->least);
    return excerpt->logarithmic ? (value - excerpt->most) / ((double)excerpt->most - excerpt->least)
                                : logf(value / excerpt->most + 1e-12F);
}

/* Means over the frames of one row's levels. */
typedef struct row_means {
    double level, square;
    double lagged; /* of the product with the frame before; the last frame comes before the first */
} row_means;

static row_means average_row(const rp_excerpt *excerpt, int row) {
    row_means means = {0};
    double before = level_at(excerpt, excerpt->frames - 1, row);
    for (ptrdiff_t m = 0; m < excerpt->frames; m++) {
        const double level = level_at(excerpt, m, row);
        means.level += level / excerpt->frames;
        means.square += level * level / excerpt->frames;
        means.lagged += level * before / excerpt->frames;
        before = level;
    }
    return means;
}

/* Sets `tilt` and `persists`. */
static void find_correlations(rp_excerpt *excerpt) {
    /* Along time, summed over the rows. */
    double variance = 0;
    double lagged_covariance = 0;
    /* Of the rows' mean levels, across the rows. */
    double mean = 0;
    double mean_square = 0;
    double covariance_with_position = 0;
    for (int row = 0; row < excerpt->rows; row++) {
        const row_means own = average_row(excerpt, row);
        const double position = (row + 0.5) / excerpt->rows - 0.5; /* its variance is 1 / 12 */
        variance += own.square - own.level * own.level;
        lagged_covariance += own.lagged - own.level * own.level;
        mean += own.level / excerpt->rows;
        mean_square += own.level * own.level / excerpt->rows;
        covariance_with_position += own.level * position * sqrt(12) / excerpt->rows;
    }
    excerpt->tilt = covariance_with_position / sqrt(fmax(mean_square - mean * mean, 1e-60));
    excerpt->persists = lagged_covariance > 0.08 * variance;
}

/* Sets `has_nulls`, from the skew (texture.h) of half of the rows, starting a third of the way
 * up. The lowest rows are left out: a mel bank's bands there are as narrow as bins. */
static rephase_status find_nulls(rp_excerpt *excerpt) {
    rp_logs logs;
    const rephase_status status = rp_logs_create(excerpt->frames, excerpt->rows / 2, &logs);
    for (ptrdiff_t m = 0; status == REPHASE_OK && m < logs.frames; m++)
        for (ptrdiff_t n = 0; n < logs.rows; n++) {
            const float value =
                fmaxf(excerpt->values[m * excerpt->rows + excerpt->rows / 3 + n], excerpt->least);
            logs.values[m * logs.rows + n] =
                excerpt->logarithmic ? value : logf(value / excerpt->most + 1e-30F);
        }
    excerpt->has_nulls =
        status == REPHASE_OK && rp_measure_logs(&logs, 1, 1, RP_TILE_BANDS).skew < -0.19F;
    rp_logs_free(&logs);
    return status;
}

rephase_status rp_take_excerpt(const float *values, const int64_t shape[2], rp_excerpt *excerpt) {
    excerpt->rows = (int)rp_rows_in(shape, excerpt->frames_first);
    const int most_frames = RP_MAX(MOST_CELLS / excerpt->rows, ENOUGH_FRAMES);
    excerpt->frames = (int)RP_MIN(rp_frames_in(shape, excerpt->frames_first), most_frames);
    excerpt->values = rp_alloc(excerpt->frames, excerpt->rows * sizeof(float));
    if (!excerpt->values)
        return RP_NO_MEMORY();
    const int64_t first = find_loud_frames(values, shape, excerpt->frames_first, excerpt->frames);
    for (ptrdiff_t m = 0; m < excerpt->frames; m++)
        for (ptrdiff_t row = 0; row < excerpt->rows; row++)
            excerpt->values[m * excerpt->rows + row] =
                value_at(values, shape, excerpt->frames_first, first + m, row);
    RP_TRY(find_whether_logarithmic(excerpt));
    find_correlations(excerpt);
    return find_nulls(excerpt);
}

rephase_status rp_find_extremes(const float *values, const int64_t shape[2], rp_excerpt *excerpt) {
    excerpt->least = INFINITY;
    excerpt->most = -INFINITY;
    for (int64_t i = 0; i < shape[0] * shape[1]; i++) {
        if (!(values[i] < INFINITY))
            return RP_FAIL(REPHASE_ERROR_DATA, "the value at (%lld, %lld) is NaN or Inf",
                           (long long)(i / shape[1]), (long long)(i % shape[1]));
        if (values[i] < excerpt->least && values[i] > -INFINITY)
            excerpt->least = values[i];
        excerpt->most = RP_MAX(excerpt->most, values[i]);
    }
    return REPHASE_OK;
}
