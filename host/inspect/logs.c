/* Gathers each strip in the scratch, for texture.c to measure. */
#include "logs.h"

#include <assert.h>

/* Measuring stops after the strip that takes it past MOST_TILES. */
enum { FEWEST_TILES = 4, MOST_TILES = 1000 };

rephase_status rp_logs_create(int frames, int rows, rp_logs *logs) {
    const size_t tiles = MOST_TILES + rows / RP_TILE_BANDS; /* with one strip of the narrowest */
    *logs = (rp_logs){.frames = frames,
                      .rows = rows,
                      .values = rp_alloc(frames, rows * sizeof(float)),
                      .tiles = rp_alloc(tiles, sizeof(rp_tile)),
                      .scratch = rp_alloc(tiles + (size_t)RP_STRIP_FRAMES * rows, sizeof(float))};
    return logs->values && logs->tiles && logs->scratch ? REPHASE_OK : RP_NO_MEMORY();
}

void rp_logs_free(rp_logs *logs) {
    rp_free(logs->values);
    rp_free(logs->tiles);
    rp_free(logs->scratch);
    *logs = (rp_logs){0};
}

rp_texture rp_measure_logs(rp_logs *logs, int frame_step, int row_step, int width) {
    const int columns = (logs->rows + row_step - 1) / row_step;
    const int span = (RP_STRIP_FRAMES - 1) * frame_step + 1;
    const int strips = RP_MAX(MOST_TILES / RP_MAX(rp_tiles_in(columns, width), 1), 1);
    const int spacing = RP_MAX(logs->frames / strips, RP_STRIP_FRAMES - 2);
    assert(width >= RP_TILE_BANDS); /* or there is no room for the tiles */
    logs->tile_count = 0;
    for (ptrdiff_t first = 0; first + span <= logs->frames && logs->tile_count <= MOST_TILES;
         first += spacing) {
        for (ptrdiff_t m = 0; m < RP_STRIP_FRAMES; m++)
            for (ptrdiff_t n = 0; n < columns; n++)
                logs->scratch[m * columns + n] =
                    logs->values[(first + m * frame_step) * logs->rows + n * row_step];
        logs->tile_count +=
            rp_measure_strip(logs->scratch, columns, width, logs->tiles + logs->tile_count);
    }
    if (logs->tile_count < FEWEST_TILES)
        return (rp_texture){.size = NAN, .time = NAN, .frequency = NAN, .skew = NAN};
    return rp_median_texture(logs->tiles, logs->tile_count, logs->scratch);
}
