/* The colouring and the colour map are judged from a sample of the pixels. */
#include "picture_levels.h"

enum {
    SAMPLES = 2000, /* pixels */
    SAME_COLOR = 8  /* the most by which a pixel differs from a colour that it has, of 255 */
};

/* A picture is grey if its pixels' colours differ by no more than this on average, of 255. */
#define GREY_SPREAD 3.0

/* Riffusion's two channels differ by less than this share of their brightness. */
#define ALIKE_CHANNELS 0.15

static void sample_color(const image *p, int64_t index, unsigned char color[3]) {
    const int64_t scatter = 2654435761; /* a large prime, whose multiples fall all over */
    const int64_t at = index * scatter % (p->height * p->width);
    color_at(p, at / p->width, at % p->width, color);
}

double share_of_color(const image *p, const unsigned char color[3]) {
    int count = 0;
    for (int i = 0; i < SAMPLES; i++) {
        unsigned char own[3];
        sample_color(p, i, own);
        count += color_difference(own, color) <= SAME_COLOR;
    }
    return (double)count / SAMPLES;
}

/* Whether a mean colour, of 255, marks a picture as Riffusion's stereo when nothing else says that
 * it is Riffusion's. So that no colour map passes, the two channels must also be alike, and bright
 * as Riffusion's mostly quiet bands are. */
static bool looks_like_riffusion_stereo(const double mean[3]) {
    int planes[2];
    return rephase_riffusion_planes(mean, planes) == 2 &&
           fabs(mean[GREEN] - mean[BLUE]) < ALIKE_CHANNELS * mean[GREEN] &&
           mean[GREEN] > WHITE / 2.0;
}

coloring find_coloring(const image *p) {
    double mean[3] = {0};
    double spread = 0;
    for (int i = 0; i < SAMPLES; i++) {
        unsigned char color[3];
        sample_color(p, i, color);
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
static bool create_levels(const image *p, int64_t channels, int64_t rows, array *out) {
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
static void copy_plane(const image *p, int plane, int64_t top_line, int64_t channel, array *out) {
    const int64_t rows = out->shape[1];
    for (int64_t row = 0; row < rows; row++) {
        float *levels = row_of(out, channel, row);
        for (int64_t x = 0; x < p->width; x++)
            levels[x] = plane_at(p, top_line + rows - 1 - row, x, plane);
    }
}

bool read_grey(const image *p, int64_t channels, array *out) {
    if (p->height % channels)
        return FAIL("was cropped or resized, and no longer fits its stored settings");
    const int64_t rows = p->height / channels;
    TRY(create_levels(p, channels, rows, out));
    for (int64_t channel = 0; channel < channels; channel++)
        copy_plane(p, GREEN, channel * rows, channel, out);
    return true;
}

/* The level of a plot's pixel whose colour is in no map. `levels` is its row, which is filled as
 * far as `x`, and so are the rows below. */
static float level_of_mark(const image *p, const unsigned char *background, const float *levels,
                           int64_t row, int64_t x) {
    unsigned char color[3];
    shown_color_at(p, p->height - 1 - row, x, color);
    if (color_difference(color, background) <= SAME_COLOR || (row == 0 && x == 0))
        return 0;
    const float below = row > 0 ? levels[x - p->width] : levels[x - 1];
    return x > 0 ? (below + levels[x - 1]) / 2 : below;
}

bool read_color_mapped(const image *p, const unsigned char *background, color_map *map,
                       array *out) {
    unsigned char sample[SAMPLES][3];
    int count = 0;
    for (int i = 0; i < SAMPLES; i++) {
        sample_color(p, i, sample[count]);
        if (!background || color_difference(sample[count], background) > SAME_COLOR)
            count++;
    }
    if (!find_color_map((const unsigned char *)sample, count, map))
        return FAIL("is a picture in none of the usual colour maps, so no spectrogram is found in "
                    "it: draw it in grey or in viridis, and crop what surrounds the figure");
    TRY(create_levels(p, 1, p->height, out));
    for (int64_t row = 0; row < p->height; row++) {
        float *levels = row_of(out, 0, row);
        for (int64_t x = 0; x < p->width; x++) {
            unsigned char color[3];
            if (background)
                shown_color_at(p, p->height - 1 - row, x, color);
            else
                color_at(p, p->height - 1 - row, x, color);
            const mapped_color found = look_up_color(map, color);
            levels[x] = found.is_near || !background ? (float)found.level
                                                     : level_of_mark(p, background, levels, row, x);
        }
    }
    return true;
}

bool read_riffusion(const image *p, array *out) {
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

brightness measure_brightness(const array *levels, float top) {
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

/* Sound is mostly quiet, and louder at low frequencies, so a reversed picture is bright, and
 * brighter at the top. But one that is upside down is brighter at the top too. The skew tells them
 * apart: an STFT has sharp nulls and rounded peaks, so its skew is negative unless it is reversed.
 * Mel bands have no nulls, and are judged mostly by their mean.
 *
 * No script fits these bounds. tests/cli/spectrogram/test_pictures.py has pictures of both
 * kinds. */
#define BRIGHT 0.55
#define VERY_BRIGHT 0.7
#define SKEW_OF_NULLS (-0.08)
#define SKEW_OF_PEAKS 0.05
#define SKEW_OF_SHARP_PEAKS 0.15
#define FALLING (-0.05)
#define RISING 0.03

bool is_reversed(brightness b, bool is_unlikely) {
    if (b.rise > 0 && b.skew > SKEW_OF_SHARP_PEAKS) /* bins, whose nulls are bright */
        return true;
    if (b.rise > 0 && !is_unlikely) /* mel bands, or bins without clear nulls */
        return b.mean > VERY_BRIGHT || (b.mean > BRIGHT && b.skew > SKEW_OF_NULLS);
    /* Sound that is about as loud at the top, such as noise. */
    return b.rise > FALLING && b.mean > BRIGHT && b.skew > SKEW_OF_PEAKS;
}

bool seems_upside_down(brightness b) {
    return b.rise > RISING;
}
