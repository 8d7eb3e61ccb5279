/* picture_read goes in these steps. The picture's note, its colouring and the caller's settings
 * tell its kind. One of no known kind is searched for a plot's area (plot_area.h). Its pixels
 * become levels (picture_levels.h), which tell whether dark or bright is loud. A plot's levels are
 * then resampled (plot.h). */
#include "picture.h"

#include "../../../host/features/band_counts.h"
#include "io/audio/containers.h"
#include "option_text.h"
#include "picture_levels.h"
#include "plot_area.h"
#include "plot_texture.h"
#include "stored.h"

enum {
    RIFFUSION_BANDS = 512, /* the height of Riffusion's pictures */
    ASSUMED_DB = 80,       /* from black to white, as in librosa's power_to_db */
    SOX_AND_FFMPEG_DB = 120,
    WIDEST_DB = 200, /* that an estimate is believed at */
    DB_STEP = 5      /* to which it is rounded */
};

/* Axes hold a curve or a drawing if more than this share of them is background. On a dark one, that
 * is the colour of silence too. */
#define EMPTY_ON_LIGHT 0.75
#define EMPTY_ON_DARK 0.98
/* The levels were clipped to a floor if more than this share of them is 0. */
#define CLIPPED_SHARE 0.001
/* Cells that show this clearly as blocks are not a pixel each. */
#define CLEAR_CELLS 0.5

/* The warnings. */
#define NEEDS_DURATION "is a plot, and how long it is can only be guessed: give --duration SECONDS"
#define MAY_NEED_DURATION                                                                          \
    "seems not to have one pixel for each bin and frame, as it is read: if it is a plot or was "   \
    "resized, give --duration SECONDS"
#define SEVERAL_PLOTS "holds several plots, and only the largest is read: crop it to another"
#define UPSIDE_DOWN "is brighter at the top: if its low frequencies are there, flip it with --flip"

/* What picture_read works with. */
typedef struct reader {
    const rephase_settings *given;
    image pixels; /* of the spectrogram alone, once a plot's area has been found */
    plot_area area;
    bool is_plot;
    const char *map_name; /* NULL for grey */
    bool is_reversed;
    array *levels;
    picture_reading *reading;
} reader;

static bool is_flipped(const rephase_settings *given) {
    return is_set_to(given, "flip", "1");
}

/* Whether the caller has said that it is a plot. */
static bool has_plot_options(const rephase_settings *given) {
    return was_set(given, "duration") || was_set(given, "freq_axis");
}

bool has_picture_options(const rephase_settings *given) {
    return has_plot_options(given) || is_flipped(given);
}

static void add_warning(picture_reading *r, const char *warning) {
    append_text(r->warning, "%s%s", *r->warning ? ". It " : "", warning);
}

static level_matrix first_channel(const array *levels) {
    return (level_matrix){.levels = (const float *)levels->data.memory,
                          .size = {levels->shape[1], levels->shape[2]}};
}

static bool has_map(const reader *rd, const char *names) {
    return rd->map_name && find_word(names, rd->map_name) >= 0;
}

static plot_maker maker_of(const reader *rd) {
    if (has_map(rd, "sox"))
        return BY_SOX;
    if (has_map(rd, "ffmpeg"))
        return BY_FFMPEG;
    return has_map(rd, "magma|coolwarm") ? BY_LIBROSA : BY_MATPLOTLIB;
}

/* Whether a picture of that height is likely to have a pixel for each bin or band. */
static bool is_height_of_cells(const rephase_settings *given, int64_t height) {
    return rp_is_usual_n_fft(2 * (height - 1)) || rp_band_count_usage(height) >= RP_BANDS_COMMON ||
           (was_set(given, "n_fft") && height == given->geometry->n_fft / 2 + 1) ||
           height == given->encoding->n_mels;
}

/* Whether margins may be a picture's own silence. On most colour maps that is dark. It is white in
 * reversed grey, and may be anything if the caller has said what the values are. */
static bool may_be_silence(const reader *rd) {
    if (!rd->area.is_light)
        return true;
    if (is_height_of_cells(rd->given, rd->pixels.height) && find_coloring(&rd->pixels) == GREY)
        return true;
    return !has_plot_options(rd->given) &&
           (was_set(rd->given, "scale") || !rd->area.has_bottom_margin);
}

