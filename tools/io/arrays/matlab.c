/* libmatio parses the file, and reads a variable whole into memory, in Fortran order. But it takes
 * values that are missing for zeros, so a file that is cut off would give silence and no error.
 * check_whole therefore walks the file first, and relies on this much of the format:
 *
 * A header of 128 bytes ends in "IM" if the file is little-endian, and in "MI" if big-endian. One
 * data element follows for each variable. An element is a tag, of two 32-bit words for its type and
 * its size in bytes, and then its data. A small element, with at most 4 bytes of data, instead has
 * its size in the top half of the first word, and its data in the second.
 *
 * A variable that is not compressed has the type MAT_T_MATRIX. Its data are further elements, each
 * padded to 8 bytes: the flags, the length of each axis, the name, and the real values.
 *
 * tools/io/CMakeLists.txt defines MATIO_SONAME if it finds the library; see loaded.h. */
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

enum { HEADER_BYTES = 128, BYTE_ORDER_AT = 126, WORD_BYTES = 4, TAG_BYTES = 8 };

/* Offsets in a MAT_T_MATRIX, from the start of its own tag. */
enum { FLAGS_AT = 16, AXES_TAG_AT = 24, AXES_AT = 32 };

enum { MAX_VARIABLES = 4096 }; /* later ones are passed over */

/* Of one variable, since it is held in memory. */
#define MAX_BYTES (1LL << 32)

/* The builder's version, and then the others that are known, newest first. They agree in all that
 * is used here: the functions below, matvar_t, mat_complex_split_t and the constants. */
#define SONAMES                                                                                    \
    MATIO_SONAME "|libmatio.so.14|libmatio.so.13|libmatio.so.12|libmatio.so.11|libmatio.so.9"

#define SYMBOLS(f)                                                                                 \
    f(Mat_LogInitFunc) f(Mat_Open) f(Mat_Close) f(Mat_VarReadNextInfo) f(Mat_VarRead) f(Mat_VarFree)

static struct { SYMBOLS(DECLARE_SYMBOL) } mat;

/* libmatio reports some failures only in its log. The lock of loaded.h guards this. */
static bool logged_an_error;

typedef struct matlab {
    archive base;
    mat_t *handle;
    int64_t size;   /* of the file, in bytes */
    array *headers; /* [base.count]: each member's type and shape, without data */
} matlab;

/* ---- Checking that nothing is missing ---- */

typedef struct tag {
    uint32_t type;
    uint32_t size; /* of the data, in bytes */
    bool is_small; /* the data lie in the tag */
} tag;

static uint32_t word_at(const unsigned char *bytes, bool big_endian) {
    return (uint32_t)unsigned_at(bytes, WORD_BYTES, big_endian);
}

static tag tag_at(const unsigned char *bytes, bool big_endian) {
    const uint32_t first = word_at(bytes, big_endian);
    if (first >> 16)
        return (tag){.type = first & 0xffff, .size = first >> 16, .is_small = true};
    return (tag){.type = first, .size = word_at(bytes + WORD_BYTES, big_endian)};
}

static uint32_t padded(uint32_t size) {
    return (size + TAG_BYTES - 1) / TAG_BYTES * TAG_BYTES;
}

/* The bytes in one value of an element's type; 0 if that is no number. */
static int value_size(uint32_t type) {
    static const int sizes[] = {
        [MAT_T_INT8] = 1,  [MAT_T_UINT8] = 1,  [MAT_T_INT16] = 2,  [MAT_T_UINT16] = 2,
        [MAT_T_INT32] = 4, [MAT_T_UINT32] = 4, [MAT_T_SINGLE] = 4, [MAT_T_DOUBLE] = 8,
        [MAT_T_INT64] = 8, [MAT_T_UINT64] = 8};
    return type < COUNT(sizes) ? sizes[type] : 0;
}

/* Fails if the variable at offset `at` has fewer real values than its shape needs. One that is
 * compressed, is not numeric or has too many axes passes unchecked. */
