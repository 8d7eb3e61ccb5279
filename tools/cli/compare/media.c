/* Each file is built in memory, a PNG by libpng and a WAV by hand, and printed in base64. */
#include "media.h"

#include "io/audio/write.h"

#include <png.h>

enum { WIDEST = 1000, TALLEST = 260 }; /* a picture, in pixels */
enum { COLORS = 256 };

#define TINY 1e-30 /* keeps silence from a division by 0 and from a logarithm of 0 */

/* RFC 4648: three bytes become four digits of six bits, and "=" pads the last four. */
static void print_base64(FILE *page, const unsigned char *bytes, size_t size) {
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    for (size_t at = 0; at < size; at += 3) {
        const size_t count = MIN(size - at, 3);
        uint32_t word = 0;
        for (size_t i = 0; i < count; i++)
            word |= (uint32_t)bytes[at + i] << (16 - 8 * i);
        for (size_t i = 0; i < 4; i++)
            fputc(i <= count ? digits[(word >> (18 - 6 * i)) & 63] : '=', page);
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

/* Returns indices into the palette, [height][width] from the top. Free them. */
static unsigned char *draw_pixels(const float *magnitudes, int64_t frames, int rows, float peak,
                                  int64_t width, int64_t height) {
    unsigned char *pixels = need(calloc(width, height));
    for (int64_t frame = 0; frame < frames; frame++)
        for (int64_t row = 0; row < rows; row++) {
            const double db = 20 * log10(magnitudes[frame * rows + row] / (peak + TINY) + TINY);
            const double lightness = fmax(1 + db / PICTURE_RANGE_DB, 0);
            const int color = (int)fmin(lightness * COLORS, COLORS - 1);
            const int64_t x = frame * width / frames;
            const int64_t y = height - 1 - row * height / rows;
            unsigned char *pixel = &pixels[y * width + x];
            *pixel = (unsigned char)MAX(*pixel, color);
        }
    return pixels;
}

bool print_picture(FILE *page, const float *magnitudes, int64_t frames, int rows, float peak) {
    const int64_t width = MIN(frames, WIDEST);
    const int64_t height = MIN(rows, TALLEST);
    unsigned char *pixels = draw_pixels(magnitudes, frames, rows, peak, width, height);
    unsigned char palette[COLORS][3];
    fill_palette(palette);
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

/* Writes a little-endian integer, and returns the place after it. */
static unsigned char *put(unsigned char *at, int64_t value, int bytes) {
    for (int i = 0; i < bytes; i++)
        *at++ = (unsigned char)((uint64_t)value >> (8 * i));
    return at;
}

void print_player(FILE *page, const float *samples, int64_t length, int rate) {
    enum { HEADER_BYTES = 44, SAMPLE_BYTES = 2, SAMPLE_BITS = 16 };
    const int64_t data_bytes = SAMPLE_BYTES * length;
    unsigned char *wave = need(malloc(HEADER_BYTES + data_bytes));
    unsigned char *at = mempcpy(wave, "RIFF", 4);
    at = put(at, HEADER_BYTES - 8 + data_bytes, 4); /* the bytes after this field */
    at = mempcpy(at, "WAVEfmt ", 8);
    at = put(at, 16, 4); /* the bytes in the next six fields */
    at = put(at, 1, 2);  /* PCM */
    at = put(at, 1, 2);  /* channels */
    at = put(at, rate, 4);
    at = put(at, SAMPLE_BYTES * (int64_t)rate, 4); /* bytes in a second */
    at = put(at, SAMPLE_BYTES, 2);
    at = put(at, SAMPLE_BITS, 2);
    at = mempcpy(at, "data", 4);
    at = put(at, data_bytes, 4);
    for (int64_t i = 0; i < length; i++) {
        int32_t word; /* with the sample in its top bits */
        quantize(samples + i, 1, SAMPLE_BITS, &word);
        at = put(at, word >> (32 - SAMPLE_BITS), SAMPLE_BYTES);
    }
    fputs("<audio controls preload=\"metadata\" src=\"data:audio/wav;base64,", page);
    print_base64(page, wave, at - wave);
    fputs("\"></audio>", page);
    free(wave);
}
