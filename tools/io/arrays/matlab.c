#include "matlab.h"

#ifndef MATIO_SONAME
bool matlab_open(const char *path, storage *data, archive **opened) {
    (void)path;
    (void)data;
    (void)opened;
    return FAIL(
        "is a MATLAB file, and this rephase was built without libmatio: save the matrix as text");
}
#else
#include "loaded.h"

#include <matio.h>

enum { HEADER = 128, TAG = 8, MAX_VARIABLES = 4096 };

/* libmatio holds a variable in memory. */
#define MAX_BYTES (1LL << 32)

#define SYMBOLS(f)                                                                                 \
    f(Mat_LogInitFunc) f(Mat_Open) f(Mat_Close) f(Mat_VarReadNextInfo) f(Mat_VarRead) f(Mat_VarFree)

static struct { SYMBOLS(DECLARE_SYMBOL) } mat;
static bool complained; /* libmatio reports some failures only in its log */

typedef struct matlab {
    archive base;
    mat_t *file;
    int64_t size;
    array *headers; /* [count] */
} matlab;

/* NOLINTNEXTLINE(readability-non-const-parameter): libmatio's type */
static void note_complaint(int level, char *message) {
    (void)message;
    complained |= level == MATIO_LOG_LEVEL_ERROR || level == MATIO_LOG_LEVEL_CRITICAL;
}

/* The classes from MAT_C_DOUBLE on are double, single, and the integers of each size. */
static bool describe(const matvar_t *v, array *a) {
    const int type = (int)v->class_type - MAT_C_DOUBLE;
    if (!v->name || !v->dims || type < 0 || type > (v->isComplex ? 1 : 9) || v->rank < 0 ||
        v->rank > MAX_RANK)
        return false;
    *a = (array){.kind = v->isComplex ? 'c' : "ffiuiuiuiu"[type],
                 .item_size = ("8411224488"[type] - '0') * (v->isComplex ? 2 : 1),
                 .rank = v->rank};
    for (int axis = 0; axis < a->rank; axis++)
        a->shape[axis] = (int64_t)v->dims[axis];
    return true;
}

static bool copy_values(const matvar_t *v, int64_t bytes, array *a) {
    const mat_complex_split_t *parts = v->data;
    const int size = a->item_size / 2;
    a->data = (storage){.memory = allocate(bytes, 1), .size = bytes};
    TRY(a->data.memory);
    for (int64_t i = 0; v->isComplex && i < bytes / a->item_size; i++) {
        memcpy(a->data.memory + 2 * i * size, (const char *)parts->Re + i * size, size);
        memcpy(a->data.memory + (2 * i + 1) * size, (const char *)parts->Im + i * size, size);
    }
    return v->isComplex || storage_write(&a->data, 0, bytes, v->data);
}

static bool read_member(archive *base, int index, bool header_only, array *a) {
    const matlab *z = (matlab *)base;
    int64_t bytes;
    *a = z->headers[index];
    TRY(array_lay_out(a, true, &bytes));
    if (header_only || !bytes)
        return true;
    TRY(array_check_claim(a, z->size));
    if (bytes > MAX_BYTES)
        return FAIL("claims %lld bytes, past the limit of %lld for a MATLAB file", (long long)bytes,
                    MAX_BYTES);
    lock_loaded_libraries();
    complained = false;
    matvar_t *v = mat.Mat_VarRead(z->file, base->names[index]);
    array found;
    const bool is_whole = v && v->data && !complained && describe(v, &found) &&
                          found.kind == a->kind && found.item_size == a->item_size &&
                          v->nbytes * (v->isComplex ? 2 : 1) == (size_t)bytes;
    const bool read =
        is_whole ? copy_values(v, bytes, a) : FAIL("is a broken or cut-off MATLAB file");
    mat.Mat_VarFree(v);
    unlock_loaded_libraries();
    return read;
}

static void close_matlab(archive *base) {
    matlab *z = (matlab *)base;
    lock_loaded_libraries();
    if (z->file)
        mat.Mat_Close(z->file);
    unlock_loaded_libraries();
    free(z->headers);
}

/* A variable that is not compressed is a tag and its parts: flags, axes, a name and the values. A
 * part of up to four bytes lies in its tag. */
