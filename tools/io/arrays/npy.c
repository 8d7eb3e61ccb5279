/* The dict is not parsed as Python. Each of its three keys is searched for, and its value read in
 * the form that NumPy writes. */
#include "npy.h"

#include <assert.h>

/* Offsets in the file; see npy.h. */
enum { MAJOR_VERSION_AT = 6, MINOR_VERSION_AT = 7, DICT_LENGTH_AT = 8, VERSION_1_PREFIX = 10 };

enum {
    HEADER_ALIGNMENT = 64,    /* NumPy pads a header to a multiple of this */
    MAX_DICT_BYTES = 1 << 16, /* a longer dict is refused */
    TEXT_LIMIT = 1 << 16      /* an element of text must have fewer characters */
};

#define NATIVE_ORDER (IS_BIG_ENDIAN ? '>' : '<')

static const char *skip_space(const char *text) {
    return text + strspn(text, " \t\r\n");
}

static bool is_quote(char c) {
    return c == '\'' || c == '"';
}

/* Where the value of 'key' starts in the dict, or NULL. */
static const char *value_of(const char *dict, const char *key) {
    const char *found = strstr(dict, key);
    if (!found || !is_quote(found[strlen(key)]))
        return NULL;
    const char *colon = skip_space(found + strlen(key) + 1);
    return *colon == ':' ? skip_space(colon + 1) : NULL;
}

/* The bytes in an element of the kind and size that 'descr' gives; 0 if it is not supported. */
static int item_size_of(char kind, long size) {
    bool supported = false;
    switch (kind) {
    case 'b':
    case 'i':
    case 'u':
        supported = size == 1 || size == 2 || size == 4 || size == 8;
        break;
    case 'f':
        supported = size == 2 || size == 4 || size == 8;
        break;
    case 'c':
        supported = size == 8 || size == 16;
        break;
    case 'S':
    case 'U':
        supported = size > 0 && size < TEXT_LIMIT;
        break;
    default:
        break;
    }
    if (!supported)
        return 0;
    return kind == 'U' ? 4 * (int)size : (int)size;
}

/* Reads the value of 'descr', such as '<f4'. For records it is a list, and not a string. */
static bool parse_type(const char *value, array *a) {
    enum { MOST_QUOTED = 16 }; /* characters of it in the message */
    if (!is_quote(*value))
        return FAIL("holds records, not plain numbers");
    const char *descr = value + 1;
    const char order = *descr;
    const char *type = order && strchr("<>|=", order) ? descr + 1 : descr;
    a->kind = *type;
    if (a->kind == NPY_OBJECTS)
        return FAIL("holds a pickled object array: save each matrix in it as a numeric array");
    a->swapped = (order == '<' || order == '>') && order != NATIVE_ORDER;
    a->item_size = *type ? item_size_of(*type, strtol(type + 1, NULL, 10)) : 0;
    if (a->item_size == 0)
        return FAIL("has the type %.*s, which is not supported: save it as float32",
                    (int)MIN(strcspn(descr, "'\""), MOST_QUOTED), descr);
    return true;
}

/* Reads the value of 'shape': (), (513,) or (513, 200). */
static bool parse_shape(const char *value, array *a) {
    if (*value != '(')
        return FAIL("has a broken .npy header: its shape is no tuple");
    const char *at = skip_space(value + 1);
    while (*at != ')') {
        char *end;
        const long long length = strtoll(at, &end, 10);
        if (end == at || length < 0)
            return FAIL("has a broken .npy header: its shape holds no sizes");
        if (a->rank == MAX_RANK)
            return FAIL("has more than %d axes, which is the limit", MAX_RANK);
        a->shape[a->rank++] = length;
        if (*end == 'L') /* Python 2 writes 513L */
            end++;
        at = skip_space(end);
        if (*at == ',')
            at = skip_space(at + 1);
    }
    return true;
}

/* Sets the type, the shape and the strides. a->offset is set already. */
static bool parse_dict(const char *dict, array *a) {
    const char *type = value_of(dict, "descr");
    const char *order = value_of(dict, "fortran_order");
    const char *shape = value_of(dict, "shape");
    if (!type || !order || !shape || (*order != 'T' && *order != 'F')) /* True or False */
        return FAIL("has a broken .npy header");
    TRY(parse_shape(shape, a) && parse_type(type, a));
    int64_t claimed;
    TRY(array_lay_out(a, *order == 'T', &claimed));
    const int64_t present = a->data.size - a->offset;
    if (claimed > present)
        return FAIL("is cut off: its header claims %lld bytes for the shape %s, and %lld are there",
                    (long long)claimed, array_shape_text(a), (long long)present);
    return true;
}

/* The offset of the dict. */
static int prefix_length(const unsigned char *prefix) {
    return prefix[MAJOR_VERSION_AT] > 1 ? NPY_LONGEST_PREFIX : VERSION_1_PREFIX;
}

int64_t npy_dict_length(const unsigned char prefix[NPY_LONGEST_PREFIX]) {
    return (int64_t)unsigned_at(prefix + DICT_LENGTH_AT, prefix_length(prefix) - DICT_LENGTH_AT,
                                false);
}

bool npy_parse(array *a) {
    unsigned char prefix[NPY_LONGEST_PREFIX];
    TRY(storage_read(&a->data, 0, sizeof prefix, prefix));
    if (memcmp(prefix, NPY_MAGIC, strlen(NPY_MAGIC)) != 0)
        return FAIL("is not a .npy array");
    const int version = prefix[MAJOR_VERSION_AT];
    if (version < 1 || version > 3)
        return FAIL("has .npy version %d, and only 1 to 3 are known", version);
    const int dict_at = prefix_length(prefix);
    const int64_t length = npy_dict_length(prefix);
    if (length > MAX_DICT_BYTES)
        return FAIL("has a .npy header of %lld bytes, past the limit of %d", (long long)length,
                    MAX_DICT_BYTES);
    a->offset = dict_at + length;
    char *dict = need(calloc(length + 1, 1));
    const bool parsed = storage_read(&a->data, dict_at, length, dict) && parse_dict(dict, a);
    free(dict);
    return parsed;
}

int npy_header(char header[NPY_HEADER_ROOM], const char *type, bool fortran_order, int rank,
               const int64_t *shape) {
    assert(rank <= MAX_RANK);
    int length = VERSION_1_PREFIX;
    length += snprintf(header + length, NPY_HEADER_ROOM - length,
                       "{'descr': '%c%s', 'fortran_order': %s, 'shape': (", NATIVE_ORDER, type,
                       fortran_order ? "True" : "False");
    for (int axis = 0; axis < rank; axis++)
        length +=
            snprintf(header + length, NPY_HEADER_ROOM - length, "%lld, ", (long long)shape[axis]);
    length += snprintf(header + length, NPY_HEADER_ROOM - length, "), }");

    /* The next multiple above `length`, so that there is always room for the newline. */
    const int padded = (length / HEADER_ALIGNMENT + 1) * HEADER_ALIGNMENT;
    assert(padded <= NPY_HEADER_ROOM);
    memset(header + length, ' ', padded - length);
    header[padded - 1] = '\n';

    const int dict_length = padded - VERSION_1_PREFIX;
    memcpy(header, NPY_MAGIC, sizeof NPY_MAGIC); /* the version overwrites its final zero */
    header[MAJOR_VERSION_AT] = 1;
    header[MINOR_VERSION_AT] = 0;
    header[DICT_LENGTH_AT] = (char)(dict_length & 0xff);
    header[DICT_LENGTH_AT + 1] = (char)(dict_length >> 8);
    return padded;
}