/* Crops the pixels to a plot's area, if there is one. */
static bool look_for_plot(reader *rd) {
    plot_area *area = &rd->area;
    TRY(find_plot_area(&rd->pixels, area));
    const bool is_told = has_plot_options(rd->given);
    const bool has_light_margins = area->kind != AREA_NO_MARGINS && !may_be_silence(rd);
    const bool has_area =
        area->kind == AREA_FRAMED || (area->kind == AREA_FILLED && (has_light_margins || is_told));
    rd->is_plot = has_area || is_told;
    const bool is_blank = is_told && area->kind == AREA_NOT_FOUND &&
                          share_of_color(&rd->pixels, area->background) > EMPTY_ON_DARK;
    if ((has_light_margins && !has_area) || is_blank)
        return FAIL("has margins, and no plot is found inside them: no rectangle is filled with "
                    "colour or has axes around it. If there is one, crop the picture to it");
    if (!has_area)
        return true;
    rd->pixels = cropped(rd->pixels, area->inside);
    if (share_of_color(&rd->pixels, area->background) >
        (area->is_light ? EMPTY_ON_LIGHT : EMPTY_ON_DARK))
        return FAIL(
            "has axes that are nearly empty, so no plot of a spectrogram is found: if it is "
            "one, crop the picture to what is inside them");
    if (area->has_rivals)
        add_warning(rd->reading, SEVERAL_PLOTS);
    return true;
}

/* sox draws a sound's channels one above the other, with a grey line between them. Returns how many
 * there are. */
static int64_t count_sox_channels(const image *p) {
    static const unsigned char grey[3] = {127, 127, 127};
    int64_t channels = 1;
    for (int64_t y = 0; y < p->height; y++) {
        unsigned char color[3];
        color_at(p, y, p->width / 2, color);
        channels += color_difference(color, grey) == 0;
    }
    return channels <= MAX_CHANNELS && (p->height + 1) % channels == 0 ? channels : 1;
}

/* Makes such levels (channels, rows, width), with the top channel first and without the lines. */
static bool split_channels(int64_t channels, array *levels) {
    const int64_t rows = (levels->shape[1] + 1) / channels - 1;
    if (channels == 1 || rows < FEWEST_PIXELS)
        return true;
    const int64_t line_bytes = levels->strides[1];
    unsigned char *split = allocate(channels * rows, line_bytes);
    TRY(split);
    for (int64_t channel = 0; channel < channels; channel++)
        memcpy(split + channel * rows * line_bytes,
               levels->data.memory + (channels - 1 - channel) * (rows + 1) * line_bytes,
               rows * line_bytes);
    free(levels->data.memory);
    levels->data.memory = split;
    levels->shape[0] = channels;
    levels->shape[1] = rows;
    return array_lay_out(levels, false, &levels->data.size);
}

static bool read_levels(reader *rd) {
    if (find_coloring(&rd->pixels) == GREY)
        return read_grey(&rd->pixels, 1, rd->levels);
    color_map *map = allocate(1, sizeof *map);
    const bool has_background = rd->is_plot && rd->area.kind != AREA_NO_MARGINS;
    const bool read =
        map && read_color_mapped(&rd->pixels, has_background ? rd->area.background : NULL, map,
                                 rd->levels);
    rd->map_name = read ? map->name : NULL;
    rd->reading->top = MAP_COLORS - 1;
    free(map);
    return read &&
           (!has_map(rd, "sox") || split_channels(count_sox_channels(&rd->pixels), rd->levels));
}

/* Makes bright stand for loud, and warns of a picture that seems upside down. */
static void set_direction(reader *rd) {
    picture_reading *r = rd->reading;
    const brightness b = measure_brightness(rd->levels, r->top);
    /* A plot that was not clipped is bright without being reversed, so it takes stronger signs. */
    rd->is_reversed = is_reversed(b, rd->is_plot && rd->map_name);
    float *values = (float *)rd->levels->data.memory;
    const int64_t count = array_count(rd->levels);
    for (int64_t i = 0; rd->is_reversed && i < count; i++)
        values[i] = r->top - values[i];
    if (!rd->is_reversed && seems_upside_down(b) && !is_flipped(rd->given))
        add_warning(r, UPSIDE_DOWN);
}

/* The decibels that the colours span. librosa clips its own to 80 below the peak. A plot of bins
 * with no such floor spans its extremes, as those of matplotlib's specgram do. */