static bool holds_its_values(const storage *data, int64_t at, bool big_endian) {
    static const int sizes[] = {
        [MAT_T_INT8] = 1,  [MAT_T_UINT8] = 1,  [MAT_T_INT16] = 2,  [MAT_T_UINT16] = 2,
        [MAT_T_INT32] = 4, [MAT_T_UINT32] = 4, [MAT_T_SINGLE] = 4, [MAT_T_DOUBLE] = 8,
        [MAT_T_INT64] = 8, [MAT_T_UINT64] = 8};
    unsigned char bytes[4 * HEADER] = {0};
    TRY(storage_read(data, at, MIN((int64_t)sizeof bytes, data->size - at), bytes));
    const uint64_t axes_bytes = unsigned_at(bytes + 3 * TAG + 4, 4, big_endian);
    if (unsigned_at(bytes, 4, big_endian) != MAT_T_MATRIX || axes_bytes > 4ULL * MAX_RANK ||
        (unsigned_at(bytes + 2 * TAG, 4, big_endian) & 255) < MAT_C_DOUBLE)
        return true;
    double count = 1;
    for (uint64_t i = 0; i < axes_bytes; i += 4)
        count *= (double)unsigned_at(bytes + 4 * TAG + i, 4, big_endian);
    const unsigned char *name = bytes + 4 * TAG + (axes_bytes + 7) / 8 * 8;
    const uint64_t name_bytes =
        unsigned_at(name, 4, big_endian) >> 16 ? 0 : unsigned_at(name + 4, 4, big_endian);
    const unsigned char *values = name + TAG + (MIN(name_bytes, HEADER) + 7) / 8 * 8;
    const uint64_t type = unsigned_at(values, 4, big_endian);
    const double held = (double)(type >> 16 ? type >> 16 : unsigned_at(values + 4, 4, big_endian));
    return (type & 0xffff) >= COUNT(sizes) || count * sizes[type & 0xffff] <= held ||
           FAIL("is broken: a variable claims %.0f values, and holds %.0f bytes", count, held);
}

/* libmatio takes what is missing for zeros. */
static bool check_whole(const storage *data) {
    unsigned char bytes[HEADER];
    TRY(storage_read(data, 0, HEADER, bytes));
    const bool big_endian = bytes[HEADER - 2] == 'M';
    int64_t at = HEADER;
    for (int i = 0; at < data->size && i < MAX_VARIABLES; i++) {
        TRY(storage_read(data, at, TAG, bytes) && holds_its_values(data, at, big_endian));
        at += TAG + (int64_t)unsigned_at(bytes + 4, 4, big_endian);
    }
    return at <= data->size || FAIL("is cut off");
}

static bool list_variables(const char *name, matlab *z) {
    static const char *const names[] = {SYMBOLS(NAME_SYMBOL)};
    TRY(load_library(MATIO_SONAME, "a MATLAB file", names, COUNT(names), &mat));
    mat.Mat_LogInitFunc("rephase", note_complaint);
    z->file = mat.Mat_Open(name, MAT_ACC_RDONLY);
    if (!z->file)
        return FAIL("is a broken or cut-off MATLAB file");
    matvar_t *v;
    for (int i = 0; i < MAX_VARIABLES && (v = mat.Mat_VarReadNextInfo(z->file)); i++) {
        array header;
        if (describe(v, &header)) {
            z->headers = grow(z->headers, z->base.count, sizeof header);
            z->headers[z->base.count] = header;
            archive_add(&z->base, format_text("%s", v->name));
        }
        mat.Mat_VarFree(v);
    }
    return z->base.count || FAIL("is a MATLAB file with no numeric variable outside a struct or a "
                                 "cell, or a broken one");
}

bool matlab_open(const char *path, storage *data, archive **opened) {
    matlab *z = need(calloc(1, sizeof *z));
    named_file file = {0};
    *z = (matlab){.base = {.read = read_member, .close = close_matlab}, .size = data->size};
    *opened = &z->base;
    bool is_open = check_whole(data) && name_file(path, data, &file);
    lock_loaded_libraries();
    is_open = is_open && list_variables(file.name, z);
    unlock_loaded_libraries();
    drop_name(&file);
    storage_free(data);
    return is_open;
}
#endif
