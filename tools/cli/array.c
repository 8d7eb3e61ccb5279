/* Opening arrays, and converting their elements. */
#include "npz.h"

enum { DIRECT_SLAB = 1 << 18, TRANSPOSED_SLAB = 1 << 22, BLOCK_FRAMES = 16, MAX_TABLE = 1 << 26 };

static bool starts_with(const unsigned char *head, const char *magic) {
    return memcmp(head, magic, strlen(magic)) == 0;
}

bool array_open(const char *path, const char *key, array *a, archive **from) {
    unsigned char head[16] = {0};
    *a = (array){0};
    TRY(blob_open(path, &a->data));
    if (a->data.size == 0)
        return FAIL("is empty");
    TRY(blob_read(&a->data, 0, MIN(a->data.size, (int64_t)sizeof head), head));
    if (starts_with(head, "PK\3\4") || starts_with(head, "PK\5\6")) {
        archive *own = NULL;
        const bool read = npz_open(&a->data, &own) && npz_read_main(own, key, a);
        if (from)
            *from = own;
        else
            npz_close(own);
        return read;
    }
    if (head[0] == 0x93)
        return npy_parse(a);
    if (head[0] == 0x80 && head[1] >= 2 && head[1] <= 5)
        return FAIL("is a pickle, such as a PyTorch .pt file: save the values with numpy.save");
    if (starts_with(head, "RIFF") || starts_with(head, "RF64") || starts_with(head, "fLaC") ||
        starts_with(head, "OggS") || starts_with(head, "FORM") || starts_with(head, "ID3"))
        return FAIL("is audio, not a spectrogram: make one with `rephase analyze`");
    if (starts_with(head, "MATLAB 5.0") || starts_with(head, "MATLAB 7.3") ||
        starts_with(head, "\x89HDF"))
        return FAIL("is a MATLAB or HDF5 file: save the matrix as .npy or as text");
    return text_parse(a);
}

void array_free(array *a) {
    blob_free(&a->data);
}

int64_t array_count(const array *a) {
    int64_t count = 1;
    for (int axis = 0; axis < a->rank; axis++)
        count *= a->shape[axis];
    return count;
}

const char *array_shape_text(const array *a) {
    static _Thread_local char text[24 * MAX_RANK];
    int length = snprintf(text, sizeof text, "(");
    for (int axis = 0; axis < a->rank; axis++)
        length += snprintf(text + length, sizeof text - length, "%s%lld", axis ? ", " : "",
                           (long long)a->shape[axis]);
    snprintf(text + length, sizeof text - length, ")");
    return text;
}

static double from_half(uint16_t bits) {
    const int exponent = bits >> 10 & 31;
    const int fraction = bits & 1023;
    double size = fraction ? NAN : INFINITY;
    if (exponent < 31)
        size = (exponent ? 1024 + fraction : 2 * fraction) * 0x1p-25 * (1 << exponent);
    return bits >> 15 ? -size : size;
}

/* A real element, or one part of a complex one. */
static inline double number_at(const array *a, const unsigned char *at) {
    const int size = a->kind == 'c' ? a->item_size / 2 : a->item_size;
    union {
        unsigned char bytes[8];
        uint16_t u16;
        uint32_t u32;
        uint64_t u64;
        float f32;
        double f64;
    } n = {0};
    for (int i = 0; i < size; i++)
        n.bytes[i] = at[a->swapped ? size - 1 - i : i];
    if (a->kind == 'f' || a->kind == 'c')
        return size == 2 ? from_half(n.u16) : size == 4 ? n.f32 : n.f64;
    const uint64_t bits = size == 1 ? n.bytes[0] : size == 2 ? n.u16 : size == 4 ? n.u32 : n.u64;
    const uint64_t sign = 1ULL << (8 * size - 1);
    return a->kind == 'i' ? (double)(int64_t)((bits ^ sign) - sign) : (double)bits;
}

static inline void convert(const array *a, reading how, const unsigned char *at, void *out,
                           int64_t index) {
    const double real = number_at(a, at);
    const double imaginary = a->kind == 'c' ? number_at(a, at + a->item_size / 2) : 0;
    float *floats = out;
    if (how == AS_MASK) {
        ((uint8_t *)out)[index] = real != 0 || imaginary != 0;
    } else if (how == AS_REAL) {
        floats[index] = (float)(a->kind == 'c' ? sqrt(real * real + imaginary * imaginary) : real);
    } else {
        floats[2 * index] = (float)(a->kind == 'c' ? real : cos(real));
        floats[2 * index + 1] = (float)(a->kind == 'c' ? imaginary : sin(real));
    }
}

static inline bool is_native_float(const array *a, reading how) {
    return how == AS_REAL && a->kind == 'f' && !a->swapped;
}

/* `count` elements, `stride` bytes apart, to every `step`th place of `out` from `index` on. */
static inline void convert_run(const array *a, reading how, const unsigned char *at, int64_t stride,
                               int64_t count, void *out, int64_t index, int64_t step) {
    const bool plain = is_native_float(a, how);
    float *floats = (float *)out + (plain ? index : 0);
    if (plain && a->item_size == 4 && stride == 4 && step == 1) {
        memcpy(floats, at, 4 * count);
    } else if (plain && a->item_size == 4) {
        for (int64_t i = 0; i < count; i++)
            memcpy(floats + i * step, at + i * stride, 4);
    } else if (plain && a->item_size == 8) {
        for (int64_t i = 0; i < count; i++) {
            double value;
            memcpy(&value, at + i * stride, 8);
            floats[i * step] = (float)value;
        }
    } else {
        for (int64_t i = 0; i < count; i++)
            convert(a, how, at + i * stride, out, index + i * step);
    }
}

