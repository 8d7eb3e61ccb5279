#include "media.h"

#include "io/audio/write.h"

#include <png.h>

enum { WIDEST = 1000, TALLEST = 260, RANGE_DB = 80, COLORS = 256 };

static void print_base64(FILE *page, const unsigned char *bytes, size_t size) {
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    for (size_t at = 0; at < size; at += 3) {
        uint32_t word = 0;
        for (size_t i = 0; i < 3; i++)
            word = word << 8 | (at + i < size ? bytes[at + i] : 0);
        for (size_t i = 0; i < 4; i++)
            fputc(at + i <= size ? digits[word >> (18 - 6 * i) & 63] : '=', page);
    }
}

/* From black through purple and orange to pale yellow, ever lighter. */
static void fill_palette(unsigned char palette[COLORS][3]) {
    static const double stops[][3] = {
        {0, 0, 10}, {70, 20, 110}, {185, 55, 100}, {250, 145, 50}, {252, 250, 190}};
    for (int color = 0; color < COLORS; color++) {
        const double place = color * (COUNT(stops) - 1.0) / COLORS;
        const int stop = (int)place;
        for (int i = 0; i < 3; i++)
            palette[color][i] =
                (unsigned char)(stops[stop][i] +
                                (place - stop) * (stops[stop + 1][i] - stops[stop][i]));
    }
}

bool print_picture(FILE *page, const float *magnitudes, int64_t frames, int rows, float peak) {
    const int64_t width = MIN(frames, WIDEST);
    const int64_t height = MIN(rows, TALLEST);
    unsigned char palette[COLORS][3];
    unsigned char *pixels = need(calloc(width, height));
    fill_palette(palette);
    for (int64_t m = 0; m < frames; m++)
        for (int64_t row = 0; row < rows; row++) {
            const double db = 20 * log10(magnitudes[m * rows + row] / (peak + 1e-30) + 1e-30);
            const int color = (int)fmin(fmax(1 + db / RANGE_DB, 0) * COLORS, COLORS - 1);
            unsigned char *pixel =
                &pixels[(height - 1 - row * height / rows) * width + m * width / frames];
            *pixel = (unsigned char)MAX(*pixel, color);
        }
    png_image image = {.version = PNG_IMAGE_VERSION,
                       .width = (png_uint_32)width,
                       .height = (png_uint_32)height,
                       .format = PNG_FORMAT_RGB_COLORMAP,
                       .colormap_entries = COLORS};
    png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
    unsigned char *png = need(malloc(size));
    const bool drawn = png_image_write_to_memory(&image, png, &size, 0, pixels, 0, palette) ||
                       FAIL("cannot draw a picture: %s", image.message);
    fputs("<img alt=\"spectrogram\" src=\"data:image/png;base64,", page);
    print_base64(page, png, drawn ? size : 0);
    fputs("\">", page);
    free(pixels);
    free(png);
    return drawn;
}

static unsigned char *put(unsigned char *at, int64_t value, int bytes) {
    for (int i = 0; i < bytes; i++)
        *at++ = (unsigned char)((uint64_t)value >> 8 * i);
    return at;
}

void print_player(FILE *page, const float *samples, int64_t length, int rate) {
    enum { HEADER = 44 };
    unsigned char *wave = need(malloc(HEADER + 2 * length));
    unsigned char *at = put(mempcpy(wave, "RIFF", 4), HEADER - 8 + 2 * length, 4);
    at = put(mempcpy(at, "WAVEfmt ", 8), 16, 4);
    at = put(put(at, 1, 2), 1, 2); /* PCM, mono */
    at = put(put(at, rate, 4), 2 * (int64_t)rate, 4);
    at = put(put(at, 2, 2), 16, 2);
    at = put(mempcpy(at, "data", 4), 2 * length, 4);
    for (int64_t i = 0; i < length; i++) {
        int32_t word;
        quantize(samples + i, 1, 16, &word);
        at = put(at, word >> 16, 2);
    }
    fputs("<audio controls preload=\"metadata\" src=\"data:audio/wav;base64,", page);
    print_base64(page, wave, at - wave);
    fputs("\"></audio>", page);
    free(wave);
}
