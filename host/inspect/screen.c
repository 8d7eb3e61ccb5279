/* `tools/bench/run bench --only misfits` measures the rates of warnings that the limits here
 * give. */
#include "screen.h"

#include "schedule/item.h"

/* The hops of rp_screen.expected. */
enum { GIVEN, HALF_HOP, TWICE_HOP, HOPS };

/* A quarter of an item's cells are looked at, within these limits. Frames far apart would cost a
 * file's reader a read for each row. */
enum { FEWEST_CELLS = 8000, MOST_CELLS = 48000, WIDEST_SPAN = 400, FEWEST_TILES = 12 };

/* Wide mel bands vary more with the sound than with the STFT, so only the lower ones count. */
#define LEAST_SIZE (-1.0F)

/* Limits on the fields of rp_texture, less what noise gives. A skew below the first shows the sharp
 * nulls of an unsmoothed STFT, and one above the second shows none. */
#define RAW_SKEW (-0.13F)
#define SMOOTH_SKEW (-0.1F)
/* A size beyond the first points to another scale, and one within the second does not. */
#define WRONG_SIZE 0.4F
#define RIGHT_SIZE 0.35F
/* Time and frequency together above this mean that the values were smoothed. */
#define SMOOTHED 0.27F
/* No sound varies by so much more than noise, nor by so little over all its cells. */
#define HUGE_SIZE 1.5F
#define TINY_SIZE (-1.5F)
#define TINY_SPAN 0.8F

/* Fills in the noise textures of each tile, at one of the hops. */
static void expect_noise(const rp_screen *screen, double hop_factor, rp_texture *by_tile) {
    const rp_geometry *g = screen->geometry;
    rp_lattice lattice = rp_lattice_of(0, g->analysis, g->win_length);
    lattice.bin = (double)screen->row_step * g->win_length / g->n_fft;
    lattice.hop = hop_factor * screen->frame_step * g->hop / g->win_length;
    if (screen->codec->mel.bands) {
        rp_noise_textures(&lattice, &screen->codec->mel, by_tile);
        return;
    }
    const rp_texture everywhere = rp_noise_texture(&lattice);
    for (int i = 0; i < screen->tiles; i++)
        by_tile[i] = everywhere;
}

rephase_status rp_screen_create(const rp_codec *codec, const rp_geometry *g, rp_screen *screen) {
    static const double hop_factors[HOPS] = {[GIVEN] = 1, [HALF_HOP] = 0.5, [TWICE_HOP] = 2};
    enum { FRAMES_PER_WINDOW = 8 }; /* a strip takes about this many at most */
    const bool is_mel = codec->mel.bands > 0;
    const int frame_step = (g->win_length / g->hop + FRAMES_PER_WINDOW / 2) / FRAMES_PER_WINDOW;
    *screen = (rp_screen){.codec = codec,
                          .geometry = g,
                          .frame_step = RP_MAX(frame_step, 1),
                          .row_step = is_mel ? 1 : g->n_fft / g->win_length,
                          .overlap = (float)g->win_length / (float)g->hop,
                          .width = is_mel ? RP_TILE_BANDS : RP_TILE_BINS};
    screen->columns = (codec->rows + screen->row_step - 1) / screen->row_step;
    /* MFCCs are smoothed across the bands, and frames that barely meet tell nothing of each
     * other. */
    if (!codec->encoding.n_mfcc && !g->allows_gaps)
        screen->tiles = rp_tiles_in(screen->columns, screen->width);
    if (screen->tiles == 0)
        return REPHASE_OK;
    screen->expected = rp_alloc(HOPS, screen->tiles * sizeof *screen->expected);
    if (!screen->expected)
        return RP_NO_MEMORY();
    for (ptrdiff_t hop = 0; hop < HOPS; hop++)
        expect_noise(screen, hop_factors[hop], screen->expected + hop * screen->tiles);
    return REPHASE_OK;
}

void rp_screen_free(rp_screen *screen) {
    rp_free(screen->expected);
    screen->expected = NULL;
}

/* The strips of one item that are looked at, and what was measured in them. */
typedef struct sample {
    const rp_screen *screen;
    const rephase_item *item;
    int64_t first, spacing; /* frames: of the first strip, and from strip to strip */
    int strips;
    float *values;     /* [RP_STRIP_FRAMES][rows]: the strip that was read last */
    float *logs;       /* [RP_STRIP_FRAMES][columns], of the same */
    float *decoded;    /* [rows] */
    float *scratch;    /* a float for each tile */
    rp_tile *tiles;    /* [count], from all strips */
    rp_tile *relative; /* the same, less what noise gives */
    int count;
} sample;

