/* A numeric array in a file, whatever its container. */
#ifndef IO_ARRAY_H
#define IO_ARRAY_H

#include "io/base/storage.h"

enum { MAX_RANK = 8 };

typedef struct array {
    storage data;
    int64_t offset;  /* of the first element */
    char kind;       /* NumPy's: b, i, u, f, c, or U and S for text */
    int item_size;   /* bytes */
    bool swapped;    /* the byte order is not this machine's */
    bool is_bfloat;  /* a float of 2 bytes is the top half of a float32 */
    bool is_picture; /* pixels: (height, width, 1 to 4), from the top */
    char *note;      /* options that a picture carries, as "name=value ..."; or NULL */
    int rank;
    int64_t shape[MAX_RANK];
    int64_t strides[MAX_RANK]; /* bytes */
} array;

void array_free(array *a);
int64_t array_count(const array *a);

#define IS_BIG_ENDIAN (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__)

/* Sets the strides from the shape, and `bytes` to their total. Refuses a shape past the limit. */
bool array_lay_out(array *a, bool fortran_order, int64_t *bytes);

/* Refuses a shape that the `stored` bytes cannot hold, however they are compressed. */
bool array_check_claim(const array *a, int64_t stored);

/* "(513, 200)", valid until this thread's next call. */
const char *array_shape_text(const array *a);

static inline double from_half(uint16_t bits) {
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
    if (a->is_bfloat) {
        n.u32 = (uint32_t)n.u16 << 16;
        return n.f32;
    }
    if (a->kind == 'f' || a->kind == 'c')
        return size == 2 ? from_half(n.u16) : size == 4 ? n.f32 : n.f64;
    const uint64_t bits = size == 1 ? n.bytes[0] : size == 2 ? n.u16 : size == 4 ? n.u32 : n.u64;
    const uint64_t sign = 1ULL << (8 * size - 1);
    return a->kind == 'i' ? (double)(int64_t)((bits ^ sign) - sign) : (double)bits;
}

/* A small real array of up to two axes, such as a window. */
typedef struct matrix {
    int rows, columns;
    double *values; /* [rows][columns] */
} matrix;

bool matrix_from(const array *a, matrix *t);

/* A single number or string as text. */
bool array_scalar_text(const array *a, char *text, size_t room);

#endif
