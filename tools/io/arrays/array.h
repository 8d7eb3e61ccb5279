/* An array as it lies in a file, whatever its container. Every parser in this folder produces one.
 *
 * As in NumPy, it is a run of bytes and a description of them. Element (i, j, ...) starts at byte
 *
 *     offset + i * strides[0] + j * strides[1] + ...
 *
 * of `data`. C order, Fortran order and a transposed or sliced tensor thus differ only in those
 * numbers, and none needs a copy. Large arrays are read by frames through view.h, and small ones
 * whole through matrix_from. */
#ifndef IO_ARRAY_H
#define IO_ARRAY_H

#include "io/base/storage.h"

enum { MAX_RANK = 8 };

/* A parser that succeeds guarantees two things, on which the readers rely:
 *
 * - Every element lies within `data`.
 * - No stride is negative. Unless the array is empty, those of the last two axes, which become a
 *   view's rows and frames, are positive: slab.c divides by one of them. An earlier axis may have a
 *   stride of 0, and then repeats one matrix. */
typedef struct array {
    storage data;   /* owned; it may hold more than the elements, such as the file's header */
    int64_t offset; /* of the first element in `data`, in bytes */
    /* NumPy's letter for the type: 'b' bool, 'i' signed, 'u' unsigned, 'f' float, 'c' complex (the
     * real part and then the imaginary part), 'U' text in UTF-32, 'S' text in bytes. */
    char kind;
    int item_size;   /* bytes in one element; for a complex one, in both parts together */
    bool swapped;    /* the byte order is not this machine's */
    bool is_bfloat;  /* floats of 2 bytes are bfloat16 (a float32's top half), not IEEE halves */
    bool is_picture; /* it holds pixels: (height, width, 1 to 4 components), the top row first */
    char *note;      /* owned: the options that a picture carries, as "name=value ..."; or NULL */
    int rank;        /* the number of axes; 0 for a single value */
    int64_t shape[MAX_RANK];   /* elements along each axis */
    int64_t strides[MAX_RANK]; /* bytes from one element to the next along each axis */
    /* Parsers leave this 0. Otherwise the elements, of a real type, are only the real parts of
     * complex numbers, and each one's imaginary part lies this many bytes further on. */
    int64_t imaginary_offset;
} array;

static inline bool array_is_complex(const array *a) {
    return a->kind == 'c' || a->imaginary_offset > 0;
}

/* Frees the bytes and the note. The description stays. A zeroed array is fine too. */
void array_free(array *a);

/* The number of elements. */
int64_t array_count(const array *a);

/* Whether this machine is big-endian. */
#define IS_BIG_ENDIAN (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__)

/* For parsers: a row in the table of a container's element types. */
typedef struct named_type {
    const char *name; /* what the container calls it */
    int item_size;    /* this and the rest are as in `array` */
    char kind;
    bool is_bfloat;
} named_type;

static inline void array_set_type(array *a, const named_type *type) {
    a->kind = type->kind;
    a->item_size = type->item_size;
    a->is_bfloat = type->is_bfloat;
}

/* For parsers: from the shape and the item size, sets the strides of an array without gaps, and
 * `*bytes` to its size. In Fortran order the first axis varies fastest, and else the last. It
 * refuses a negative length, and more than MAX_STORAGE_BYTES. Once it has succeeded, products of
 * the shape cannot overflow. */
bool array_lay_out(array *a, bool fortran_order, int64_t *bytes);

/* For parsers of compressed formats: refuses a shape with more elements than `stored` bytes can
 * unpack to, so that a tiny file cannot make us allocate or write terabytes. */
bool array_check_claim(const array *a, int64_t stored);

/* The shape for a message, as "(513, 200)". It is valid until this thread's next call. */
const char *array_shape_text(const array *a);

/* Decodes an IEEE 754 half: a sign bit, 5 bits of exponent with a bias of 15, and 10 bits of
 * fraction. */
static inline double from_half(uint16_t bits) {
    enum { FRACTION_BITS = 10, IMPLICIT_ONE = 1 << FRACTION_BITS, TOP_EXPONENT = 31 };
    const int exponent = bits >> FRACTION_BITS & TOP_EXPONENT;
    const int fraction = bits & (IMPLICIT_ONE - 1);
    double magnitude = fraction ? NAN : INFINITY;
    if (exponent < TOP_EXPONENT) {
        /* A subnormal number has no implicit 1, and the scale of exponent 1. The factor 2^-25
         * takes out the bias and the fraction's 10 bits. */
        const int significand = exponent ? IMPLICIT_ONE + fraction : 2 * fraction;
        magnitude = significand * 0x1p-25 * (1 << exponent);
    }
    return bits >> 15 ? -magnitude : magnitude;
}

/* Decodes the real element, or the one part of a complex element, that starts at `at`, which need
 * not be aligned. `a` gives only its type and byte order, and must not be text. */
static inline double number_at(const array *a, const unsigned char *at) {
    const int size = a->kind == 'c' ? a->item_size / 2 : a->item_size;
    union {
        unsigned char bytes[8];
        uint16_t u16;
        uint32_t u32;
        uint64_t u64;
        float f32;
        double f64;
    } native = {0};
    for (int i = 0; i < size; i++)
        native.bytes[i] = at[a->swapped ? size - 1 - i : i];
    if (a->is_bfloat) {
        native.u32 = (uint32_t)native.u16 << 16;
        return native.f32;
    }
    if (a->kind == 'f' || a->kind == 'c') {
        if (size == 2)
            return from_half(native.u16);
        return size == 4 ? native.f32 : native.f64;
    }
    uint64_t bits = native.u64;
    if (size == 1)
        bits = native.bytes[0];
    else if (size == 2)
        bits = native.u16;
    else if (size == 4)
        bits = native.u32;
    return a->kind == 'i' ? (double)sign_extended(bits, size) : (double)bits;
}

/* A small real array in memory, such as a window or a mel bank. */
typedef struct matrix {
    int rows, columns;
    double *values; /* [rows][columns] */
} matrix;

/* Converts a real array of at most two axes and 1 to 2^26 elements. A vector or a single value
 * becomes one row. Free m->values whether or not this succeeds. */
bool matrix_from(const array *a, matrix *m);

/* Writes the only element of an array, a real number or a short string, into the `room` bytes of
 * `text`. A number keeps all its digits. A character outside ASCII becomes DEL. */
bool array_scalar_text(const array *a, char *text, size_t room);

#endif
