#include "score.h"

#include "base/fastmath.h"
#include "schedule/solver.h"
#include "stft/transform.h"

enum { TILE_FRAMES = 2, FEWEST_TILE_ROWS = 8, TILE_BINS = 4 };

/* Quieter tiles than this, under the loudest, hold mostly leakage. */
#define QUIET 1e-5F

rp_patch rp_choose_patch(const rp_logs *l, int cells, double overlap, double padding) {
    rp_patch p = {.logs = l->values,
                  .bins = l->rows,
                  .tile_bins = (int)fmin(TILE_BINS * padding, l->rows),
                  .peak = -INFINITY,
                  .floor = INFINITY};
    p.margin = (int)fmin(ceil(overlap / 2), l->frames / 5.0);
    const int tile_rows = RP_MAX(cells / l->rows / TILE_FRAMES, FEWEST_TILE_ROWS);
    p.frames = RP_MIN(tile_rows * TILE_FRAMES + 2 * p.margin, l->frames);
    double sum = 0;
    double loudest = -INFINITY;
    for (ptrdiff_t m = 0; m < l->frames; m++) {
        sum += rp_sum(l->values + m * l->rows, l->rows, 1);
        if (m >= p.frames)
            sum -= rp_sum(l->values + (m - p.frames) * l->rows, l->rows, 1);
        if (m + 1 >= p.frames && sum > loudest) {
            loudest = sum;
            p.logs = l->values + (m + 1 - p.frames) * l->rows;
        }
    }
    for (ptrdiff_t i = 0; i < (ptrdiff_t)p.frames * p.bins; i++) {
        p.peak = fmaxf(p.peak, p.logs[i]);
        p.floor = fminf(p.floor, p.logs[i]);
    }
    return p;
}

typedef struct tile {
    float error, energy;
    int floored;
} tile;

/* `tiles` are zeroed. */
static float mean_db(const rp_patch *p, rephase_transform *t, const float *magnitudes,
                     const float *audio, int64_t length, tile *tiles) {
    const int across = p->bins / p->tile_bins;
    const int inner = p->frames - 2 * p->margin;
    const int count = across * RP_MAX(inner / TILE_FRAMES, 1);
    for (ptrdiff_t m = p->margin; m < p->margin + inner; m++) {
        const float *bins = rp_analyze_at(t, audio, length, m * t->g.hop);
        tile *row = tiles + RP_MIN((m - p->margin) / TILE_FRAMES * across, count - across);
        for (ptrdiff_t i = 0; i < across; i++)
            for (ptrdiff_t n = i * p->tile_bins; n < (i + 1) * p->tile_bins; n++) {
                const float wanted = magnitudes[m * p->bins + n];
                const float error =
                    sqrtf(bins[2 * n] * bins[2 * n] + bins[2 * n + 1] * bins[2 * n + 1]) - wanted;
                row[i].error += error * error;
                row[i].energy += wanted * wanted;
                row[i].floored += p->logs[m * p->bins + n] == p->floor;
            }
    }
    float loudest = 0;
    double sum = 0;
    int counted = 0;
    for (int i = 0; i < count; i++)
        loudest = fmaxf(loudest, tiles[i].energy);
    for (int i = 0; i < count; i++)
        if (tiles[i].energy > QUIET * loudest && tiles[i].floored <= 1) {
            sum += 3.0103F * rp_log2(tiles[i].error / tiles[i].energy + 1e-12F);
            counted++;
        }
    return counted ? (float)(sum / counted) : INFINITY;
}

static rephase_status solve(const rephase_geometry *g, rp_depth depth, const float *magnitudes,
                            int frames, float *audio, int64_t length) {
    static const int iterations[RP_DEPTHS] = {6, 28, 150};
    rephase_options o;
    rp_solver *solver;
    rephase_options_init(&o, sizeof o);
    o.method = depth == RP_DEEP ? REPHASE_METHOD_RAAR : REPHASE_METHOD_FGL;
    o.iterations = iterations[depth];
    o.init = REPHASE_INIT_PGHI;
    o.backend = REPHASE_BACKEND_CPU;
    o.threads = 1;
    RP_TRY(rp_solver_create(g, NULL, &o, RP_TO_RECONSTRUCT, &solver));
    rephase_item item = {
        .size = sizeof item, .frames = frames, .values = magnitudes, .length = length};
    item.audio = audio;
    const rephase_status status = rp_solver_solve(solver, &item);
    rp_solver_destroy(solver);
    return status;
}

rephase_status rp_score(const rp_patch *p, rephase_geometry g, double slope, rp_depth depth,
                        float *db) {
    const ptrdiff_t cells = (ptrdiff_t)p->frames * p->bins;
    const int64_t length = (p->frames - 1LL) * g.hop + g.win_length;
    rephase_transform *t;
    g.pad = REPHASE_PAD_VALID;
    *db = INFINITY;
    rephase_status status = rephase_transform_create(&g, &t);
    if (status != REPHASE_OK)
        return status == REPHASE_ERROR_ARGUMENT ? REPHASE_OK : status;
    float *magnitudes = rp_alloc(cells + length, sizeof(float));
    tile *tiles = rp_alloc(cells / p->tile_bins, sizeof *tiles);
    const float octaves = (float)(slope / log(2));
    for (ptrdiff_t i = 0; magnitudes && i < cells; i++)
        magnitudes[i] = rp_exp2(octaves * (p->logs[i] - p->peak));
    status = magnitudes && tiles
                 ? solve(&g, depth, magnitudes, p->frames, magnitudes + cells, length)
                 : RP_NO_MEMORY();
    if (status == REPHASE_OK)
        *db = mean_db(p, t, magnitudes, magnitudes + cells, length, tiles);
    rp_free(magnitudes);
    rp_free(tiles);
    rephase_transform_destroy(t);
    return status;
}