static bool check_variable(const storage *data, int64_t at, bool big_endian) {
    /* With at most MAX_RANK axes, and a name cut to LONGEST_NAME, all tags lie within `start`. */
    enum { LONGEST_NAME = 128, START_BYTES = 512 };
    unsigned char start[START_BYTES] = {0};
    TRY(storage_read(data, at, MIN(START_BYTES, data->size - at), start));
    const uint32_t class_type = word_at(start + FLAGS_AT, big_endian) & 0xff;
    const uint32_t axes_bytes = word_at(start + AXES_TAG_AT + WORD_BYTES, big_endian);
    if (word_at(start, big_endian) != MAT_T_MATRIX || axes_bytes > WORD_BYTES * MAX_RANK ||
        class_type < MAT_C_DOUBLE)
        return true;
    double count = 1;
    for (uint32_t i = 0; i < axes_bytes; i += WORD_BYTES)
        count *= word_at(start + AXES_AT + i, big_endian);

    const unsigned char *name_at = start + AXES_AT + padded(axes_bytes);
    const tag name = tag_at(name_at, big_endian);
    const uint32_t name_bytes = name.is_small ? 0 : padded(MIN(name.size, LONGEST_NAME));
    const tag values = tag_at(name_at + TAG_BYTES + name_bytes, big_endian);
    /* libmatio leaves values of an unknown type uninitialised, and reports nothing. */
    const bool is_numeric = class_type <= MAT_C_UINT64 && name.size <= LONGEST_NAME;
    if (is_numeric && count > 0 && value_size(values.type) == 0)
        return FAIL("is broken: a numeric variable holds values of an unknown type");
    if (count * value_size(values.type) <= values.size)
        return true;
    return FAIL("is broken: a variable claims %.0f values, and holds %.0f bytes", count,
                (double)values.size);
}

/* Fails if a variable passes the end of the file, or check_variable refuses it. */
static bool check_whole(const storage *data) {
    unsigned char header[HEADER_BYTES];
    TRY(storage_read(data, 0, HEADER_BYTES, header));
    const bool big_endian = header[BYTE_ORDER_AT] == 'M';
    int64_t at = HEADER_BYTES;
    for (int i = 0; at < data->size && i < MAX_VARIABLES; i++) {
        unsigned char words[TAG_BYTES];
        TRY(storage_read(data, at, TAG_BYTES, words) && check_variable(data, at, big_endian));
        at += TAG_BYTES + (int64_t)word_at(words + WORD_BYTES, big_endian);
    }
    return at <= data->size || FAIL("is cut off");
}

/* ---- Reading through libmatio ---- */

/* Mat_LogInitFunc as newer headers declare it. In older ones, `message` lacks its const. */
typedef int log_setter(const char *program, void (*log)(int level, const char *message));

static void note_log_message(int level, const char *message) {
    (void)message;
    if (level == MATIO_LOG_LEVEL_ERROR || level == MATIO_LOG_LEVEL_CRITICAL)
        logged_an_error = true;
}

/* Sets `a` to a variable's type and shape, and zeroes the rest. Returns false, and sets no error,
 * for one that is not supported: it is not a full numeric array, or holds complex integers. */
static bool describe(const matvar_t *variable, array *a) {
    static const named_type types[] = {
        [MAT_C_DOUBLE] = {.kind = 'f', .item_size = 8},
        [MAT_C_SINGLE] = {.kind = 'f', .item_size = 4},
        [MAT_C_INT8] = {.kind = 'i', .item_size = 1},
        [MAT_C_UINT8] = {.kind = 'u', .item_size = 1},
        [MAT_C_INT16] = {.kind = 'i', .item_size = 2},
        [MAT_C_UINT16] = {.kind = 'u', .item_size = 2},
        [MAT_C_INT32] = {.kind = 'i', .item_size = 4},
        [MAT_C_UINT32] = {.kind = 'u', .item_size = 4},
        [MAT_C_INT64] = {.kind = 'i', .item_size = 8},
        [MAT_C_UINT64] = {.kind = 'u', .item_size = 8},
    };
    if (!variable->name || !variable->dims || variable->rank < 0 || variable->rank > MAX_RANK ||
        variable->class_type < MAT_C_DOUBLE || variable->class_type > MAT_C_UINT64)
        return false;
    *a = (array){.rank = variable->rank};
    array_set_type(a, &types[variable->class_type]);
    if (variable->isComplex) {
        if (a->kind != 'f')
            return false;
        a->kind = 'c';
        a->item_size *= 2;
    }
    for (int axis = 0; axis < a->rank; axis++)
        a->shape[axis] = (int64_t)variable->dims[axis];
    return true;
}

