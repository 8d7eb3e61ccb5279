#include "excerpt.h"

#include "logs.h"

enum { MOST_CELLS = 1 << 19, ENOUGH_FRAMES = 64 };

static float value_at(const float *values, const int64_t shape[2], bool frames_first, int64_t frame,
                      int64_t row) {
    return values[frames_first ? frame * shape[1] + row : row * shape[1] + frame];
}

/* The first of the `wanted` frames that are loudest together. It takes all scales to rise. */
static int64_t find_loud_frames(const float *values, const int64_t shape[2], bool frames_first,
                                int wanted) {
    const int64_t frames = shape[!frames_first];
    const int64_t rows = shape[frames_first];
    int64_t best = 0;
    double loudest = -INFINITY;
    for (int64_t first = 0; first + wanted <= frames; first += wanted / 2) {
        double sum = 0;
        for (int64_t m = first; m < first + wanted; m += 4)
            for (int64_t row = 0; row < rows; row += 4) {
                const float value = value_at(values, shape, frames_first, m, row);
                sum += isfinite(value) ? cbrtf(value) : -10;
            }
        best = sum > loudest ? first : best;
        loudest = fmax(loudest, sum);
    }
    return best;
}

/* Few magnitudes come near the largest. Where they are compressed, their differences still grow
 * with the level, and those of logs do not. */
static rephase_status find_whether_logarithmic(rp_excerpt *e) {
    rp_logs l;
    double sums[5] = {0};
    double mean[2] = {0};
    const rephase_status status = rp_logs_create(e->frames, e->rows, &l);
    for (ptrdiff_t i = 0; status == REPHASE_OK && i < (ptrdiff_t)e->frames * e->rows; i++) {
        l.values[i] = sqrtf(sqrtf(fmaxf(e->values[i], 0) / e->most));
        mean[0] += e->values[i] > e->least ? e->values[i] - e->least : 0;
        mean[1] += e->values[i] > e->least ? e->most - e->least : 0;
    }
    if (status == REPHASE_OK && e->least >= 0)
        rp_measure_logs(&l, 1, 1, RP_TILE_BANDS);
    for (int i = 0; i < l.tile_count; i++) {
        const double level = log(l.tiles[i].level + 1e-30);
        const double size = l.tiles[i].texture.size;
        const double terms[] = {1, level, size, level * level, level * size};
        for (int k = 0; k < 5; k++)
            sums[k] += terms[k];
    }
    e->logarithmic = e->least < 0 || (mean[0] > 0.06 * mean[1] &&
                                      sums[0] * sums[4] - sums[1] * sums[2] <
                                          0.3 * (sums[0] * sums[3] - sums[1] * sums[1]));
    rp_logs_free(&l);
    return status;
}

static double level_at(const rp_excerpt *e, ptrdiff_t frame, ptrdiff_t row) {
    const float value = fmaxf(e->values[frame * e->rows + row], e->least);
    return e->logarithmic ? (value - e->most) / ((double)e->most - e->least)
                          : logf(value / e->most + 1e-12F);
}

static void find_correlations(rp_excerpt *e) {
    double across[3] = {0}; /* of the rows' means: their mean, mean square, and moment */
    double along[2] = {
        0}; /* of the cells about those: their squares, and products with the one before */
    for (int row = 0; row < e->rows; row++) {
        double sums[3] = {0};
        double before = level_at(e, e->frames - 1, row);
        for (ptrdiff_t m = 0; m < e->frames; m++) {
            const double level = level_at(e, m, row);
            sums[0] += level / e->frames;
            sums[1] += level * level / e->frames;
            sums[2] += level * before / e->frames;
            before = level;
        }
        along[0] += sums[1] - sums[0] * sums[0];
        along[1] += sums[2] - sums[0] * sums[0];
        across[0] += sums[0] / e->rows;
        across[1] += sums[0] * sums[0] / e->rows;
        across[2] += sums[0] * ((row + 0.5) / e->rows - 0.5) * sqrt(12) / e->rows;
    }
    e->tilt = across[2] / sqrt(fmax(across[1] - across[0] * across[0], 1e-60));
    e->persists = along[1] > 0.08 * along[0];
}

static rephase_status find_nulls(rp_excerpt *e) {
    rp_logs l;
    const rephase_status status = rp_logs_create(e->frames, e->rows / 2, &l);
    for (ptrdiff_t m = 0; status == REPHASE_OK && m < l.frames; m++)
        for (ptrdiff_t n = 0; n < l.rows; n++) {
            const float value = fmaxf(e->values[m * e->rows + e->rows / 3 + n], e->least);
            l.values[m * l.rows + n] = e->logarithmic ? value : logf(value / e->most + 1e-30F);
        }
    e->has_nulls = status == REPHASE_OK && rp_measure_logs(&l, 1, 1, RP_TILE_BANDS).skew < -0.19F;
    rp_logs_free(&l);
    return status;
}

rephase_status rp_take_excerpt(const float *values, const int64_t shape[2], rp_excerpt *e) {
    e->rows = (int)shape[e->frames_first];
    e->frames = (int)RP_MIN(shape[!e->frames_first], RP_MAX(MOST_CELLS / e->rows, ENOUGH_FRAMES));
    e->values = rp_alloc(e->frames, e->rows * sizeof(float));
    if (!e->values)
        return RP_NO_MEMORY();
    const int64_t first = find_loud_frames(values, shape, e->frames_first, e->frames);
    for (ptrdiff_t m = 0; m < e->frames; m++)
        for (ptrdiff_t row = 0; row < e->rows; row++)
            e->values[m * e->rows + row] = value_at(values, shape, e->frames_first, first + m, row);
    RP_TRY(find_whether_logarithmic(e));
    find_correlations(e);
    return find_nulls(e);
}

rephase_status rp_find_extremes(const float *values, const int64_t shape[2], rp_excerpt *e) {
    e->least = INFINITY;
    e->most = -INFINITY;
    for (int64_t i = 0; i < shape[0] * shape[1]; i++) {
        if (!(values[i] < INFINITY))
            return RP_FAIL(REPHASE_ERROR_DATA, "the value at (%lld, %lld) is NaN or Inf",
                           (long long)(i / shape[1]), (long long)(i % shape[1]));
        e->least = values[i] < e->least && values[i] > -INFINITY ? values[i] : e->least;
        e->most = RP_MAX(e->most, values[i]);
    }
    return REPHASE_OK;
}