static double guess_span_db(const reader *rd) {
    if (has_map(rd, "sox|ffmpeg"))
        return SOX_AND_FFMPEG_DB;
    if (!rd->is_plot || rd->reading->is_mel)
        return ASSUMED_DB;
    const level_matrix values = first_channel(rd->levels);
    const int64_t count = values.size[0] * values.size[1];
    int64_t floored = 0;
    for (int64_t i = 0; i < count; i++)
        floored += values.levels[i] <= rd->reading->top / MAP_COLORS;
    if ((double)floored > CLIPPED_SHARE * (double)count)
        return ASSUMED_DB;
    const double estimate = estimate_span_db(values, rd->reading->top);
    return estimate < WIDEST_DB ? fmax(DB_STEP * round(estimate / DB_STEP), ASSUMED_DB)
                                : ASSUMED_DB;
}

/* Whether a picture without margins seems to be a plot all the same: its cells show as blocks, or
 * nothing explains its height. */
static bool seems_resized(const reader *rd) {
    const level_matrix values = first_channel(rd->levels);
    const int64_t rows = values.size[ALONG_FREQUENCY];
    const bool height_is_explained = is_height_of_cells(rd->given, rows) ||
                                     was_set(rd->given, "n_fft") || was_set(rd->given, "preset") ||
                                     was_set(rd->given, "drop") || was_set(rd->given, "sides");
    return !height_is_explained ||
           find_cells(values, ALONG_TIME, 0, NULL, NULL).clarity > CLEAR_CELLS;
}

/* Whether nothing that the caller has said rules out mel bands for rows of that number. */
static bool rows_are_open(const rephase_settings *given, int64_t rows) {
    const bool fits_n_fft = was_set(given, "n_fft") && given->geometry->n_fft / 2 + 1 == rows;
    return !was_set(given, "preset") && !was_set(given, "drop") && !was_set(given, "sides") &&
           !fits_n_fft;
}

/* Riffusion's mono pictures are grey, with dark for loud. */
static bool seems_to_be_riffusion(const reader *rd) {
    const int64_t rows = rd->levels->shape[1];
    return !rd->is_plot && !rd->map_name && rd->is_reversed && rows == RIFFUSION_BANDS &&
           rd->reading->top == WHITE && rows_are_open(rd->given, rows) &&
           !was_set(rd->given, "n_fft") && !was_set(rd->given, "mel");
}

/* Starts the next clause of the remark, and returns that. */
static char *next_clause(picture_reading *r) {
    append_text(r->remark, *r->remark ? ", that " : "that ");
    return r->remark;
}

static bool resample_plot(reader *rd) {
    picture_reading *r = rd->reading;
    if (MIN(rd->pixels.height, rd->pixels.width) < FEWEST_PIXELS)
        return FAIL("is too small for a plot, which needs %d pixels each way", FEWEST_PIXELS);
    TRY(plot_resample(rd->given, maker_of(rd), rd->area.line_width, rd->levels, &r->grid));
    if (!was_set(rd->given, "duration"))
        add_warning(r, NEEDS_DURATION);
    append_text(next_clause(r),
                "a plot of %lld by %lld pixels has %s (--freq-axis, --fmin, --fmax), that it was "
                "made with --n-fft %d --hop %d",
                (long long)rd->pixels.width, (long long)rd->pixels.height, r->grid.axis,
                r->grid.n_fft, r->grid.hop);
    if (r->grid.n_mels)
        append_text(r->remark, " --n-mels %d", r->grid.n_mels);
    return true;
}

