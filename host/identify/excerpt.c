/* The scale is not known yet, so all this has to work for magnitudes, powers and logs alike. */
#include "excerpt.h"

#include "line.h"

enum {
    MOST_CELLS = 1 << 19, /* in an excerpt, unless that would leave fewer than ENOUGH_FRAMES */
    ENOUGH_FRAMES = 64,
    MOST_ROWS = REPHASE_MAX_N_FFT / 16 + 1,
    LOUDNESS_STEP = 4 /* loudness is judged on one in this many frames and rows */
};

/* Few magnitudes come near the largest, so their mean lies below this share of their range. */
#define MOSTLY_LOW 0.06
/* The differences between neighbouring cells grow with their level to the power 1 for magnitudes,
 * and to the power 0 or less for logs. */
#define LEAST_GROWTH 0.3

/* A lower value is the log of zero, or a mask's stand-in for that. */
#define MASKED (-1e30F)

/* The caller's array in one layout. */
typedef struct matrix {
    const float *values;
    int64_t frames, frame_stride, row_stride;
    int rows;
} matrix;

static float value_at(matrix array, int64_t frame, int64_t row) {
    return array.values[frame * array.frame_stride + row * array.row_stride];
}

/* Padding and digital silence are frames of one value, or if the rows were normalised afterwards,
 * frames that repeat the one before. */
static bool is_padding(matrix array, int64_t frame) {
    bool is_flat = true;
    bool repeats = frame > 0 && frame + 1 < array.frames;
    for (int row = 0; row < array.rows && (is_flat || repeats); row++) {
        const float value = value_at(array, frame, row);
        is_flat = is_flat && value == value_at(array, frame, 0);
        repeats = repeats && value == value_at(array, frame - 1, row) &&
                  value == value_at(array, frame + 1, row);
    }
    return is_flat || repeats;
}

/* Lists the frames that are no padding in `kept`, and returns how many there are. Sets the
 * excerpt's extremes and its `padding`. */
static int64_t list_frames(matrix array, int64_t *kept, rp_excerpt *excerpt) {
    int64_t count = 0;
    excerpt->least = INFINITY;
    excerpt->most = -INFINITY;
    excerpt->padding = NAN;
    for (int64_t frame = 0; frame < array.frames; frame++) {
        if (is_padding(array, frame)) {
            excerpt->padding = value_at(array, frame, 0);
            continue;
        }
        kept[count++] = frame;
        for (int row = 0; row < array.rows; row++) {
            const float value = value_at(array, frame, row);
            if (value < excerpt->least && value > MASKED)
                excerpt->least = value;
            excerpt->most = RP_MAX(excerpt->most, value);
        }
    }
    return count;
}

/* The start in `kept` [count] of the loudest stretch of the excerpt's length, among stretches that
 * overlap by half. The cube root keeps a few peaks from deciding. */
static int64_t find_loud_frames(matrix array, const int64_t *kept, int64_t count,
                                const rp_excerpt *excerpt) {
    int64_t best = 0;
    double loudest = -INFINITY;
    for (int64_t first = 0; first + excerpt->frames <= count; first += excerpt->frames / 2) {
        double sum = 0;
        for (int64_t i = first; i < first + excerpt->frames; i += LOUDNESS_STEP)
            for (int row = 0; row < array.rows; row += LOUDNESS_STEP)
                sum += cbrtf(fmaxf(value_at(array, kept[i], row), excerpt->least));
        if (sum > loudest) {
            best = first;
            loudest = sum;
        }
    }
    return best;
}

/* Negative values are logs, and values that are mostly low are not. That leaves logs with an
 * offset, and compressed magnitudes, which the growth of their differences tells apart. This uses
 * `levels` as scratch. */
static bool are_logs(rp_excerpt *excerpt) {
    if (excerpt->least < 0)
        return true;
    rp_logs *roots = &excerpt->levels; /* fourth roots, which keep powers within range */
    double heights = 0;
    double ranges = 0;
    for (ptrdiff_t i = 0; i < (ptrdiff_t)excerpt->frames * excerpt->rows; i++) {
        const float value = fmaxf(excerpt->values[i], excerpt->least);
        roots->values[i] = sqrtf(sqrtf(value / excerpt->most));
        heights += value - excerpt->least;
        ranges += value > excerpt->least ? excerpt->most - excerpt->least : 0;
    }
    if (heights < MOSTLY_LOW * ranges)
        return false;
    rp_measure_logs(roots, 1, 1, RP_TILE_BANDS);
    rp_line growth = {0};
    for (const rp_tile *tile = roots->tiles; tile < roots->tiles + roots->tile_count; tile++)
        rp_add_point(&growth, logf(tile->level), tile->texture.size);
    return rp_slope(growth) < LEAST_GROWTH;
}

static rephase_status copy_frames(matrix array, int64_t *kept, rp_excerpt *excerpt) {
    const int64_t count = list_frames(array, kept, excerpt);
    if (count < RP_FEWEST_FRAMES || !(excerpt->least < excerpt->most))
        return REPHASE_OK;
    excerpt->rows = array.rows;
    excerpt->frames = (int)RP_MIN(count, RP_MAX(MOST_CELLS / array.rows, ENOUGH_FRAMES));
    RP_TRY(rp_logs_create(excerpt->frames, excerpt->rows, &excerpt->levels));
    excerpt->values = rp_alloc(excerpt->frames, excerpt->rows * sizeof(float));
    if (!excerpt->values)
        return RP_NO_MEMORY();
    kept += find_loud_frames(array, kept, count, excerpt);
    for (ptrdiff_t m = 0; m < excerpt->frames; m++)
        for (int row = 0; row < excerpt->rows; row++)
            excerpt->values[m * excerpt->rows + row] = value_at(array, kept[m], row);
    excerpt->logarithmic = are_logs(excerpt);
    for (ptrdiff_t i = 0; i < (ptrdiff_t)excerpt->frames * excerpt->rows; i++) {
        const float share = (fmaxf(excerpt->values[i], excerpt->least) - excerpt->least) /
                            (excerpt->most - excerpt->least);
        const float magnitude = fmaxf(excerpt->values[i] / excerpt->most, RP_TINY);
        excerpt->levels.values[i] = excerpt->logarithmic ? share : logf(magnitude);
    }
    return REPHASE_OK;
}

rephase_status rp_take_excerpt(const float *values, const int64_t shape[2], rp_excerpt *excerpt) {
    const int frame_axis = excerpt->frames_first ? 0 : 1;
    const int64_t strides[2] = {shape[1], 1};
    const int64_t rows = shape[1 - frame_axis];
    if (rows > MOST_ROWS)
        return REPHASE_OK;
    const matrix array = {.values = values,
                          .frames = shape[frame_axis],
                          .frame_stride = strides[frame_axis],
                          .row_stride = strides[1 - frame_axis],
                          .rows = (int)rows};
    int64_t *kept = rp_alloc(array.frames, sizeof *kept);
    const rephase_status status = kept ? copy_frames(array, kept, excerpt) : RP_NO_MEMORY();
    rp_free(kept);
    return status;
}

void rp_excerpt_free(rp_excerpt *excerpt) {
    rp_free(excerpt->values);
    rp_logs_free(&excerpt->levels);
}
