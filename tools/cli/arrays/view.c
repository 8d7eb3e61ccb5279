#include "view.h"

enum { DIRECT_SLAB = 1 << 18, TRANSPOSED_SLAB = 1 << 22, BLOCK_FRAMES = 16 };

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
        TRY(storage_read(&v->array->data, v->offset + first * v->frame_stride + row * v->row_stride,
                         span, v->slab + row * *row_stride));
    return true;
}

bool view_read(view *v, reading how, int64_t first, int64_t frames, void *out) {
    const unsigned char *memory = v->array->data.memory;
    int64_t row_stride = v->row_stride;
    if (is_native_float(v->array, how) && v->array->item_size == 4 && row_stride == 4 &&
        v->frame_stride == 4 * (int64_t)v->rows)
        return storage_read(&v->array->data, v->offset + first * v->frame_stride,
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
