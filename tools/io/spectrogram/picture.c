/* picture_read goes in four steps: a sample of the pixels tells how the picture is coloured; that,
 * its note and the caller's settings tell its kind; its pixels become levels; and for a picture of
 * no known kind the levels tell whether dark or bright is loud. */
#include "picture.h"

#include "../../../host/features/band_counts.h"
#include "color_map.h"
#include "io/arrays/pixels.h"
#include "option_text.h"
#include "stored.h"

enum {
    FEWEST_PIXELS = 16,    /* along either side, for an array of bytes to count as a picture */
    SAMPLES = 2000,        /* pixels from which the colouring is judged */
    MARGIN = 3,            /* pixels along an edge that are searched for a plot's white border */
    NEARLY_WHITE = 250,    /* of 255 */
    RIFFUSION_BANDS = 512, /* the height of Riffusion's pictures */
    ASSUMED_DB = 80        /* from black to white, as in librosa's power_to_db */
};

/* A picture is grey if its pixels' colours differ by no more than this on average, of 255. */
#define GREY_SPREAD 3.0

/* It is a plot if more than this share of both its left and its bottom margin is blank. */
#define BLANK_SHARE 0.75

bool is_picture(const array *a) {
    return a->is_picture || (a->rank == 3 && a->kind == 'u' && a->item_size == 1 &&
                             MIN(a->shape[0], a->shape[1]) >= FEWEST_PIXELS &&
                             (a->shape[2] == 3 || a->shape[2] == 4));
}

/* The pixels in memory. y counts from the top. */
typedef struct picture {
    const array *a;             /* for the type and the strides */
    const unsigned char *bytes; /* the first pixel */
    int64_t height, width;
    int parts;                        /* of a pixel: grey or RGB, and in 2 and 4 the opacity */
    float top;                        /* a part's value in white */
    unsigned char sample[SAMPLES][3]; /* RGB of pixels from all over, set by find_coloring */
} picture;

enum { RED, GREEN, BLUE };

static float part_at(const picture *p, int64_t y, int64_t x, int part) {
    const int64_t *strides = p->a->strides;
    return (float)number_at(p->a, p->bytes + y * strides[0] + x * strides[1] + part * strides[2]);
}

/* A pixel's RED, GREEN or BLUE, from 0 to `top`. In a grey file the three are one. */
static float plane_at(const picture *p, int64_t y, int64_t x, int plane) {
    return part_at(p, y, x, p->parts >= 3 ? plane : 0);
}

/* A pixel's colour, rounded to 8 bits. */
static void color_at(const picture *p, int64_t y, int64_t x, unsigned char color[3]) {
    for (int plane = RED; plane <= BLUE; plane++)
        color[plane] = (unsigned char)(plane_at(p, y, x, plane) * 255 / p->top + 0.5F);
}

/* Whether a pixel is white or transparent. */
static bool is_blank(const picture *p, int64_t y, int64_t x) {
    const bool has_opacity = p->parts % 2 == 0;
    if (has_opacity && part_at(p, y, x, p->parts - 1) == 0)
        return true;
    unsigned char color[3];
    color_at(p, y, x, color);
    return MIN(MIN(color[RED], color[GREEN]), color[BLUE]) >= NEARLY_WHITE;
}

/* Whether it looks like a plot, which has its labels on white, to the left and below. */
static bool has_margins(const picture *p) {
    if (MIN(p->height, p->width) < FEWEST_PIXELS)
        return false;
    double left = 0;
    double bottom = 0;
    for (int i = 0; i < MARGIN; i++) {
        for (int64_t y = 0; y < p->height; y++)
            if (is_blank(p, y, i))
                left += 1 / (double)(MARGIN * p->height);
        for (int64_t x = 0; x < p->width; x++)
            if (is_blank(p, p->height - 1 - i, x))
                bottom += 1 / (double)(MARGIN * p->width);
    }
    return fmin(left, bottom) > BLANK_SHARE;
}

typedef enum coloring { GREY, RIFFUSION_STEREO, COLOR_MAPPED } coloring;