static void convert_frames(const view *v, reading how, const unsigned char *at, int64_t row_stride,
                           int64_t frames, void *out) {
    const int64_t rows = v->rows;
    if (v->frame_stride > v->row_stride) {
        for (int64_t m = 0; m < frames; m++)
            convert_run(v->array, how, at + m * v->frame_stride, row_stride, rows, out, m * rows,
                        1);
        return;
    }
    for (int64_t m = 0; m < frames; m += BLOCK_FRAMES)
        for (int64_t row = 0; row < rows; row++)
            convert_run(v->array, how, at + m * v->frame_stride + row * row_stride, v->frame_stride,
                        MIN(BLOCK_FRAMES, frames - m), out, m * rows + row, rows);
}

/* A file that holds row after row needs one read for each, so its slab is long. */
static bool fill_slab(view *v, int64_t first, int64_t frames, int64_t *row_stride) {
    const bool direct = v->frame_stride > v->row_stride;
    const int64_t frame_bytes = v->frame_stride * (direct ? 1 : v->rows);
    const bool held = first >= v->slab_first && first + frames <= v->slab_first + v->slab_frames;
    if (!held) {
        const int64_t usual = (direct ? DIRECT_SLAB : TRANSPOSED_SLAB) / frame_bytes;
        v->slab_first = first;
        v->slab_frames = MIN(MAX(frames, usual | 1), v->frames - first);
    }
    *row_stride = direct ? v->row_stride : v->slab_frames * v->frame_stride;
    if (held)
        return true;
    if (v->slab_room < v->slab_frames * frame_bytes) {
        free(v->slab);
        v->slab_room = v->slab_frames * frame_bytes;
        v->slab = allocate(v->slab_room, 1);
        TRY(v->slab);
    }
    const int64_t span = (v->slab_frames - 1) * v->frame_stride + v->array->item_size +
                         (direct ? (v->rows - 1) * v->row_stride : 0);
    for (int64_t row = 0; row < (direct ? 1 : v->rows); row++)
        TRY(blob_read(&v->array->data, v->offset + first * v->frame_stride + row * v->row_stride,
                      span, v->slab + row * *row_stride));
    return true;
}

bool view_read(view *v, reading how, int64_t first, int64_t frames, void *out) {
    const unsigned char *memory = v->array->data.memory;
    int64_t row_stride = v->row_stride;
    if (is_native_float(v->array, how) && v->array->item_size == 4 && row_stride == 4 &&
        v->frame_stride == 4 * (int64_t)v->rows)
        return blob_read(&v->array->data, v->offset + first * v->frame_stride,
                         frames * v->frame_stride, out);
    if (!memory && !fill_slab(v, first, frames, &row_stride)) {
        view_free(v);
        return false;
    }
    convert_frames(v, how,
                   memory ? memory + v->offset + first * v->frame_stride
                          : v->slab + (first - v->slab_first) * v->frame_stride,
                   row_stride, frames, out);
    return true;
}

void view_free(view *v) {
    free(v->slab);
    v->slab = NULL;
    v->slab_frames = v->slab_room = 0;
}

bool table_from(const array *a, table *t) {
    *t = (table){0};
    if (a->rank > 2 || !strchr("biuf", a->kind) || array_count(a) == 0 ||
        array_count(a) > MAX_TABLE)
        return FAIL("must hold 1 to %d real numbers on at most two axes, not %s", MAX_TABLE,
                    array_shape_text(a));
    t->rows = a->rank == 2 ? (int)a->shape[0] : 1;
    t->columns = (int)(array_count(a) / t->rows);
    unsigned char *bytes = allocate(a->data.size, 1);
    t->values = allocate(array_count(a), sizeof(double));
    const bool read = bytes && t->values && blob_read(&a->data, 0, a->data.size, bytes);
    for (int64_t i = 0; read && i < array_count(a); i++)
        t->values[i] = number_at(a, bytes + a->offset + i / t->columns * a->strides[0] +
                                        i % t->columns * a->strides[a->rank == 2]);
    free(bytes);
    return read;
}

bool table_open(const char *path, table *t) {
    array a;
    const bool read = array_open(path, NULL, &a, NULL) && table_from(&a, t);
    array_free(&a);
    return read || FAIL_IN(path);
}

bool array_scalar_text(const array *a, char *text, size_t room) {
    unsigned char bytes[256];
    if (array_count(a) != 1 || a->kind == 'c' || a->item_size > (int)sizeof bytes)
        return FAIL("must be one number or one short word");
    TRY(blob_read(&a->data, a->offset, a->item_size, bytes));
    if (a->kind != 'U' && a->kind != 'S') {
        snprintf(text, room, "%.17g", number_at(a, bytes));
        return true;
    }
    const array letter = {.kind = 'u', .item_size = a->kind == 'U' ? 4 : 1, .swapped = a->swapped};
    size_t length = 0;
    for (int at = 0; at < a->item_size && length + 1 < room; at += letter.item_size)
        text[length++] = (char)fmin(number_at(&letter, bytes + at), 127);
    text[length] = 0;
    return true;
}
