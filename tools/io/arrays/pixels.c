#include "pixels.h"

#include "exif.h"

#include <jpeglib.h>
#include <png.h>
#include <setjmp.h>

enum { MAX_FILE_BYTES = 1 << 29 };

/* Both libraries report a failure by a long jump, across which only this is changed. */
typedef struct decoding {
    array *a;
    unsigned char *file;
    int64_t size, at;
    jmp_buf failed;
} decoding;

static bool start(decoding *d) {
    array *a = d->a;
    d->size = a->data.size;
    if (d->size > MAX_FILE_BYTES)
        return FAIL("is past the limit of %d bytes for a picture", MAX_FILE_BYTES);
    d->file = allocate(d->size, 1);
    TRY(d->file && storage_read(&a->data, 0, d->size, d->file));
    storage_free(&a->data);
    return true;
}

static bool make_room(decoding *d, int64_t height, int64_t width, int channels, int item_size) {
    array *a = d->a;
    *a = (array){.kind = 'u',
                 .item_size = item_size,
                 .swapped = item_size > 1 && !IS_BIG_ENDIAN,
                 .is_picture = true,
                 .rank = 3,
                 .shape = {height, width, channels}};
    if (height * width > MAX_PIXELS)
        return FAIL("claims %lld by %lld pixels, past the limit of %d", (long long)width,
                    (long long)height, MAX_PIXELS);
    TRY(array_lay_out(a, false, &a->data.size) && array_check_claim(a, channels * d->size));
    a->data.memory = allocate(a->data.size, 1);
    return a->data.memory != NULL;
}

static void png_failed(png_structp png, const char *message) {
    set_error(EXIT_FAILED, "is a broken or cut-off PNG file: %s", message);
    longjmp(((decoding *)png_get_error_ptr(png))->failed, 1);
}

static void png_warned(png_structp png, const char *message) {
    (void)png;
    (void)message;
}

static void png_take(png_structp png, png_bytep out, size_t count) {
    decoding *d = png_get_io_ptr(png);
    if (count > (size_t)(d->size - d->at))
        png_error(png, "it ends early");
    memcpy(out, d->file + d->at, count);
    d->at += (int64_t)count;
}

static char *png_note(png_structp png, png_infop info) {
    png_textp texts;
    png_bytep exif;
    png_uint_32 size;
    for (int i = png_get_text(png, info, &texts, NULL) - 1; i >= 0; i--)
        if (strcmp(texts[i].key, PNG_NOTE) == 0)
            return format_text("%s", texts[i].text);
    return png_get_eXIf_1(png, info, &size, &exif) ? riffusion_options(exif, size) : NULL;
}

/* The samples as they are, whatever gamma the file states. */
static bool png_decode(decoding *d, png_structp png, png_infop info) {
    if (setjmp(d->failed))
        return false;
    png_set_read_fn(png, d, png_take);
    png_set_user_limits(png, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
    png_read_info(png, info);
    const int64_t height = png_get_image_height(png, info);
    const int64_t width = png_get_image_width(png, info);
    if (height * width > MAX_PIXELS)
        return make_room(d, height, width, 1, 1);
    png_set_expand(png);
    const int passes = png_set_interlace_handling(png);
    png_read_update_info(png, info);
    TRY(make_room(d, height, width, png_get_channels(png, info), png_get_bit_depth(png, info) / 8));
    for (int64_t row = 0; row < passes * height; row++)
        png_read_row(png, d->a->data.memory + row % height * d->a->strides[0], NULL);
    png_read_end(png, info);
    d->a->note = png_note(png, info);
    return true;
}

bool png_parse(array *a) {
    decoding d = {.a = a};
    png_structp png =
        need(png_create_read_struct(PNG_LIBPNG_VER_STRING, &d, png_failed, png_warned));
    png_infop info = need(png_create_info_struct(png));
    const bool parsed = start(&d) && png_decode(&d, png, info);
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

/* After a warning it would make the rest up. */
static void jpeg_warned(j_common_ptr jpeg, int level) {
    if (level < 0)
        jpeg_failed(jpeg);
}

static bool jpeg_decode(decoding *d, j_decompress_ptr jpeg) {
    static const char exif[] = "Exif\0";
    if (setjmp(d->failed))
        return false;
    jpeg_create_decompress(jpeg);
    jpeg_mem_src(jpeg, d->file, d->size);
    jpeg_save_markers(jpeg, JPEG_APP0 + 1, 0xffff);
    jpeg_read_header(jpeg, TRUE);
    jpeg->out_color_space = jpeg->num_components == 1 ? JCS_GRAYSCALE : JCS_RGB;
    TRY(make_room(d, jpeg->image_height, jpeg->image_width, jpeg->num_components == 1 ? 1 : 3, 1));
    for (jpeg_saved_marker_ptr m = jpeg->marker_list; m && !d->a->note; m = m->next)
        if (m->data_length > sizeof exif && memcmp(m->data, exif, sizeof exif) == 0)
            d->a->note = riffusion_options(m->data + sizeof exif, m->data_length - sizeof exif);
    jpeg_start_decompress(jpeg);
    while (jpeg->output_scanline < jpeg->output_height)
        jpeg_read_scanlines(
            jpeg, &(JSAMPROW){d->a->data.memory + jpeg->output_scanline * d->a->strides[0]}, 1);
    jpeg_finish_decompress(jpeg);
    return true;
}

bool jpeg_parse(array *a) {
    decoding d = {.a = a};
    struct jpeg_error_mgr errors;
    struct jpeg_decompress_struct jpeg = {.err = jpeg_std_error(&errors), .client_data = &d};
    errors.error_exit = jpeg_failed;
    errors.emit_message = jpeg_warned;
    const bool parsed = start(&d) && jpeg_decode(&d, &jpeg);
    jpeg_destroy_decompress(&jpeg);
    free(d.file);
    return parsed;
}