/* Whether a mean colour, of 255, marks a picture as Riffusion's stereo when nothing else says that
 * it is Riffusion's. So that no colour map passes, the two channels must also be alike, and bright
 * as Riffusion's mostly quiet bands are. */
static bool looks_like_riffusion_stereo(const double mean[3]) {
    int planes[2];
    return rephase_riffusion_planes(mean, planes) == 2 &&
           fabs(mean[GREEN] - mean[BLUE]) < 0.15 * mean[GREEN] && mean[GREEN] > 128;
}

/* Fills p->sample, and judges by it. */
static coloring find_coloring(picture *p) {
    const int64_t scatter = 2654435761; /* a large prime, whose multiples fall all over */
    double mean[3] = {0};
    double spread = 0;
    for (int64_t i = 0; i < SAMPLES; i++) {
        const int64_t at = i * scatter % (p->height * p->width);
        unsigned char *color = p->sample[i];
        color_at(p, at / p->width, at % p->width, color);
        spread +=
            (abs(color[RED] - color[GREEN]) + abs(color[GREEN] - color[BLUE])) / (2.0 * SAMPLES);
        for (int plane = RED; plane <= BLUE; plane++)
            mean[plane] += color[plane] / (double)SAMPLES;
    }
    if (looks_like_riffusion_stereo(mean))
        return RIFFUSION_STEREO;
    return spread <= GREY_SPREAD ? GREY : COLOR_MAPPED;
}

/* Replaces `out` by zeros of float32 (channels, rows, the picture's width). */
static bool create_levels(const picture *p, int64_t channels, int64_t rows, array *out) {
    array_free(out);
    *out = (array){
        .kind = 'f', .item_size = sizeof(float), .rank = 3, .shape = {channels, rows, p->width}};
    TRY(array_lay_out(out, false, &out->data.size));
    out->data.memory = allocate(out->data.size, 1);
    return out->data.memory != NULL;
}

/* One row of the levels: [width]. */
static float *row_of(const array *out, int64_t channel, int64_t row) {
    return (float *)out->data.memory + (channel * out->shape[1] + row) * out->shape[2];
}

/* Fills a channel from one colour plane of the lines that start at `top_line`. */
static void copy_plane(const picture *p, int plane, int64_t top_line, int64_t channel, array *out) {
    const int64_t rows = out->shape[1];
    for (int64_t row = 0; row < rows; row++) {
        float *levels = row_of(out, channel, row);
        for (int64_t x = 0; x < p->width; x++)
            levels[x] = plane_at(p, top_line + rows - 1 - row, x, plane);
    }
}

/* A grey picture, in which `channels` lie one above the other. */
static bool read_grey(const picture *p, int64_t channels, array *out) {
    if (p->height % channels)
        return FAIL("was cropped or resized, and no longer fits its stored settings");
    const int64_t rows = p->height / channels;
    TRY(create_levels(p, channels, rows, out));
    for (int64_t channel = 0; channel < channels; channel++)
        copy_plane(p, GREEN, channel * rows, channel, out);
    return true;
}

/* Finds the picture's colour map, and gives each pixel its level in that. */
static bool read_color_mapped(const picture *p, color_map *map, array *out) {
    if (!find_color_map((const unsigned char *)p->sample, SAMPLES, map))
        return FAIL(
            "is a picture in none of the usual colour maps: save it in grey, and crop any axes");
    TRY(create_levels(p, 1, p->height, out));
    for (int64_t row = 0; row < p->height; row++) {
        float *levels = row_of(out, 0, row);
        for (int64_t x = 0; x < p->width; x++) {
            unsigned char color[3];
            color_at(p, p->height - 1 - row, x, color);
            levels[x] = (float)level_of_color(map, color);
        }
    }
    return true;
}