/* Whether a variable that libmatio has read has the type of `a`, and `bytes` of values. */
static bool is_as_listed(const matvar_t *variable, const array *a, int64_t bytes) {
    array found;
    if (!variable || !variable->data || !describe(variable, &found))
        return false;
    const size_t parts = variable->isComplex ? 2 : 1;
    return found.kind == a->kind && found.item_size == a->item_size &&
           variable->nbytes * parts == (size_t)bytes;
}

/* Copies a variable's values into a->data, in memory. libmatio keeps the real and the imaginary
 * parts in two arrays, which this interleaves. */
static bool copy_values(const matvar_t *variable, int64_t bytes, array *a) {
    a->data = (storage){.memory = allocate(bytes, 1), .size = bytes};
    TRY(a->data.memory);
    if (!variable->isComplex)
        return storage_write(&a->data, 0, bytes, variable->data);
    const mat_complex_split_t *parts = variable->data;
    const int part_size = a->item_size / 2;
    for (int64_t i = 0; i < bytes / a->item_size; i++) {
        unsigned char *element = a->data.memory + i * a->item_size;
        memcpy(element, (const char *)parts->Re + i * part_size, part_size);
        memcpy(element + part_size, (const char *)parts->Im + i * part_size, part_size);
    }
    return true;
}

static bool read_member(archive *base, int index, bool header_only, array *a) {
    const matlab *file = (matlab *)base;
    int64_t bytes;
    *a = file->headers[index];
    TRY(array_lay_out(a, true, &bytes));
    if (header_only || bytes == 0)
        return true;
    TRY(array_check_claim(a, file->size));
    if (bytes > MAX_BYTES)
        return FAIL("claims %lld bytes, past the limit of %lld for a MATLAB file", (long long)bytes,
                    MAX_BYTES);
    lock_loaded_libraries();
    logged_an_error = false;
    matvar_t *variable = mat.Mat_VarRead(file->handle, base->names[index]);
    bool read;
    if (!logged_an_error && is_as_listed(variable, a, bytes))
        read = copy_values(variable, bytes, a);
    else
        read = FAIL("is a broken or cut-off MATLAB file");
    mat.Mat_VarFree(variable);
    unlock_loaded_libraries();
    return read;
}

static void close_matlab(archive *base) {
    matlab *file = (matlab *)base;
    lock_loaded_libraries();
    if (file->handle)
        mat.Mat_Close(file->handle);
    unlock_loaded_libraries();
    free(file->headers);
}

/* Loads libmatio, opens the file `name`, and lists its variables. The caller holds the lock. */
static bool list_variables(const char *name, matlab *file) {
    static const char *const names[] = {SYMBOLS(NAME_SYMBOL)};
    TRY(load_library(SONAMES, "a MATLAB file", names, COUNT(names), &mat));
    log_setter *set_log = (log_setter *)mat.Mat_LogInitFunc;
    set_log("rephase", note_log_message);
    file->handle = mat.Mat_Open(name, MAT_ACC_RDONLY);
    if (!file->handle)
        return FAIL("is a broken or cut-off MATLAB file");
    for (int i = 0; i < MAX_VARIABLES; i++) {
        matvar_t *variable = mat.Mat_VarReadNextInfo(file->handle);
        if (!variable)
            break;
        array header;
        if (describe(variable, &header)) {
            file->headers = grow(file->headers, file->base.count, sizeof header);
            file->headers[file->base.count] = header;
            /* This cannot fail, since MAX_VARIABLES is below MAX_MEMBERS. */
            archive_add(&file->base, format_text("%s", variable->name));
        }
        mat.Mat_VarFree(variable);
    }
    if (file->base.count == 0)
        return FAIL("is a MATLAB file with no numeric variable outside a struct or a cell, or a "
                    "broken one");
    return true;
}

bool matlab_open(const char *path, storage *data, archive **opened) {
    matlab *file = need(calloc(1, sizeof *file));
    *file = (matlab){.base = {.read = read_member, .close = close_matlab}, .size = data->size};
    *opened = &file->base;
    named_file named = {0};
    bool is_open = check_whole(data) && name_file(path, data, &named);
    if (is_open) {
        lock_loaded_libraries();
        is_open = list_variables(named.name, file);
        unlock_loaded_libraries();
    }
    drop_name(&named);
    storage_free(data);
    return is_open;
}
#endif
