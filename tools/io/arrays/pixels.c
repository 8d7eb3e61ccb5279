/* Both libraries report a failure by a long jump. So each format has an outer function, which owns
 * all the memory, and an inner one that calls setjmp and uses no local variable after the jump. */
#include "pixels.h"

#include "exif.h"

#include <jpeglib.h>
#include <png.h>
#include <setjmp.h>

enum { MAX_FILE_BYTES = 1 << 29 };

typedef struct decoding {
    array *a;            /* the result */
    unsigned char *file; /* all its bytes */
    int64_t size;        /* of `file` */
    int64_t at;          /* PNG only: the next byte to hand to the library */
    jmp_buf failed;      /* where the libraries' error handlers jump to, once the error is set */
} decoding;

/* Moves the file's bytes from the array into d->file. */
static bool load_file(decoding *d) {
    array *a = d->a;
    d->size = a->data.size;
    if (d->size > MAX_FILE_BYTES)
        return FAIL("is past the limit of %d bytes for a picture", MAX_FILE_BYTES);
    d->file = allocate(d->size, 1);
    TRY(d->file && storage_read(&a->data, 0, d->size, d->file));
    storage_free(&a->data);
    return true;
}

static bool check_size(int64_t height, int64_t width) {
    return height * width <= MAX_PIXELS || FAIL("claims %lld by %lld pixels, past the limit of %d",
                                                (long long)width, (long long)height, MAX_PIXELS);
}

/* Makes the array, for pixels of `channels` numbers. PNG stores 16 bits with the high byte first.
 */
static bool make_room(decoding *d, int64_t height, int64_t width, int channels, int item_size) {
    array *a = d->a;
    *a = (array){.kind = 'u',
                 .item_size = item_size,
                 .swapped = item_size > 1 && !IS_BIG_ENDIAN,
                 .is_picture = true,
                 .rank = 3,
                 .shape = {height, width, channels}};
    TRY(array_lay_out(a, false, &a->data.size));
    /* A palette may have stored all of a pixel's channels as one number. */
    TRY(array_check_claim(a, channels * d->size));
    a->data.memory = allocate(a->data.size, 1);
    return a->data.memory != NULL;
}

static void png_failed(png_structp png, const char *message) {
    set_error(EXIT_FAILED, "is a broken or cut-off PNG file: %s", message);
    longjmp(((decoding *)png_get_error_ptr(png))->failed, 1);
}

/* libpng would print its warnings. */
static void png_warned(png_structp png, const char *message) {
    (void)png;
    (void)message;
}

/* libpng's callback for the file's next bytes. */
static void png_take(png_structp png, png_bytep out, size_t count) {
    decoding *d = png_get_io_ptr(png);
    if (count > (size_t)(d->size - d->at))
        png_error(png, "it ends early");
    memcpy(out, d->file + d->at, count);
    d->at += (int64_t)count;
}

/* The array's note, or NULL. */
static char *png_note(png_structp png, png_infop info) {
    png_textp texts;
    png_bytep exif;
    png_uint_32 size;
    for (int i = png_get_text(png, info, &texts, NULL) - 1; i >= 0; i--)
        if (strcmp(texts[i].key, PNG_NOTE) == 0)
            return format_text("%s", texts[i].text);
    return png_get_eXIf_1(png, info, &size, &exif) ? riffusion_options(exif, size) : NULL;
}

/* Takes the samples as they are, whatever gamma the file states. */
static bool png_decode(decoding *d, png_structp png, png_infop info) {
    if (setjmp(d->failed))
        return false;
    png_set_read_fn(png, d, png_take);
    png_set_user_limits(png, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
    png_read_info(png, info);
    const int64_t height = png_get_image_height(png, info);
    const int64_t width = png_get_image_width(png, info);
    TRY(check_size(height, width)); /* before libpng allocates its rows */
    png_set_expand(png);            /* palettes become RGB, and fewer than 8 bits become 8 */
    const int passes = png_set_interlace_handling(png);
    png_read_update_info(png, info);
    TRY(make_room(d, height, width, png_get_channels(png, info), png_get_bit_depth(png, info) / 8));
    for (int pass = 0; pass < passes; pass++)
        for (int64_t y = 0; y < height; y++)
            png_read_row(png, d->a->data.memory + y * d->a->strides[0], NULL);
    png_read_end(png, info);
    d->a->note = png_note(png, info);
    return true;
}

bool png_parse(array *a) {
    decoding d = {.a = a};
    png_structp png =
        need(png_create_read_struct(PNG_LIBPNG_VER_STRING, &d, png_failed, png_warned));
    png_infop info = need(png_create_info_struct(png));
    const bool parsed = load_file(&d) && png_decode(&d, png, info);
    png_destroy_read_struct(&png, &info, NULL);
    free(d.file);
    return parsed;
}

static void jpeg_failed(j_common_ptr jpeg) {
    char message[JMSG_LENGTH_MAX];
    jpeg->err->format_message(jpeg, message);
    set_error(EXIT_FAILED, "is a broken or cut-off JPEG file: %s", message);
    longjmp(((decoding *)jpeg->client_data)->failed, 1);
}

/* A level below 0 means corrupt data. That is a failure here, since libjpeg would go on and fill in
 * the missing pixels. */
static void jpeg_warned(j_common_ptr jpeg, int level) {
    if (level < 0)
        jpeg_failed(jpeg);
}

/* The array's note, or NULL. EXIF data is an APP1 marker that starts with "Exif" and two zeros. */
static char *jpeg_note(j_decompress_ptr jpeg) {
    static const char start[] = "Exif\0";
    char *note = NULL;
    for (jpeg_saved_marker_ptr marker = jpeg->marker_list; marker && !note; marker = marker->next)
        if (marker->data_length > sizeof start && memcmp(marker->data, start, sizeof start) == 0)
            note =
                riffusion_options(marker->data + sizeof start, marker->data_length - sizeof start);
    return note;
}

static bool jpeg_decode(decoding *d, j_decompress_ptr jpeg) {
    if (setjmp(d->failed))
        return false;
    jpeg_create_decompress(jpeg);
    jpeg_mem_src(jpeg, d->file, d->size);
    jpeg_save_markers(jpeg, JPEG_APP0 + 1, 0xffff); /* APP1, at any length */
    jpeg_read_header(jpeg, TRUE);
    const bool is_grey = jpeg->num_components == 1;
    jpeg->out_color_space = is_grey ? JCS_GRAYSCALE : JCS_RGB;
    TRY(check_size(jpeg->image_height, jpeg->image_width));
    TRY(make_room(d, jpeg->image_height, jpeg->image_width, is_grey ? 1 : 3, 1));
    d->a->note = jpeg_note(jpeg);
    jpeg_start_decompress(jpeg);
    while (jpeg->output_scanline < jpeg->output_height) {
        JSAMPROW line = d->a->data.memory + jpeg->output_scanline * d->a->strides[0];
        jpeg_read_scanlines(jpeg, &line, 1);
    }
    jpeg_finish_decompress(jpeg);
    return true;
}

bool jpeg_parse(array *a) {
    decoding d = {.a = a};
    struct jpeg_error_mgr errors;
    struct jpeg_decompress_struct jpeg = {.err = jpeg_std_error(&errors), .client_data = &d};
    errors.error_exit = jpeg_failed;
    errors.emit_message = jpeg_warned;
    const bool parsed = load_file(&d) && jpeg_decode(&d, &jpeg);
    jpeg_destroy_decompress(&jpeg);
    free(d.file);
    return parsed;
}
