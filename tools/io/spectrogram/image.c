/* Arrays of pixels come from a picture's file (arrays/pixels.h), or were saved as arrays. */
#include "image.h"

#include "io/arrays/pixels.h"

enum { RGB = 3, RGBA = 4, SAMPLES = 64 /* pixels by which floats are judged */ };

/* A float that was made from a byte lies this near to one, of 255, even after float16. */
#define ROUNDING 0.07

static int parts_of(const array *a) {
    return a->rank == 2 ? 1 : (int)a->shape[2];
}

static int64_t offset_of(const array *a, int64_t y, int64_t x, int part) {
    return a->offset + y * a->strides[0] + x * a->strides[1] +
           (a->rank == 2 ? 0 : part * a->strides[2]);
}

/* Floats of that shape may as well be a few frames of many items, or a few channels. But pixels lie
 * from 0 to 1, and were made from bytes or have an opacity, which is mostly 1. */
static bool floats_are_pixels(const array *a, bool is_told) {
    const int64_t scatter = 2654435761; /* a large prime, whose multiples fall all over */
    bool are_bytes = true;
    bool any_is_lit = false;
    int opaque = 0;
    for (int64_t i = 0; i < SAMPLES; i++) {
        const int64_t at = i * scatter % (a->shape[0] * a->shape[1]);
        for (int part = 0; part < parts_of(a); part++) {
            unsigned char bytes[sizeof(double)];
            const int64_t offset = offset_of(a, at / a->shape[1], at % a->shape[1], part);
            TRY(storage_read(&a->data, offset, a->item_size, bytes));
            const double value = number_at(a, bytes);
            TRY(value >= 0 && value <= 1);
            are_bytes = are_bytes && fabs(value * WHITE - round(value * WHITE)) < ROUNDING;
            any_is_lit = any_is_lit || value * WHITE > 1;
            opaque += part == RGBA - 1 && value == 1;
        }
    }
    return is_told || (are_bytes && any_is_lit) || opaque > SAMPLES / 2;
}

bool is_picture(const array *a, bool is_told) {
    if (a->is_picture)
        return true;
    const bool has_colors = a->rank == 3 && (a->shape[2] == RGB || a->shape[2] == RGBA);
    if (!(has_colors || (a->rank == 2 && is_told)) || MIN(a->shape[0], a->shape[1]) < FEWEST_PIXELS)
        return false;
    if (a->kind == 'f')
        return a->item_size <= (int)sizeof(double) && floats_are_pixels(a, is_told);
    return a->kind == 'u' && a->item_size == 1;
}

static bool bring_into_memory(array *a) {
    if (a->data.memory)
        return true;
    storage whole = {.memory = allocate(a->data.size, 1), .size = a->data.size};
    const bool read = whole.memory && storage_read(&a->data, 0, whole.size, whole.memory);
    storage_free(&a->data);
    a->data = whole;
    return read;
}

static bool turn_into_bytes(array *a) {
    array bytes = {
        .kind = 'u', .item_size = 1, .rank = 3, .shape = {a->shape[0], a->shape[1], parts_of(a)}};
    TRY(array_lay_out(&bytes, false, &bytes.data.size));
    bytes.data.memory = allocate(bytes.data.size, 1);
    TRY(bytes.data.memory);
    unsigned char *next = bytes.data.memory;
    for (int64_t y = 0; y < a->shape[0]; y++)
        for (int64_t x = 0; x < a->shape[1]; x++)
            for (int part = 0; part < parts_of(a); part++) {
                const double value = number_at(a, a->data.memory + offset_of(a, y, x, part));
                *next++ = (unsigned char)lround(WHITE * fmin(fmax(value, 0), 1));
            }
    array_free(a);
    *a = bytes;
    return true;
}

bool load_image(array *a, image *p) {
    if (a->shape[0] * a->shape[1] > MAX_PIXELS)
        return FAIL("is a picture past the limit of %d pixels", MAX_PIXELS);
    TRY(bring_into_memory(a));
    if (a->kind == 'f')
        TRY(turn_into_bytes(a));
    const bool is_wide = a->item_size > 1;
    const bool high_is_first = IS_BIG_ENDIAN != a->swapped;
    *p = (image){.bytes = a->data.memory + a->offset + (is_wide && !high_is_first ? 1 : 0),
                 .height = a->shape[0],
                 .width = a->shape[1],
                 .strides = {a->strides[0], a->strides[1], a->rank == 2 ? 0 : a->strides[2]},
                 .parts = parts_of(a)};
    if (is_wide)
        p->low_byte = high_is_first ? 1 : -1;
    return true;
}