static bool read_riffusion(const picture *p, array *out) {
    /* These are exact, and not the sample's, so that Python comes to the same means. */
    double mean[3] = {0};
    for (int plane = RED; plane <= BLUE; plane++) {
        for (int64_t y = 0; y < p->height; y++)
            for (int64_t x = 0; x < p->width; x++)
                mean[plane] += plane_at(p, y, x, plane);
        mean[plane] /= (double)(p->height * p->width);
    }
    int planes[2];
    const int channels = rephase_riffusion_planes(mean, planes);
    TRY(create_levels(p, channels, p->height, out));
    for (int channel = 0; channel < channels; channel++)
        copy_plane(p, planes[channel], 0, channel, out);
    return true;
}

/* What tells in which direction a picture's levels and rows run. Levels are 0 to 1 here. */
typedef struct brightness {
    double mean;
    double rise; /* the mean of the upper half, less that of the lower */
    /* Of the second differences along frequency, from -1 to 1: negative where the dark spots are
     * sharper than the bright ones. */
    double skew;
} brightness;

static brightness measure_brightness(const array *levels, float top) {
    const float *values = row_of(levels, 0, 0);
    const int64_t width = levels->shape[2];
    const int64_t count = levels->shape[1] * width;
    double signed_squares = 0;
    double squares = 1e-9; /* so that a flat picture has a skew of 0 */
    double lower = 0;
    double upper = 0;
    for (int64_t i = 0; i < count; i++) {
        if (i >= width && i + width < count) {
            const double curve = 2 * values[i] - values[i - width] - values[i + width];
            signed_squares += curve * fabs(curve);
            squares += curve * curve;
        }
        const double share = 2 * values[i] / top / (double)count;
        if (i < count / 2)
            lower += share;
        else
            upper += share;
    }
    return (brightness){
        .mean = (lower + upper) / 2, .rise = upper - lower, .skew = signed_squares / squares};
}

/* Whether dark stands for loud. Sound is mostly quiet, and louder at low frequencies, so a reversed
 * picture is bright, and brighter at the top. But one that is upside down is brighter at the top
 * too. The skew tells them apart: an STFT has sharp nulls and rounded peaks, so its skew is
 * negative unless it is reversed. Mel bands have no nulls, and are judged mostly by their mean.
 *
 * No script fits these bounds. tests/cli/spectrogram/test_pictures.py has pictures of both
 * kinds. */
static bool is_reversed(brightness b) {
    if (b.rise > 0)
        return b.mean > 0.7 || (b.mean > 0.55 && b.skew > -0.08) || b.skew > 0.15;
    return b.rise > -0.05 && b.mean > 0.55 && b.skew > 0.05;
}

static bool seems_upside_down(brightness b) {
    return !is_reversed(b) && b.rise > 0.03;
}

/* Settles the kind of a picture of which nothing is known, from its levels. If dark stands for loud
 * they are reversed, unless the picture is Riffusion's. `map_name` is NULL for grey. */
static void guess_kind(const rephase_settings *given, const char *map_name, array *levels,
                       picture_reading *r) {
    const int64_t rows = levels->shape[1];
    const bool rows_are_open =
        !was_set(given, "preset") && !was_set(given, "drop") && !was_set(given, "sides");
    const brightness b = measure_brightness(levels, r->top);
    const bool reversed = is_reversed(b);
    if (reversed && rows_are_open && !was_set(given, "n_fft") && !was_set(given, "mel") &&
        rows == RIFFUSION_BANDS && r->top == 255 && !map_name) {
        r->kind = PICTURE_RIFFUSION;
        snprintf(r->remark, sizeof r->remark, "that the picture is Riffusion's");
        return;
    }
    if (reversed) {
        float *values = row_of(levels, 0, 0);
        const int64_t count = array_count(levels);
        for (int64_t i = 0; i < count; i++)
            values[i] = r->top - values[i];
    }
    const bool fits_n_fft = was_set(given, "n_fft") && given->geometry->n_fft / 2 + 1 == rows;
    r->kind = PICTURE_GUESSED;
    r->is_mel = rows_are_open && !fits_n_fft && rp_band_count_usage(rows) >= RP_BANDS_COMMON;
    if (seems_upside_down(b))
        r->warning = "is brighter at the top: if its low frequencies are there, flip it";
    if (!was_set(given, "min_db"))
        snprintf(
            r->remark, sizeof r->remark,
            "that the picture spans %d dB in %s%s (--min-db), at a moderate level (--gain-db)%s",
            ASSUMED_DB, reversed ? "reversed " : "", map_name ? map_name : "grey",
            r->is_mel && !was_set(given, "mel") ? ", of mel bands" : "");
}

