#include "picture.h"

#include "color_map.h"
#include "io/arrays/pixels.h"
#include "option_text.h"

enum { FEWEST_PIXELS = 16, SAMPLES = 2000, MARGIN = 3, RIFFUSION_BANDS = 512, ASSUMED_DB = 80 };

/* Mean differences between a pixel's parts, of 255, up to which it is grey. */
#define GREY 3.0

bool is_picture(const array *a) {
    return a->is_picture || (a->rank == 3 && a->kind == 'u' && a->item_size == 1 &&
                             MIN(a->shape[0], a->shape[1]) >= FEWEST_PIXELS &&
                             (a->shape[2] == 3 || a->shape[2] == 4));
}

typedef struct picture {
    const array *a;
    const unsigned char *bytes;
    int64_t height, width;
    int parts;
    float top; /* white */
    unsigned char sample[SAMPLES][3];
} picture;

/* Red, green or blue, or with 3 the opacity. */
static float part_at(const picture *p, int64_t y, int64_t x, int part) {
    if (part == 3 && p->parts % 2)
        return p->top;
    const int64_t index = part == 3 ? p->parts - 1 : p->parts >= 3 ? part : 0;
    return (float)number_at(p->a, p->bytes + y * p->a->strides[0] + x * p->a->strides[1] +
                                      index * p->a->strides[2]);
}

static void color_at(const picture *p, int64_t y, int64_t x, unsigned char color[3]) {
    for (int i = 0; i < 3; i++)
        color[i] = (unsigned char)(part_at(p, y, x, i) * 255 / p->top + 0.5F);
}

static bool is_blank(const picture *p, int64_t y, int64_t x) {
    unsigned char color[3];
    color_at(p, y, x, color);
    return part_at(p, y, x, 3) == 0 || MIN(MIN(color[0], color[1]), color[2]) >= 250;
}

/* A plot has its labels on white, to the left and below. */
static bool has_margins(const picture *p) {
    double blank[2] = {0};
    for (int i = 0; i < MARGIN && MIN(p->height, p->width) >= FEWEST_PIXELS; i++) {
        for (int64_t y = 0; y < p->height; y++)
            blank[0] += is_blank(p, y, i) / (double)(MARGIN * p->height);
        for (int64_t x = 0; x < p->width; x++)
            blank[1] += is_blank(p, p->height - 1 - i, x) / (double)(MARGIN * p->width);
    }
    return fmin(blank[0], blank[1]) > 0.75;
}

typedef enum coloring { GREY_LEVELS, STEREO, MAPPED } coloring;

/* Riffusion leaves red empty in a stereo picture. */
static coloring find_coloring(picture *p) {
    double sums[3] = {0};
    double spread = 0;
    for (int64_t i = 0; i < SAMPLES; i++) {
        const int64_t at = i * 2654435761 % (p->height * p->width);
        const unsigned char *c = p->sample[i];
        color_at(p, at / p->width, at % p->width, p->sample[i]);
        spread += (abs(c[0] - c[1]) + abs(c[1] - c[2])) / (2.0 * SAMPLES);
        for (int k = 0; k < 3; k++)
            sums[k] += c[k] / (double)SAMPLES;
    }
    if (sums[0] < 0.05 * sums[1] && fabs(sums[1] - sums[2]) < 0.15 * sums[1] && sums[1] > 128)
        return STEREO;
    return spread <= GREY ? GREY_LEVELS : MAPPED;
}

/* `channels` lie one above the other, unless they are STEREO. */
static void fill_values(const picture *p, coloring how, const color_map *map, int channels,
                        float *values) {
    const int64_t rows = how == STEREO ? p->height : p->height / channels;
    for (int64_t i = 0; i < channels * rows * p->width; i++) {
        const int64_t channel = i / (rows * p->width);
        const int64_t y = (how == STEREO ? 0 : channel * rows) + rows - 1 - i / p->width % rows;
        unsigned char color[3];
        if (how == MAPPED)
            color_at(p, y, i % p->width, color);
        values[i] = how == MAPPED
                        ? (float)level_of_color(map, color)
                        : part_at(p, y, i % p->width, how == STEREO ? 1 + (int)channel : 1);
    }
}

/* An STFT has sharp nulls and round peaks, and sound is louder at low frequencies. The first tells
 * a reversed map from a picture that is upside down; mel bands have only the second. */
static bool find_whether_reversed(const float *values, int64_t rows, int64_t width, float top,
                                  bool *is_upside_down) {
    double curves[2] = {0, 1e-9};
    double halves[2] = {0};
    for (int64_t i = 0; i < rows * width; i++) {
        const double curve = i >= width && i + width < rows * width
                                 ? 2 * values[i] - values[i - width] - values[i + width]
                                 : 0;
        curves[0] += curve * fabs(curve);
        curves[1] += curve * curve;
        halves[i >= rows * width / 2] += 2 * values[i] / top / (double)(rows * width);
    }
    const double skew = curves[0] / curves[1];
    const double mean = (halves[0] + halves[1]) / 2;
    const double rise = halves[1] - halves[0];
    const bool reversed = rise > 0 ? mean > 0.7 || (mean > 0.55 && skew > -0.08) || skew > 0.15
                                   : rise > -0.05 && mean > 0.55 && skew > 0.05;
    *is_upside_down = !reversed && rise > 0.03;
    return reversed;
}

