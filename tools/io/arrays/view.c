#include "view.h"

#include "../../../host/base/transpose.h"

enum { BLOCK_FRAMES = 16 };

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

static bool is_plain(const view *v, reading how) {
    return is_native_float(v->array, how) && v->array->item_size == sizeof(float);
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
    if (is_plain(v, how) && v->frame_stride == sizeof(float)) {
        rp_transpose(at, row_stride, rows, frames, out);
        return;
    }
    for (int64_t m = 0; m < frames; m += BLOCK_FRAMES)
        for (int64_t row = 0; row < rows; row++)
            convert_run(v->array, how, at + m * v->frame_stride + row * row_stride, v->frame_stride,
                        MIN(BLOCK_FRAMES, frames - m), out, m * rows + row, rows);
}

const float *view_in_place(const view *v) {
    const unsigned char *memory = v->array->data.memory;
    const bool aligned = (v->offset | v->frame_stride | v->row_stride) % sizeof(float) == 0;
    return memory && aligned && is_plain(v, AS_REAL) ? (const float *)(memory + v->offset) : NULL;
}

bool view_read(view *v, reading how, int64_t first, int64_t frames, void *out) {
    const storage *data = &v->array->data;
    const int64_t at = v->offset + first * v->frame_stride;
    const int64_t size = how == AS_MASK ? 1 : how == AS_REAL ? 4 : 8;
    if (is_plain(v, how) && v->row_stride == 4 && v->frame_stride == 4 * (int64_t)v->rows)
        return storage_read(data, at, frames * v->frame_stride, out);
    if (data->memory)
        convert_frames(v, how, data->memory + at, v->row_stride, frames, out);
    const slab_source source = {data,          v->offset, v->frames,          v->frame_stride,
                                v->row_stride, v->rows,   v->array->item_size};
    for (int64_t done = 0; !data->memory && done < frames;) {
        slab *s = slab_take(&source, &v->slabs, first + done, frames - done);
        TRY(s);
        const int64_t skipped = first + done - s->first;
        const int64_t count = MIN(frames - done, s->frames - skipped);
        convert_frames(v, how, s->bytes + skipped * v->frame_stride, s->row_stride, count,
                       (char *)out + done * v->rows * size);
        slab_release(s);
        done += count;
    }
    return true;
}

void view_free(view *v) {
    slabs_free(v->slabs);
    v->slabs = NULL;
}
