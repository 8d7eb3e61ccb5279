/* Each score has a solver of its own, on the CPU. The errors are summed over small tiles. */
#include "score.h"

#include "base/fastmath.h"
#include "schedule/solver.h"
#include "stft/transform.h"

enum {
    TILE_FRAMES = 2,
    TILE_BINS = 4,        /* without zero padding */
    FEWEST_TILE_ROWS = 8, /* in a patch, along time */
    MARGIN_ONE_IN = 5     /* a margin takes at most one frame in this many */
};

/* A tile with less than this share of the loudest one's energy holds mostly leakage, and is not
 * scored. */
#define QUIET 1e-5F
/* A tile's error counts as at least this share of its energy, which is float32's precision. */
#define LEAST_ERROR 1e-12F
/* The share of the tiles that score below `best_db`. */
#define BEST_SHARE 0.1
#define DB_PER_DOUBLING 3.0103F /* of an energy */

rp_patch rp_choose_patch(const rp_logs *logs, int cells, double overlap, double padding) {
    rp_patch patch = {.bins = logs->rows, .tile_bins = (int)fmin(TILE_BINS * padding, logs->rows)};
    patch.margin = (int)fmin(ceil(overlap / 2), (double)logs->frames / MARGIN_ONE_IN);
    const int tile_rows = RP_MAX(cells / logs->rows / TILE_FRAMES, FEWEST_TILE_ROWS);
    patch.frames = RP_MIN(tile_rows * TILE_FRAMES + 2 * patch.margin, logs->frames);
    double sum = 0; /* of the logs in the run of frames that ends at frame m */
    double loudest = -INFINITY;
    for (ptrdiff_t m = 0; m < logs->frames; m++) {
        sum += rp_sum(logs->values + m * logs->rows, logs->rows, 1);
        if (m >= patch.frames)
            sum -= rp_sum(logs->values + (m - patch.frames) * logs->rows, logs->rows, 1);
        if (m + 1 >= patch.frames && sum > loudest) {
            loudest = sum;
            patch.first = (int)m + 1 - patch.frames;
        }
    }
    return rp_same_patch(patch, logs);
}

rp_patch rp_same_patch(rp_patch patch, const rp_logs *logs) {
    patch.logs = logs->values + (ptrdiff_t)patch.first * logs->rows;
    patch.peak = -INFINITY;
    patch.floor = INFINITY;
    for (ptrdiff_t i = 0; i < (ptrdiff_t)patch.frames * patch.bins; i++) {
        patch.peak = fmaxf(patch.peak, patch.logs[i]);
        patch.floor = fminf(patch.floor, patch.logs[i]);
    }
    return patch;
}

/* Sums over the cells of one tile. */
typedef struct tile {
    float error, energy; /* (found - wanted)^2 and wanted^2, of the magnitudes */
    int floored;         /* cells at the patch's floor, whose true magnitudes may be lower */
} tile;

/* Analyses the solved `audio` [length], and adds its errors against the `magnitudes`
 * [frames][bins] to the zeroed `tiles`. Returns how many tiles there are. A frame that is left
 * over joins the last row of tiles, and bins that are left over do not count. */
static int sum_tiles(const rp_patch *patch, rephase_transform *transform, const float *magnitudes,
                     const float *audio, int64_t length, tile *tiles) {
    const int across = patch->bins / patch->tile_bins;
    const int inner = patch->frames - 2 * patch->margin;
    const int count = across * RP_MAX(inner / TILE_FRAMES, 1);
    for (ptrdiff_t m = patch->margin; m < patch->margin + inner; m++) {
        const float *bins = rp_analyze_at(transform, audio, length, m * transform->g.hop);
        tile *row = tiles + RP_MIN((m - patch->margin) / TILE_FRAMES * across, count - across);
        for (ptrdiff_t i = 0; i < across; i++)
            for (ptrdiff_t n = i * patch->tile_bins; n < (i + 1) * patch->tile_bins; n++) {
                const float wanted = magnitudes[m * patch->bins + n];
                const float error =
                    sqrtf(bins[2 * n] * bins[2 * n] + bins[2 * n + 1] * bins[2 * n + 1]) - wanted;
                row[i].error += error * error;
                row[i].energy += wanted * wanted;
                if (patch->logs[m * patch->bins + n] == patch->floor)
                    row[i].floored++;
            }
    }
    return count;
}