/* A picture that has no note, and that nothing so far marks as Riffusion's. */
static bool read_unknown(const picture *p, bool is_grey, const rephase_settings *given, array *out,
                         picture_reading *r) {
    if (!was_set(given, "scale") && has_margins(p))
        return FAIL("is a plot with axes and margins: crop it to the spectrogram, which must have "
                    "one pixel for each bin and frame, as from matplotlib's imsave");
    color_map map = {.name = NULL};
    if (is_grey) {
        TRY(read_grey(p, 1, out));
    } else {
        TRY(read_color_mapped(p, &map, out));
        r->top = MAP_COLORS - 1;
    }
    if (was_set(given, "scale") && !is_set_to(given, "scale", "db")) {
        r->kind = PICTURE_RAW;
        return true;
    }
    guess_kind(given, map.name, out, r);
    if (r->kind == PICTURE_RIFFUSION) /* grey was read from green, which is not Riffusion's plane */
        return read_riffusion(p, out);
    return true;
}

/* Fills `out`, and all of `r` but its note. */
static bool convert(picture *p, const rephase_settings *given, array *out, picture_reading *r) {
    r->top = p->top;
    if (integer_in_text(r->note, VERSION_MEMBER) > 0) {
        const long channels = integer_in_text(r->note, "channels");
        r->kind = PICTURE_OWN;
        return read_grey(p, MAX(channels, 1), out);
    }
    const coloring how = find_coloring(p);
    /* A note without a format version was made from Riffusion's EXIF tags. */
    const bool is_riffusion = r->note || is_set_to(given, "preset", "riffusion") ||
                              (how == RIFFUSION_STEREO && !was_set(given, "preset"));
    if (!is_riffusion)
        return read_unknown(p, how == GREY, given, out, r);
    r->kind = PICTURE_RIFFUSION;
    if (!r->note)
        snprintf(r->remark, sizeof r->remark,
                 "that the picture is Riffusion's, at its usual level (--gain-db)");
    return read_riffusion(p, out);
}

bool picture_read(array *a, const rephase_settings *given, picture_reading *r) {
    if (a->shape[0] * a->shape[1] > MAX_PIXELS)
        return FAIL("is a picture past the limit of %d pixels", MAX_PIXELS);
    /* A decoded picture is in memory, but an array of bytes may still be in its file. */
    unsigned char *copy = a->data.memory ? NULL : allocate(a->data.size, 1);
    TRY(a->data.memory || copy);
    picture p = {.a = a,
                 .bytes = (copy ? copy : a->data.memory) + a->offset,
                 .height = a->shape[0],
                 .width = a->shape[1],
                 .parts = (int)a->shape[2],
                 .top = a->item_size == 1 ? 255 : 65535};
    r->note = a->note;
    a->note = NULL;
    array out = {0};
    const bool read =
        (!copy || storage_read(&a->data, 0, a->data.size, copy)) && convert(&p, given, &out, r);
    free(copy);
    array_free(a);
    *a = out;
    return read;
}

/* Decibels from -ASSUMED_DB at black to 0 at white. */
static bool set_assumed_scale(const picture_reading *r, rephase_settings **settings) {
    TRY(set_choice(settings, "scale", REPHASE_SCALE_DB));
    TRY(set_reals(settings, "range", (double[]){0, r->top}, 2));
    TRY(set_reals(settings, "min_db", (double[]){-ASSUMED_DB}, 1));
    /* These two are the defaults, and are set to override those of a preset. */
    TRY(set_reals(settings, "affine", (double[]){1, 0}, 2));
    TRY(set_reals(settings, "exponent", (double[]){1}, 1));
    return !r->is_mel || set_word(settings, "mel", "1");
}

bool picture_settings(const picture_reading *r, bool identifying, rephase_settings **settings) {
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
