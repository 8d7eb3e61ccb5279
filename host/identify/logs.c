#include "logs.h"

#include "features/rows.h"

enum { FEWEST_TILES = 4, MOST_TILES = 1000 };

rephase_status rp_logs_create(int frames, int rows, rp_logs *l) {
    const size_t tiles = MOST_TILES + rows / RP_TILE_BANDS;
    *l = (rp_logs){.frames = frames,
                   .rows = rows,
                   .values = rp_alloc(frames, rows * sizeof(float)),
                   .tiles = rp_alloc(tiles, sizeof(rp_tile)),
                   .scratch = rp_alloc(tiles + (size_t)RP_STRIP_FRAMES * rows, sizeof(float))};
    return l->values && l->tiles && l->scratch ? REPHASE_OK : RP_NO_MEMORY();
}

void rp_logs_free(rp_logs *l) {
    rp_free(l->values);
    rp_free(l->tiles);
    rp_free(l->scratch);
    *l = (rp_logs){0};
}

rephase_status rp_logs_decode(const rp_excerpt *e, const rp_codec *codec, rp_logs *l) {
    RP_TRY(rp_logs_create(e->frames, codec->rows, l));
    for (ptrdiff_t m = 0; m < e->frames; m++) {
        rp_unfold_rows(codec, e->values + m * e->rows, l->scratch);
        RP_TRY(rp_decode(codec, l->scratch, m, l->scratch + l->rows));
        rp_take_logs(l->scratch + l->rows, l->rows, 1, l->values + m * l->rows);
    }
    return REPHASE_OK;
}

rp_texture rp_measure_logs(rp_logs *l, int frame_step, int row_step, int width) {
    const int columns = (l->rows + row_step - 1) / row_step;
    const int span = (RP_STRIP_FRAMES - 1) * frame_step + 1;
    const int strips = RP_MAX(MOST_TILES / RP_MAX(rp_tiles_in(columns, width), 1), 1);
    const int spacing = RP_MAX(l->frames / strips, RP_STRIP_FRAMES - 2);
    l->tile_count = 0;
    for (ptrdiff_t first = 0; first + span <= l->frames && l->tile_count <= MOST_TILES;
         first += spacing) {
        for (ptrdiff_t m = 0; m < RP_STRIP_FRAMES; m++)
            for (ptrdiff_t n = 0; n < columns; n++)
                l->scratch[m * columns + n] =
                    l->values[(first + m * frame_step) * l->rows + n * row_step];
        l->tile_count += rp_measure_strip(l->scratch, columns, width, l->tiles + l->tile_count);
    }
    return l->tile_count >= FEWEST_TILES ? rp_median_texture(l->tiles, l->tile_count, l->scratch)
                                         : (rp_texture){NAN, NAN, NAN, NAN};
}
