/* A view with patches or with separate imaginary parts is made of several plain matrices, which
 * differ only in their offset.
 *
 * read_matrix first gets the bytes into memory: they are there already, or a slab brings them. Then
 * convert_frames walks them in the order in which they lie. Any type can go through number_at, one
 * element at a time, and native float32 and float64 have faster loops that give the same values. */
#include "view.h"

#include "../../../host/base/transpose.h"

#include <assert.h>

/* Frames that are transposed together: 16 floats fill a cache line. */
enum { BLOCK_FRAMES = 16 };

/* The size of one converted element. */
static int64_t output_bytes(reading how) {
    if (how == AS_MASK)
        return sizeof(uint8_t);
    return how == AS_REAL ? sizeof(float) : 2 * sizeof(float);
}

/* Converts a complex number into element number `index` of `out`. */
static inline void put_complex(double real, double imaginary, reading how, void *out,
                               int64_t index) {
    float *floats = out;
    if (how == AS_MASK) {
        ((uint8_t *)out)[index] = real != 0 || imaginary != 0;
    } else if (how == AS_REAL) {
        floats[index] = (float)sqrt(real * real + imaginary * imaginary);
    } else {
        floats[2 * index] = (float)real;
        floats[2 * index + 1] = (float)imaginary;
    }
}

/* The same for the array's element at `at`. */
static inline void convert_element(const array *a, reading how, const unsigned char *at, void *out,
                                   int64_t index) {
    const double real = number_at(a, at);
    if (a->kind == 'c')
        put_complex(real, number_at(a, at + a->item_size / 2), how, out, index);
    else if (how == AS_MASK)
        ((uint8_t *)out)[index] = real != 0;
    else if (how == AS_REAL)
        ((float *)out)[index] = (float)real;
    else
        put_complex(cos(real), sin(real), how, out, index);
}

/* Whether the elements are floats of `size` bytes in this machine's order, and wanted as such. */
static inline bool is_native_float(const array *a, reading how, int size) {
    return how == AS_REAL && a->kind == 'f' && !a->swapped && a->item_size == size;
}

/* Converts `count` elements, which lie `stride` bytes apart from `at` on, into the elements
 * index, index + step, index + 2 * step, ... of `out`. The input need not be aligned. */
static inline void convert_run(const array *a, reading how, const unsigned char *at, int64_t stride,
                               int64_t count, void *out, int64_t index, int64_t step) {
    if (is_native_float(a, how, sizeof(float))) {
        float *floats = (float *)out + index;
        if (stride == sizeof(float) && step == 1)
            memcpy(floats, at, count * sizeof(float));
        else
            for (int64_t i = 0; i < count; i++)
                memcpy(floats + i * step, at + i * stride, sizeof(float));
    } else if (is_native_float(a, how, sizeof(double))) {
        float *floats = (float *)out + index;
        for (int64_t i = 0; i < count; i++) {
            double value;
            memcpy(&value, at + i * stride, sizeof value);
            floats[i * step] = (float)value;
        }
    } else {
        for (int64_t i = 0; i < count; i++)
            convert_element(a, how, at + i * stride, out, index + i * step);
    }
}

/* Converts frames in memory into out[frames][rows]. `at` is row 0 of the first one. The rows lie
 * `row_stride` bytes apart, which in a slab need not be the view's stride. */
static void convert_frames(const view *v, reading how, const unsigned char *at, int64_t row_stride,
                           int64_t frames, void *out) {
    const array *a = v->array;
    const int64_t rows = v->rows;
    if (v->frame_stride > v->row_stride) { /* frame after frame, as in the output */
        for (int64_t frame = 0; frame < frames; frame++)
            convert_run(a, how, at + frame * v->frame_stride, row_stride, rows, out, frame * rows,
                        1);
    } else if (is_native_float(a, how, sizeof(float)) && v->frame_stride == sizeof(float)) {
        rp_transpose(at, row_stride, rows, frames, out);
    } else {
        for (int64_t frame = 0; frame < frames; frame += BLOCK_FRAMES)
            for (int64_t row = 0; row < rows; row++)
                convert_run(a, how, at + frame * v->frame_stride + row * row_stride,
                            v->frame_stride, MIN(BLOCK_FRAMES, frames - frame), out,
                            frame * rows + row, rows);
    }
}

