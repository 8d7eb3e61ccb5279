#include "screen.h"

enum { GIVEN, HALF_HOP, TWICE_HOP, HOPS };

/* A quarter of an item's cells are looked at, within these limits. Frames far apart would cost a
 * file's reader a read for each row. */
enum { FEWEST_CELLS = 8000, MOST_CELLS = 48000, WIDEST_SPAN = 400, FEWEST_TILES = 12 };

/* Wide mel bands vary more with the sound than with the STFT, so only the lower ones count. */
#define LEAST_SIZE (-1.0F)

#define RAW_SKEW (-0.13F)
#define SMOOTH_SKEW (-0.1F)
#define WRONG_SIZE 0.4F
#define RIGHT_SIZE 0.35F
#define SMOOTHED 0.27F
/* No sound varies by so much more than noise, nor by so little over all its cells. */
#define HUGE_SIZE 1.5F
#define TINY_SIZE (-1.5F)
#define TINY_SPAN 0.8F

rephase_status rp_screen_create(const rp_codec *codec, const rp_geometry *g, rp_screen *t) {
    const bool mel = codec->mel.bands;
    *t = (rp_screen){.codec = codec,
                     .frame_step = RP_MAX((g->win_length / g->hop + 4) / 8, 1),
                     .row_step = mel ? 1 : g->n_fft / g->win_length,
                     .overlap = (float)g->win_length / (float)g->hop,
                     .width = mel ? RP_TILE_BANDS : RP_TILE_BINS};
    t->columns = (codec->rows + t->row_step - 1) / t->row_step;
    t->tiles = codec->encoding.n_mfcc ? 0 : rp_tiles_in(t->columns, t->width);
    t->expected = rp_alloc(HOPS, t->tiles * sizeof *t->expected);
    if (!t->expected)
        return RP_NO_MEMORY();
    rp_lattice lattice = rp_lattice_of(0, g->analysis, g->win_length);
    lattice.bin = (double)t->row_step * g->win_length / g->n_fft;
    for (ptrdiff_t k = 0; t->tiles && k < HOPS; k++) {
        rp_texture *expected = t->expected + k * t->tiles;
        lattice.hop = (k == GIVEN      ? 1
                       : k == HALF_HOP ? 0.5
                                       : 2) *
                      t->frame_step * g->hop / g->win_length;
        if (mel)
            rp_noise_textures(&lattice, &codec->mel, expected);
        for (int i = 0; !mel && i < t->tiles; i++)
            expected[i] = i ? *expected : rp_noise_texture(&lattice);
    }
    return REPHASE_OK;
}

void rp_screen_free(rp_screen *t) {
    rp_free(t->expected);
    t->expected = NULL;
}

typedef struct sample {
    const rp_screen *test;
    const rp_examined *item;
    int64_t first, spacing; /* of the strips */
    int strips, count;
    float *values, *decoded, *logs, *scratch;
    rp_tile *tiles, *relative;
} sample;

/* `as_they_are` takes the values for magnitudes, whatever the scale. */
static rephase_status measure(sample *s, bool as_they_are) {
    const rp_screen *t = s->test;
    const ptrdiff_t rows = t->codec->rows;
    const int together = t->frame_step == 1 ? RP_STRIP_FRAMES : 1;
    s->count = 0;
    for (int64_t strip = 0; strip < s->strips; strip++) {
        for (int m = 0; m < RP_STRIP_FRAMES; m += together)
            RP_TRY(s->item->read(s->item->user, s->first + strip * s->spacing + m * t->frame_step,
                                 together, s->values + m * rows));
        for (ptrdiff_t m = 0; m < RP_STRIP_FRAMES; m++) {
            const float *frame = s->values + m * rows;
            for (int n = 0; as_they_are && n < rows; n++)
                if (frame[n] < 0)
                    return s->count = 0, REPHASE_OK;
            if (!as_they_are && !t->codec->plain) {
                rp_decode_scaled(t->codec, frame, 1, s->decoded);
                frame = s->decoded;
            }
            rp_take_logs(frame, (int)rows, t->row_step, s->logs + m * t->columns);
        }
        const rp_tile *found = s->tiles + s->count;
        for (int i = 0,
                 count = rp_measure_strip(s->logs, t->columns, t->width, s->tiles + s->count);
             i < count; i++)
            if (!t->codec->mel.bands || t->expected[found[i].column / t->width].size > LEAST_SIZE)
                s->tiles[s->count++] = found[i];
    }
    return REPHASE_OK;
}

/* How far the sample lies from what noise gives at one of the hops. The skew stays as it is. */
static rp_texture excess(const sample *s, ptrdiff_t hop) {
    const rp_screen *t = s->test;
    for (int i = 0; i < s->count; i++) {
        const rp_texture expected = t->expected[hop * t->tiles + s->tiles[i].column / t->width];
        rp_tile *tile = memcpy(&s->relative[i], &s->tiles[i], sizeof *tile);
        tile->texture.size -= expected.size + (float)log(t->codec->encoding.sharpen);
        tile->texture.time -= expected.time;
        tile->texture.frequency -= expected.frequency;
    }
    return rp_median_texture(s->relative, s->count, s->scratch);
}

