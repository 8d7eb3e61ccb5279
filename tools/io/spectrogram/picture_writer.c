/* libpng writes line by line, through our own output_file. It reports a failure by a long jump. */
#include "picture_writer.h"

#include "io/arrays/pixels.h"
#include "io/base/output.h"

#include <png.h>

enum {
    WHITE = 65535,
    QUIETEST_PEAK_DB = -300,  /* what white stands for in a picture of silence */
    MAX_NOTE_BYTES = 7000000, /* libpng refuses to read a text chunk that is much longer */
    FIRST_PICTURE_VERSION = 2 /* pictures came with this format version, so none states less */
};

bool is_picture_name(const char *path) {
    return find_word(".png", extension_of(path)) == 0;
}

bool set_picture_scale(rephase_settings *convention) {
    rephase_encoding *e = convention->encoding;
    if (e->n_mfcc || e->mean)
        return MISUSE("a picture holds decibels, and so takes neither --mfcc nor --stats");
    if (e->n_mels && e->scale == REPHASE_SCALE_POWER)
        e->mel_power = 2;
    e->scale = REPHASE_SCALE_DB;
    e->range[0] = 0;
    e->range[1] = 0;
    e->ref_db = 0;
    e->floor = 0;
    e->top_db = 0;
    e->affine[0] = 1;
    e->affine[1] = 0;
    e->exponent = 1;
    convention->frames_first = false;
    return true;
}

static void put_bytes(png_structp png, png_bytep bytes, size_t count) {
    if (!output_write(png_get_io_ptr(png), bytes, (int64_t)count))
        png_longjmp(png, 1);
}

static void flush_nothing(png_structp png) {
    (void)png;
}

/* Fills the picture's line `y`, counted from the top, with two bytes for each frame. */
static void fill_line(const spectrogram *s, const float *decibels, int64_t y, png_bytep line) {
    const rephase_encoding *e = s->convention->encoding;
    const int64_t channel = y / s->rows;
    const int64_t row = s->rows - 1 - y % s->rows;
    const float *values = decibels + channel * s->frames * s->rows + row;
    for (int64_t frame = 0; frame < s->frames; frame++) {
        const double brightness = fmax(1 - (values[frame * s->rows] - e->ref_db) / e->min_db, 0);
        png_save_uint_16(line + 2 * frame, (unsigned)lround(WHITE * brightness));
    }
}

/* `line` is room for one line of pixels. The caller owns all memory, so a long jump leaks none. */
static bool encode(png_structp png, png_infop info, const spectrogram *s, const float *decibels,
                   png_text *note, png_bytep line) {
    if (setjmp(png_jmpbuf(png)))
        return false;
    png_set_user_limits(png, MAX_PIXELS, MAX_PIXELS);
    png_set_IHDR(png, info, (png_uint_32)s->frames, s->channels * s->rows, 16, PNG_COLOR_TYPE_GRAY,
                 PNG_INTERLACE_NONE, PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
    png_set_text(png, info, note, 1);
    png_write_info(png, info);
    for (int64_t y = 0; y < (int64_t)s->channels * s->rows; y++) {
        fill_line(s, decibels, y, line);
        png_write_row(png, line);
    }
    png_write_end(png, info);
    return true;
}

bool picture_write(const char *path, const spectrogram *s, const float *decibels) {
    rephase_encoding *e = s->convention->encoding;
    e->ref_db = QUIETEST_PEAK_DB;
    for (int64_t i = 0; i < s->channels * s->frames * s->rows; i++)
        e->ref_db = fmax(e->ref_db, decibels[i]);
    char *options = stored_options_text(s->convention, FIRST_PICTURE_VERSION);
    /* Without a `range`, which the reader takes from the bit depth, min_db is not among those. */
    png_text note = {
        .compression =
            strlen(options) > MESSAGE_BYTES ? PNG_TEXT_COMPRESSION_zTXt : PNG_TEXT_COMPRESSION_NONE,
        .key = PNG_NOTE,
        .text = format_text("%s min_db=%.17g channels=%d", options, e->min_db, s->channels)};
    png_bytep line = allocate(s->frames, 2);
    png_structp png = need(png_create_write_struct(PNG_LIBPNG_VER_STRING, NULL, NULL, NULL));
    png_infop info = need(png_create_info_struct(png));
    output_file out = {0};
    png_set_write_fn(png, &out, put_bytes, flush_nothing);
    const bool written = line &&
                         (strlen(note.text) < MAX_NOTE_BYTES ||
                          FAIL("cannot hold so large a window or bank: write .npz")) &&
                         output_open(path, &out) && encode(png, info, s, decibels, &note, line);
    png_destroy_write_struct(&png, &info);
    free(line);
    free(note.text);
    free(options);
    return output_close(&out, written);
}