static rephase_status read_strip(const sample *s, int64_t first) {
    const rp_screen *screen = s->screen;
    if (screen->frame_step == 1)
        return rp_read_values(s->item, screen->codec, first, RP_STRIP_FRAMES, s->values);
    for (ptrdiff_t m = 0; m < RP_STRIP_FRAMES; m++)
        RP_TRY(rp_read_values(s->item, screen->codec, first + m * screen->frame_step, 1,
                              s->values + m * screen->codec->rows));
    return REPHASE_OK;
}

static bool has_negative_value(const float *values, int count) {
    for (int n = 0; n < count; n++)
        if (values[n] < 0)
            return true;
    return false;
}

/* Measures the strip that was read, and keeps its tiles; of mel bands, only the narrow ones. */
static void add_tiles(sample *s, bool as_they_are) {
    const rp_screen *screen = s->screen;
    const int rows = screen->codec->rows;
    for (ptrdiff_t m = 0; m < RP_STRIP_FRAMES; m++) {
        const float *frame = s->values + m * rows;
        if (!as_they_are && !screen->codec->plain) {
            rp_decode_scaled(screen->codec, frame, 1, s->decoded);
            frame = s->decoded;
        }
        rp_take_logs(frame, rows, screen->row_step, s->logs + m * screen->columns);
    }
    rp_tile *found = s->tiles + s->count;
    const int count = rp_measure_strip(s->logs, screen->columns, screen->width, found);
    for (int i = 0; i < count; i++)
        if (!screen->codec->mel.bands ||
            screen->expected[found[i].column / screen->width].size > LEAST_SIZE)
            s->tiles[s->count++] = found[i];
}

/* Sets the sample's tiles. `as_they_are` takes the values for magnitudes, whatever the scale, and
 * leaves no tiles if they cannot be. */
static rephase_status measure(sample *s, bool as_they_are) {
    s->count = 0;
    for (int64_t strip = 0; strip < s->strips; strip++) {
        RP_TRY(read_strip(s, s->first + strip * s->spacing));
        if (as_they_are &&
            has_negative_value(s->values, RP_STRIP_FRAMES * s->screen->codec->rows)) {
            s->count = 0;
            break;
        }
        add_tiles(s, as_they_are);
    }
    return REPHASE_OK;
}

/* How far the sample lies from what noise gives at one of the hops. The skew stays as it is. */
static rp_texture excess(const sample *s, ptrdiff_t hop) {
    const rp_screen *screen = s->screen;
    for (int i = 0; i < s->count; i++) {
        const rp_texture expected =
            screen->expected[hop * screen->tiles + s->tiles[i].column / screen->width];
        rp_tile *tile = &s->relative[i];
        *tile = s->tiles[i];
        tile->texture.size -= expected.size + (float)log(screen->codec->encoding.sharpen);
        tile->texture.time -= expected.time;
        tile->texture.frequency -= expected.frequency;
    }
    return rp_median_texture(s->relative, s->count, s->scratch);
}

/* Whether it looks like an STFT as it was analysed, not smoothed or predicted. */
static bool is_raw(rp_texture t) {
    return t.skew < RAW_SKEW && t.time + t.frequency < SMOOTHED;
}

/* Silence lies at the floor, which is constant under the right settings too. */
static bool is_mostly_silent(const sample *s) {
    const int rows = s->screen->codec->rows;
    int equal = 0;
    for (int n = 0; n < rows; n++)
        equal += s->values[n] == s->values[rows + n];
    return 2 * equal > rows;
}

/* The range of the values without the highest and the lowest 5%. */
static float span_of(const float *values, int count) {
    return rp_quantile(values, count, 0.95) - rp_quantile(values, count, 0.05);
}

/* Whether the logs barely vary from cell to cell, along a frame, or from tile to tile. */
static bool is_nearly_constant(const sample *s, rp_texture given) {
    for (int i = 0; i < s->count; i++)
        s->scratch[i] = s->tiles[i].level;
    return given.size < TINY_SIZE && !is_mostly_silent(s) &&
           span_of(s->logs, s->screen->columns) < 1.5F * TINY_SPAN &&
           span_of(s->scratch, s->count) < TINY_SPAN;
}

/* Suspects half or twice the hop, if that explains the texture about as well as the given one does
 * or better. A trial then decides. */