/* Gliding harmonics raise both slopes alike. */
static float time_excess(rp_texture t) {
    return t.time - 0.5F * t.frequency - 0.015F;
}

static bool is_raw(rp_texture t) {
    return t.skew < RAW_SKEW && t.time + t.frequency < SMOOTHED;
}

/* Silence lies at the floor, which is constant under the right settings too. */
static bool is_mostly_silent(const sample *s) {
    const int rows = s->test->codec->rows;
    int equal = 0;
    for (int n = 0; n < rows; n++)
        equal += s->values[n] == s->values[rows + n];
    return 2 * equal > rows;
}

static bool is_nearly_constant(const sample *s, rp_texture given) {
    for (int i = 0; i < s->count; i++)
        s->scratch[i] = s->tiles[i].level;
    const int columns = s->test->columns;
    return given.size < TINY_SIZE && !is_mostly_silent(s) &&
           rp_quantile(s->logs, columns, 0.95) - rp_quantile(s->logs, columns, 0.05) <
               1.5F * TINY_SPAN &&
           rp_quantile(s->scratch, s->count, 0.95) - rp_quantile(s->scratch, s->count, 0.05) <
               TINY_SPAN;
}

static void suspect_hop(const sample *s, rp_texture given, rp_suspicion *found) {
    const bool is_sparse = s->test->overlap < 1.8F; /* there the texture tells nothing of the hop */
    const bool is_shorter = is_sparse || time_excess(given) > 0;
    const rp_texture other = excess(s, is_shorter ? HALF_HOP : TWICE_HOP);
    if (other.skew < RAW_SKEW && fabsf(other.size) < RIGHT_SIZE &&
        (is_shorter || s->test->overlap > 3.5F) &&
        (is_sparse || fabsf(time_excess(other)) < 1.3F * fabsf(time_excess(given))))
        *found = (rp_suspicion){REPHASE_MISFIT_HOP, .slope = 1, .hop = is_shorter ? 0.5 : 2};
}

static rephase_status judge(sample *s, rp_suspicion *found) {
    RP_TRY(measure(s, false));
    rp_texture given = excess(s, GIVEN);
    const bool enough = s->count >= FEWEST_TILES;
    if (enough && (given.size > HUGE_SIZE || is_nearly_constant(s, given))) {
        *found = (rp_suspicion){REPHASE_MISFIT_SCALE, .is_certain = true};
        return REPHASE_OK;
    }
    if (s->test->codec->mel.bands) /* they fit any settings, so no trial could tell */
        return REPHASE_OK;
    const bool unscaled = s->test->codec->octave != 0 && !(enough && given.skew < SMOOTH_SKEW);
    if (unscaled) {
        RP_TRY(measure(s, true));
        given = excess(s, GIVEN);
    }
    if (s->count < FEWEST_TILES)
        return REPHASE_OK;
    if (is_raw(given) && (unscaled || fabsf(given.size) > WRONG_SIZE))
        *found =
            (rp_suspicion){REPHASE_MISFIT_SCALE, false, unscaled, expf(-given.size - 0.05F), 1};
    else if (!unscaled)
        suspect_hop(s, given, found);
    return REPHASE_OK;
}

rephase_status rp_screen_item(const rp_screen *t, const rp_examined *item, rp_suspicion *found) {
    const int64_t frames = item->frames;
    const int64_t length = (int64_t)RP_STRIP_FRAMES * t->frame_step;
    const int64_t span =
        RP_MIN(frames - 2, WIDEST_SPAN * (int64_t)t->frame_step); /* the ends are padded */
    const int64_t cells = RP_CLAMP(frames * t->columns / 4, FEWEST_CELLS, MOST_CELLS);
    sample s = {.test = t,
                .item = item,
                .strips =
                    (int)RP_MIN(cells / ((RP_STRIP_FRAMES - 2) * t->columns) + 1, span / length)};
    const size_t tiles = (size_t)s.strips * t->tiles;
    const size_t rows = t->codec->rows;
    *found = (rp_suspicion){0};
    if (s.strips < 1 || tiles < FEWEST_TILES)
        return REPHASE_OK;
    s.spacing = span / s.strips;
    s.first = RP_CLAMP(item->loud - span / 2, 1, frames - 1 - span) + (s.spacing - length) / 2;
    s.values = rp_alloc((2 * RP_STRIP_FRAMES + 1) * rows + tiles, sizeof(float));
    s.tiles = rp_alloc(2 * tiles, sizeof *s.tiles);
    rephase_status status = s.values && s.tiles ? REPHASE_OK : RP_NO_MEMORY();
    if (status == REPHASE_OK) {
        s.logs = s.values + RP_STRIP_FRAMES * rows;
        s.decoded = s.logs + RP_STRIP_FRAMES * rows;
        s.scratch = s.decoded + rows;
        s.relative = s.tiles + tiles;
        status = judge(&s, found);
    }
    rp_free(s.values);
    rp_free(s.tiles);
    return status;
}