/* Scores the tiles that are neither quiet nor on the floor, if there are any. `scratch` has a float
 * for each tile. */
static void score_tiles(const tile *tiles, int count, float *scratch, rp_score *score) {
    float loudest = 0;
    for (int i = 0; i < count; i++)
        loudest = fmaxf(loudest, tiles[i].energy);
    double sum_db = 0;
    double error = 0;
    double energy = 0;
    int counted = 0;
    for (const tile *one = tiles; one < tiles + count; one++)
        if (one->energy > QUIET * loudest && one->floored <= 1) {
            scratch[counted] = DB_PER_DOUBLING * rp_log2(one->error / one->energy + LEAST_ERROR);
            sum_db += scratch[counted++];
            error += one->error;
            energy += one->energy;
        }
    if (counted)
        *score = (rp_score){.mean_db = (float)(sum_db / counted),
                            .best_db = rp_quantile(scratch, counted, BEST_SHARE),
                            .overall_db = (float)rp_decibels(error, energy)};
}

/* Inverts `magnitudes` [frames][bins] to `audio` [length], on this thread. */
static rephase_status solve(const rephase_geometry *g, rp_depth depth, const float *magnitudes,
                            int frames, float *audio, int64_t length) {
    static const int iterations[RP_DEPTHS] = {
        [RP_QUICK] = 6, [RP_THOROUGH] = 28, [RP_DEEP] = 130, [RP_DEEPEST] = 650};
    rephase_options options;
    rp_solver *solver;
    rephase_options_init(&options, sizeof options);
    options.method = depth >= RP_DEEP ? REPHASE_METHOD_RAAR : REPHASE_METHOD_FGL;
    options.iterations = iterations[depth];
    options.init = REPHASE_INIT_PGHI;
    options.backend = REPHASE_BACKEND_CPU;
    options.threads = 1;
    RP_TRY(rp_solver_create(g, NULL, &options, RP_TO_RECONSTRUCT, &solver));
    rephase_item item = {
        .size = sizeof item, .frames = frames, .values = magnitudes, .length = length};
    item.audio = audio;
    const rephase_status status = rp_solver_solve(solver, &item);
    rp_solver_destroy(solver);
    return status;
}

rephase_status rp_score_patch(const rp_patch *patch, rephase_geometry g, double slope,
                              rp_depth depth, rp_score *score) {
    const ptrdiff_t cells = (ptrdiff_t)patch->frames * patch->bins;
    const int64_t length = (patch->frames - 1LL) * g.hop + g.win_length;
    rephase_transform *transform;
    g.pad = REPHASE_PAD_VALID;
    *score = (rp_score){.mean_db = INFINITY, .best_db = INFINITY, .overall_db = INFINITY};
    rephase_status status = rephase_transform_create(&g, &transform);
    if (status != REPHASE_OK)
        return status == REPHASE_ERROR_ARGUMENT ? REPHASE_OK : status;
    float *magnitudes = rp_alloc(cells + length, sizeof(float));
    tile *tiles = rp_alloc(cells / patch->tile_bins, sizeof *tiles);
    if (magnitudes && tiles) {
        float *audio = magnitudes + cells;
        const float octaves = (float)(slope / log(2));
        for (ptrdiff_t i = 0; i < cells; i++)
            magnitudes[i] = rp_exp2(octaves * (patch->logs[i] - patch->peak));
        status = solve(&g, depth, magnitudes, patch->frames, audio, length);
        if (status == REPHASE_OK) {
            const int count = sum_tiles(patch, transform, magnitudes, audio, length, tiles);
            score_tiles(tiles, count, magnitudes, score);
        }
    } else {
        status = RP_NO_MEMORY();
    }
    rp_free(magnitudes);
    rp_free(tiles);
    rephase_transform_destroy(transform);
    return status;
}