static void suspect_hop(const sample *s, rp_texture given, rp_suspicion *found) {
    const float overlap = s->screen->overlap;
    /* At so low an overlap the texture tells nothing of the hop, so half of it is always suspected.
     * Twice the hop is suspected only if the frames would still overlap about that much. */
    const bool tells_nothing = overlap < 1.8F;
    const bool can_be_longer = overlap > 3.5F;
    const bool is_shorter = tells_nothing || rp_time_excess(given) > 0;
    if (!is_shorter && !can_be_longer)
        return;
    const rp_texture other = excess(s, is_shorter ? HALF_HOP : TWICE_HOP);
    /* The other hop may fit a little worse than the given one. But at a low overlap right items
     * often lie halfway between the two, and each would cost a trial, so there it has to fit
     * better. */
    const float allowance = overlap < 3 ? 1 : 1.3F;
    const bool fits_about_as_well =
        tells_nothing || fabsf(rp_time_excess(other)) < allowance * fabsf(rp_time_excess(given));
    if (other.skew < RAW_SKEW && fabsf(other.size) < RIGHT_SIZE && fits_about_as_well)
        *found =
            (rp_suspicion){.misfit = REPHASE_MISFIT_HOP, .slope = 1, .hop = is_shorter ? 0.5 : 2};
}

static rephase_status judge(sample *s, rp_suspicion *found) {
    const rp_codec *codec = s->screen->codec;
    RP_TRY(measure(s, false));
    rp_texture given = excess(s, GIVEN);
    const bool enough = s->count >= FEWEST_TILES;
    if (enough && (given.size > HUGE_SIZE || is_nearly_constant(s, given))) {
        *found = (rp_suspicion){.misfit = REPHASE_MISFIT_SCALE, .is_certain = true};
        return REPHASE_OK;
    }
    if (codec->mel.bands) /* they fit any settings, so no trial could tell */
        return REPHASE_OK;
    /* Magnitudes that are taken for logs lose an STFT's nulls. Then look at them as they are. */
    const bool is_log_scale = codec->log2_per_unit != 0;
    const bool shows_nulls = enough && given.skew < SMOOTH_SKEW;
    const bool unscaled = is_log_scale && !shows_nulls;
    if (unscaled) {
        RP_TRY(measure(s, true));
        given = excess(s, GIVEN);
    }
    if (s->count < FEWEST_TILES)
        return REPHASE_OK;
    if (is_raw(given) && (unscaled || fabsf(given.size) > WRONG_SIZE))
        *found = (rp_suspicion){.misfit = REPHASE_MISFIT_SCALE,
                                .unscaled = unscaled,
                                .slope = expf(-rp_size_excess(given)),
                                .hop = 1};
    else if (!unscaled)
        suspect_hop(s, given, found);
    return REPHASE_OK;
}

/* Spreads strips evenly over a span of frames around the loud one. The item's first and last frame
 * are left out, since they hold padding. False if the item is too short to tell anything. */
static bool place_strips(sample *s, int64_t loud_frame) {
    const rp_screen *screen = s->screen;
    const int64_t frames = s->item->frames;
    const int64_t strip_length = (int64_t)RP_STRIP_FRAMES * screen->frame_step;
    const int64_t span = RP_MIN(frames - 2, WIDEST_SPAN * (int64_t)screen->frame_step);
    const int64_t cells = RP_CLAMP(frames * screen->columns / 4, FEWEST_CELLS, MOST_CELLS);
    const int64_t strip_cells = (RP_STRIP_FRAMES - 2) * screen->columns; /* differences take two */
    s->strips = (int)RP_MIN(cells / strip_cells + 1, span / strip_length);
    if (s->strips < 1 || (int64_t)s->strips * screen->tiles < FEWEST_TILES)
        return false;
    s->spacing = span / s->strips;
    const int64_t span_start = RP_CLAMP(loud_frame - span / 2, 1, frames - 1 - span);
    s->first = span_start + (s->spacing - strip_length) / 2;
    return true;
}

rephase_status rp_screen_item(const rp_screen *screen, const rephase_item *item, int64_t loud_frame,
                              rp_suspicion *found) {
    sample s = {.screen = screen, .item = item};
    *found = (rp_suspicion){.misfit = REPHASE_MISFIT_NONE};
    if (!place_strips(&s, loud_frame))
        return REPHASE_OK;
    const size_t tiles = (size_t)s.strips * screen->tiles;
    const size_t rows = screen->codec->rows;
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
