/* Sizes that a file claims are multiplied as doubles, which cannot overflow into a small number,
 * until they are known to be within the limits. */
#include "array.h"

enum { MAX_MATRIX_ELEMENTS = 1 << 26 };

/* Deflate packs at most 1032 bytes into one, and an element may be a single bit: 8 * 1032, and a
 * little more. */
#define MOST_ELEMENTS_PER_BYTE 8300.0

void array_free(array *a) {
    storage_free(&a->data);
    free(a->note);
    a->note = NULL;
}

int64_t array_count(const array *a) {
    int64_t count = 1;
    for (int axis = 0; axis < a->rank; axis++)
        count *= a->shape[axis];
    return count;
}

const char *array_shape_text(const array *a) {
    enum { BYTES_PER_AXIS = 24 }; /* a sign, 19 digits, ", ", and a share of "()" */
    static _Thread_local char text[BYTES_PER_AXIS * MAX_RANK];
    int length = snprintf(text, sizeof text, "(");
    for (int axis = 0; axis < a->rank; axis++)
        length += snprintf(text + length, sizeof text - length, "%s%lld", axis ? ", " : "",
                           (long long)a->shape[axis]);
    snprintf(text + length, sizeof text - length, ")");
    return text;
}

bool array_lay_out(array *a, bool fortran_order, int64_t *bytes) {
    /* An empty axis counts as 1, or it would hide the others, whose strides could then overflow. */
    double claimed = a->item_size;
    for (int axis = 0; axis < a->rank; axis++)
        claimed *= a->shape[axis] < 0 ? INFINITY : (double)MAX(a->shape[axis], 1);
    if (claimed > (double)MAX_STORAGE_BYTES)
        return FAIL("has a header that claims %.3g bytes for the shape %s, past the limit of %.3g",
                    claimed, array_shape_text(a), (double)MAX_STORAGE_BYTES);
    *bytes = a->item_size;
    for (int i = 0; i < a->rank; i++) {
        const int axis = fortran_order ? i : a->rank - 1 - i;
        a->strides[axis] = *bytes;
        *bytes *= a->shape[axis];
    }
    return true;
}

bool array_check_claim(const array *a, int64_t stored) {
    if ((double)array_count(a) <= MOST_ELEMENTS_PER_BYTE * (double)stored)
        return true;
    return FAIL(
        "is cut off or broken: its header claims the shape %s, which %lld bytes cannot hold",
        array_shape_text(a), (long long)stored);
}

/* Fills m->values from `bytes`, a copy of all of a->data. */
static void convert_matrix(const array *a, const unsigned char *bytes, matrix *m) {
    const int64_t row_stride = a->strides[0];
    const int64_t column_stride = a->rank == 2 ? a->strides[1] : a->strides[0];
    for (int64_t row = 0; row < m->rows; row++)
        for (int64_t column = 0; column < m->columns; column++)
            m->values[row * m->columns + column] =
                number_at(a, bytes + a->offset + row * row_stride + column * column_stride);
}

bool matrix_from(const array *a, matrix *m) {
    const int64_t count = array_count(a);
    *m = (matrix){0};
    if (a->rank > 2 || !strchr("biuf", a->kind) || count == 0 || count > MAX_MATRIX_ELEMENTS)
        return FAIL("must hold 1 to %d real numbers on at most two axes, not %s",
                    MAX_MATRIX_ELEMENTS, array_shape_text(a));
    m->rows = a->rank == 2 ? (int)a->shape[0] : 1;
    m->columns = (int)(count / m->rows);
    unsigned char *bytes = allocate(a->data.size, 1);
    m->values = allocate(count, sizeof(double));
    const bool read = bytes && m->values && storage_read(&a->data, 0, a->data.size, bytes);
    if (read)
        convert_matrix(a, bytes, m);
    free(bytes);
    return read;
}

bool array_scalar_text(const array *a, char *text, size_t room) {
    enum { LONGEST_ELEMENT = 256, LAST_ASCII = 127 };
    unsigned char bytes[LONGEST_ELEMENT];
    if (array_count(a) != 1 || a->kind == 'c' || a->item_size > LONGEST_ELEMENT)
        return FAIL("must be one number or one short word");
    TRY(storage_read(&a->data, a->offset, a->item_size, bytes));
    if (a->kind != 'U' && a->kind != 'S') {
        snprintf(text, room, "%.17g", number_at(a, bytes));
        return true;
    }
    /* Each character is decoded as an unsigned integer. Zeros pad a short string, and so end it. */
    const array letter = {.kind = 'u', .item_size = a->kind == 'U' ? 4 : 1, .swapped = a->swapped};
    size_t length = 0;
    for (int at = 0; at < a->item_size && length + 1 < room; at += letter.item_size)
        text[length++] = (char)fmin(number_at(&letter, bytes + at), LAST_ASCII);
    text[length] = 0;
    return true;
}