static bool is_band_count(int64_t rows) {
    return rows == 40 || rows == 64 || rows == 80 || rows == 96 || rows == 100 || rows == 128;
}

static void assume_scale(const rephase_settings *given, array *a, float top, const char *colors,
                         picture_reading *r) {
    float *values = (float *)a->data.memory;
    const bool is_open =
        !was_set(given, "preset") && !was_set(given, "drop") && !was_set(given, "sides");
    const bool reversed =
        find_whether_reversed(values, a->shape[1], a->shape[2], top, &r->is_upside_down);
    if (reversed && is_open && !was_set(given, "n_fft") && !was_set(given, "mel") &&
        a->shape[1] == RIFFUSION_BANDS && top == 255 && !colors) {
        r->options = format_text("preset=riffusion layout=bins-frames");
        snprintf(r->remark, sizeof r->remark, "that the picture is Riffusion's");
        return;
    }
    for (int64_t i = 0; reversed && i < array_count(a); i++)
        values[i] = top - values[i];
    const bool is_mel = is_open && is_band_count(a->shape[1]) &&
                        !(was_set(given, "n_fft") && given->geometry->n_fft / 2 + 1 == a->shape[1]);
    r->is_guess = true;
    r->options =
        format_text("layout=bins-frames scale=db range=0,%.0f min_db=%d affine=1,0 exponent=1%s",
                    top, -ASSUMED_DB, is_mel ? " mel=1" : "");
    if (!was_set(given, "min_db"))
        snprintf(
            r->remark, sizeof r->remark,
            "that the picture spans %d dB in %s%s (--min-db), at a moderate level (--gain-db)%s",
            ASSUMED_DB, reversed ? "reversed " : "", colors ? colors : "grey",
            is_mel && !was_set(given, "mel") ? ", of mel bands" : "");
}

/* The number that follows "name=" in our own note, or 0. */
static long noted(const char *note, const char *name) {
    const char *at = note ? strstr(note, name) : NULL;
    return at ? strtol(at + strlen(name), NULL, 10) : 0;
}

static bool convert(picture *p, const rephase_settings *given, array *out, picture_reading *r) {
    const char *note = p->a->note;
    const bool is_ours = noted(note, "format_version=") > 0;
    coloring how = find_coloring(p);
    const bool is_riffusion = !is_ours && (note || is_set_to(given, "preset", "riffusion") ||
                                           (how == STEREO && !was_set(given, "preset")));
    const bool is_raw = was_set(given, "scale") && !is_set_to(given, "scale", "db");
    color_map map;
    how = is_ours || (is_riffusion && how == MAPPED) ? GREY_LEVELS
          : how == STEREO && !is_riffusion           ? MAPPED
                                                     : how;
    const long stacked = noted(is_ours ? note : NULL, " channels=");
    const long channels = how == STEREO ? 2 : MAX(stacked, 1);
    if (!is_ours && !is_riffusion && !was_set(given, "scale") && has_margins(p))
        return FAIL("is a plot with axes and margins: crop it to the spectrogram, which must have "
                    "one pixel for each bin and frame, as from matplotlib's imsave");
    if (how == MAPPED && !find_color_map(*p->sample, SAMPLES, &map))
        return FAIL(
            "is a picture in none of the usual colour maps: save it in grey, and crop any axes");
    if (how != STEREO && p->height % channels)
        return FAIL("was cropped or resized, and no longer fits its stored settings");
    *out = (array){.kind = 'f',
                   .item_size = sizeof(float),
                   .rank = 3,
                   .shape = {channels, how == STEREO ? p->height : p->height / channels, p->width}};
    TRY(array_lay_out(out, false, &out->data.size) &&
        (out->data.memory = allocate(out->data.size, 1)));
    fill_values(p, how, &map, (int)channels, (float *)out->data.memory);
    if (is_ours)
        r->options = format_text("%s range=0,%.0f", note, p->top);
    else if (is_riffusion)
        r->options = format_text("%s layout=bins-frames affine=%.0f,%.0f",
                                 note ? note : "preset=riffusion", -p->top, p->top);
    else if (is_raw)
        r->options = format_text("layout=bins-frames");
    else
        assume_scale(given, out, how == MAPPED ? MAP_COLORS - 1 : p->top,
                     how == MAPPED ? map.name : NULL, r);
    if (is_riffusion && !note)
        snprintf(r->remark, sizeof r->remark,
                 "that the picture is Riffusion's, at its usual level (--gain-db)");
    return true;
}

bool picture_read(array *a, const rephase_settings *given, picture_reading *r) {
    if (a->shape[0] * a->shape[1] > MAX_PIXELS)
        return FAIL("is a picture past the limit of %d pixels", MAX_PIXELS);
    unsigned char *copy = a->data.memory ? NULL : allocate(a->data.size, 1);
    TRY(a->data.memory || copy);
    picture p = {a,
                 (copy ? copy : a->data.memory) + a->offset,
                 a->shape[0],
                 a->shape[1],
                 (int)a->shape[2],
                 a->item_size == 1 ? 255 : 65535,
                 {{0}}};
    array out = {0};
    const bool read =
        (!copy || storage_read(&a->data, 0, a->data.size, copy)) && convert(&p, given, &out, r);
    free(copy);
    array_free(a);
    *a = out;
    return read;
}