/* read_matrix for an array in a file. */
static bool read_through_slabs(view *v, int64_t offset, reading how, int64_t first, int64_t frames,
                               void *out) {
    const slab_source source = {.data = &v->array->data,
                                .offset = offset,
                                .frames = v->patch_frames ? v->patch_frames : v->frames,
                                .frame_stride = v->frame_stride,
                                .row_stride = v->row_stride,
                                .rows = v->rows,
                                .item_size = v->array->item_size};
    int64_t done = 0;
    while (done < frames) {
        slab *s = slab_take(&source, &v->slabs, first + done, frames - done);
        TRY(s);
        const int64_t skipped = first + done - s->first;
        const int64_t count = MIN(frames - done, s->frames - skipped);
        convert_frames(v, how, s->bytes + skipped * v->frame_stride, s->row_stride, count,
                       (char *)out + done * v->rows * output_bytes(how));
        slab_release(s);
        done += count;
    }
    return true;
}

/* Converts frames of the plain matrix that starts at byte `offset`. */
static bool read_matrix(view *v, int64_t offset, reading how, int64_t first, int64_t frames,
                        void *out) {
    const storage *data = &v->array->data;
    const int64_t at = offset + first * v->frame_stride;
    const bool lies_like_output = is_native_float(v->array, how, sizeof(float)) &&
                                  v->row_stride == sizeof(float) &&
                                  v->frame_stride == v->rows * (int64_t)sizeof(float);
    if (lies_like_output)
        return storage_read(data, at, frames * v->frame_stride, out);
    if (!data->memory)
        return read_through_slabs(v, offset, how, first, frames, out);
    convert_frames(v, how, data->memory + at, v->row_stride, frames, out);
    return true;
}

/* The same for a matrix of real parts, with the imaginary parts that belong to it. */
static bool read_parts(view *v, int64_t offset, reading how, int64_t first, int64_t frames,
                       void *out) {
    const int64_t count = frames * v->rows;
    float *real = allocate(count, 2 * sizeof(float));
    TRY(real);
    float *imaginary = real + count;
    const bool read =
        read_matrix(v, offset, AS_REAL, first, frames, real) &&
        read_matrix(v, offset + v->imaginary_offset, AS_REAL, first, frames, imaginary);
    for (int64_t i = 0; read && i < count; i++)
        put_complex(real[i], imaginary[i], how, out, i);
    free(real);
    return read;
}

bool view_read(view *v, reading how, int64_t first, int64_t frames, void *out) {
    assert(first >= 0 && frames >= 0 && first + frames <= v->frames);
    const int64_t patch_frames = v->patch_frames ? v->patch_frames : v->frames;
    int64_t done = 0;
    while (done < frames) {
        const int64_t offset = v->offset + (first + done) / patch_frames * v->patch_stride;
        const int64_t in_patch = (first + done) % patch_frames;
        const int64_t count = MIN(frames - done, patch_frames - in_patch);
        void *to = (char *)out + done * v->rows * output_bytes(how);
        TRY(v->imaginary_offset ? read_parts(v, offset, how, in_patch, count, to)
                                : read_matrix(v, offset, how, in_patch, count, to));
        done += count;
    }
    return true;
}

const float *view_in_place(const view *v) {
    const unsigned char *memory = v->array->data.memory;
    const bool aligned = v->offset % sizeof(float) == 0 && v->frame_stride % sizeof(float) == 0 &&
                         v->row_stride % sizeof(float) == 0;
    const bool is_plain = !v->imaginary_offset && !v->patch_frames;
    if (!memory || !aligned || !is_plain || !is_native_float(v->array, AS_REAL, sizeof(float)))
        return NULL;
    return (const float *)(memory + v->offset);
}

void view_free(view *v) {
    slabs_free(v->slabs);
    v->slabs = NULL;
}
