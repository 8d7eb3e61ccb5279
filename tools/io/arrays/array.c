#include "array.h"

enum { MAX_MATRIX = 1 << 26 };

/* Deflate packs at most 1032 bytes into one, and an element may be a bit. */
#define MOST_PACKING 8300.0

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
    static _Thread_local char text[24 * MAX_RANK];
    int length = snprintf(text, sizeof text, "(");
    for (int axis = 0; axis < a->rank; axis++)
        length += snprintf(text + length, sizeof text - length, "%s%lld", axis ? ", " : "",
                           (long long)a->shape[axis]);
    snprintf(text + length, sizeof text - length, ")");
    return text;
}

bool array_lay_out(array *a, bool fortran_order, int64_t *bytes) {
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
    return (double)array_count(a) <= MOST_PACKING * (double)stored ||
           FAIL(
               "is cut off or broken: its header claims the shape %s, which %lld bytes cannot hold",
               array_shape_text(a), (long long)stored);
}

bool matrix_from(const array *a, matrix *t) {
    *t = (matrix){0};
    if (a->rank > 2 || !strchr("biuf", a->kind) || array_count(a) == 0 ||
        array_count(a) > MAX_MATRIX)
        return FAIL("must hold 1 to %d real numbers on at most two axes, not %s", MAX_MATRIX,
                    array_shape_text(a));
    t->rows = a->rank == 2 ? (int)a->shape[0] : 1;
    t->columns = (int)(array_count(a) / t->rows);
    unsigned char *bytes = allocate(a->data.size, 1);
    t->values = allocate(array_count(a), sizeof(double));
    const bool read = bytes && t->values && storage_read(&a->data, 0, a->data.size, bytes);
    for (int64_t i = 0; read && i < array_count(a); i++)
        t->values[i] = number_at(a, bytes + a->offset + i / t->columns * a->strides[0] +
                                        i % t->columns * a->strides[a->rank == 2]);
    free(bytes);
    return read;
}

bool array_scalar_text(const array *a, char *text, size_t room) {
    unsigned char bytes[256];
    if (array_count(a) != 1 || a->kind == 'c' || a->item_size > (int)sizeof bytes)
        return FAIL("must be one number or one short word");
    TRY(storage_read(&a->data, a->offset, a->item_size, bytes));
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