/* A picture that has no note, and that nothing so far marks as Riffusion's. */
static bool read_unknown(reader *rd) {
    const rephase_settings *given = rd->given;
    picture_reading *r = rd->reading;
    TRY(look_for_plot(rd));
    if (is_flipped(given))
        rd->pixels = turned_over(rd->pixels);
    TRY(read_levels(rd));
    if (was_set(given, "scale") && !is_set_to(given, "scale", "db")) {
        r->kind = PICTURE_RAW;
        if (!rd->is_plot && seems_resized(rd))
            add_warning(r, MAY_NEED_DURATION);
        return !rd->is_plot || resample_plot(rd);
    }
    set_direction(rd);
    if (seems_to_be_riffusion(rd)) {
        r->kind = PICTURE_RIFFUSION;
        append_text(next_clause(r), "the picture is Riffusion's");
        return read_riffusion(&rd->pixels, rd->levels); /* grey was read from another plane */
    }
    r->kind = PICTURE_GUESSED;
    const int64_t rows = rd->levels->shape[1];
    if (rd->is_plot)
        TRY(plot_is_mel(given, &r->is_mel));
    else
        r->is_mel = rows_are_open(given, rows) && rp_band_count_usage(rows) >= RP_BANDS_COMMON;
    r->span_db = guess_span_db(rd);
    if (rd->is_plot)
        TRY(resample_plot(rd));
    else if (seems_resized(rd))
        add_warning(r, MAY_NEED_DURATION);
    if (!was_set(given, "min_db"))
        append_text(next_clause(r),
                    "the picture spans %g dB in %s%s (--min-db), at a moderate level (--gain-db)%s",
                    r->span_db, rd->is_reversed ? "reversed " : "",
                    rd->map_name ? rd->map_name : "grey",
                    r->is_mel && !rd->is_plot && !was_set(given, "mel") ? ", of mel bands" : "");
    return true;
}

/* Fills the levels, and all of the reading but its note. */
static bool convert(reader *rd) {
    const rephase_settings *given = rd->given;
    picture_reading *r = rd->reading;
    r->top = top_of(&rd->pixels);
    const bool is_own = integer_in_text(r->note, VERSION_MEMBER) > 0;
    /* A note without a format version was made from Riffusion's EXIF tags. */
    const bool is_known = r->note || is_set_to(given, "preset", "riffusion");
    if (is_known && has_plot_options(given))
        return FAIL(
            "has one pixel for each cell, so it is no plot: drop --duration and --freq-axis");
    if (!is_known && (was_set(given, "preset") || has_plot_options(given) ||
                      find_coloring(&rd->pixels) != RIFFUSION_STEREO))
        return read_unknown(rd);
    if (is_flipped(given))
        rd->pixels = turned_over(rd->pixels);
    if (is_own) {
        r->kind = PICTURE_OWN;
        const long channels = integer_in_text(r->note, "channels");
        return read_grey(&rd->pixels, MAX(channels, 1), rd->levels);
    }
    r->kind = PICTURE_RIFFUSION;
    if (!r->note)
        append_text(next_clause(r), "the picture is Riffusion's, at its usual level (--gain-db)");
    return read_riffusion(&rd->pixels, rd->levels);
}

bool picture_read(array *a, const rephase_settings *given, picture_reading *r) {
    array levels = {0};
    reader rd = {.given = given, .levels = &levels, .reading = r};
    r->note = a->note;
    a->note = NULL;
    const bool read = load_image(a, &rd.pixels) && convert(&rd);
    array_free(a);
    *a = levels;
    return read;
}

/* Decibels from -span_db at black to 0 at white. */
static bool set_assumed_scale(const picture_reading *r, rephase_settings **settings) {
    TRY(set_choice(settings, "scale", REPHASE_SCALE_DB));
    TRY(set_reals(settings, "range", (double[]){0, r->top}, 2));
    TRY(set_reals(settings, "min_db", (double[]){-r->span_db}, 1));
    /* These two are the defaults, and are set to override those of a preset. */
    TRY(set_reals(settings, "affine", (double[]){1, 0}, 2));
    TRY(set_reals(settings, "exponent", (double[]){1}, 1));
    return !r->is_mel || set_word(settings, "mel", "1");
}

bool picture_settings(const picture_reading *r, bool identifying, rephase_settings **settings) {
    if (is_plot(r))
        TRY(plot_settings(&r->grid, settings));
    switch (r->kind) {
    case PICTURE_NONE:
        return true;
    case PICTURE_OWN:
        if (identifying)
            break;
        TRY(set_options(r->note, settings)); /* which has the layout too */
        return set_reals(settings, "range", (double[]){0, r->top}, 2);
    case PICTURE_RIFFUSION:
        TRY(r->note ? set_options(r->note, settings) : set_word(settings, "preset", "riffusion"));
        TRY(set_reals(settings, "affine", (double[]){-r->top, r->top}, 2));
        break;
    case PICTURE_RAW:
        break;
    case PICTURE_GUESSED:
        /* The range of linear bins can be measured. That of mel bands cannot, and stays assumed. */
        if (!identifying || r->is_mel)
            TRY(set_assumed_scale(r, settings));
        break;
    }
    return set_word(settings, "layout", "bins-frames");
}
