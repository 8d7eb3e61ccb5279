/* The header is a Python dict after a magic string. */
#include "npy.h"

enum { MAX_HEADER = 1 << 16 };

#define NATIVE_ORDER (IS_BIG_ENDIAN ? '>' : '<')

static const char *skip_space(const char *text) {
    return text + strspn(text, " \t\r\n");
}

/* What follows 'key': in the dict, or NULL. */
static const char *value_of(const char *dict, const char *key) {
    const char *at = strstr(dict, key);
    if (!at || !at[strlen(key)] || !strchr("'\"", at[strlen(key)]))
        return NULL;
    at = skip_space(at + strlen(key) + 1);
    return *at == ':' ? skip_space(at + 1) : NULL;
}

static bool parse_type(const char *text, array *a) {
    if (*text != '\'' && *text != '"')
        return FAIL("holds records, not plain numbers");
    const char *type = text + 1 + (text[1] && strchr("<>|=", text[1]));
    if (*type == 'O')
        return FAIL("is a pickled object array: save each spectrogram as a numeric array");
    const long size = *type ? strtol(type + 1, NULL, 10) : 0;
    const bool power_of_two = size > 0 && (size & (size - 1)) == 0;
    a->kind = *type;
    a->swapped = (text[1] == '<' || text[1] == '>') && text[1] != NATIVE_ORDER;
    if ((a->kind == 'U' || a->kind == 'S') && size > 0 && size < MAX_HEADER)
        a->item_size = (int)size * (a->kind == 'U' ? 4 : 1);
    else if (power_of_two &&
             ((strchr("biu", a->kind) && size <= 8) || (a->kind == 'f' && size >= 2 && size <= 8) ||
              (a->kind == 'c' && size >= 8 && size <= 16)))
        a->item_size = (int)size;
    else
        return FAIL("has the type %.*s, which is not supported: save it as float32",
                    (int)MIN(strcspn(text + 1, "'\""), 16), text + 1);
    return true;
}

static bool parse_shape(const char *text, array *a) {
    if (*text != '(')
        return FAIL("has a broken .npy header: its shape is no tuple");
    for (text = skip_space(text + 1); *text != ')'; a->rank++) {
        char *end;
        const long long extent = strtoll(text, &end, 10);
        if (end == text || extent < 0)
            return FAIL("has a broken .npy header: its shape holds no sizes");
        if (a->rank == MAX_RANK)
            return FAIL("has more than %d axes, which is the limit", MAX_RANK);
        a->shape[a->rank] = extent;
        text = skip_space(end + (*end == 'L'));
        text = skip_space(text + (*text == ','));
    }
    return true;
}

static bool parse_dict(const char *dict, array *a) {
    const char *type = value_of(dict, "descr");
    const char *order = value_of(dict, "fortran_order");
    const char *shape = value_of(dict, "shape");
    if (!type || !order || !shape || (*order != 'T' && *order != 'F'))
        return FAIL("has a broken .npy header");
    TRY(parse_type(type, a) && parse_shape(shape, a));
    int64_t bytes;
    TRY(array_lay_out(a, *order == 'T', &bytes));
    if (bytes > a->data.size - a->offset)
        return FAIL("is cut off: its header claims %lld bytes for the shape %s, and %lld are there",
                    (long long)bytes, array_shape_text(a), (long long)(a->data.size - a->offset));
    return true;
}

bool npy_parse(array *a) {
    unsigned char start[12];
    TRY(storage_read(&a->data, 0, sizeof start, start));
    if (memcmp(start, "\x93NUMPY", 6) != 0)
        return FAIL("is not a .npy array");
    if (start[6] < 1 || start[6] > 3)
        return FAIL("has .npy version %d, and only 1 to 3 are known", start[6]);
    const int prefix = start[6] == 1 ? 10 : 12;
    const int64_t length = (int64_t)unsigned_at(start + 8, prefix - 8, false);
    if (length > MAX_HEADER)
        return FAIL("has a .npy header of %lld bytes, past the limit of %d", (long long)length,
                    MAX_HEADER);
    a->offset = prefix + length;
    char *dict = need(calloc(length + 1, 1));
    const bool parsed = storage_read(&a->data, prefix, length, dict) && parse_dict(dict, a);
    free(dict);
    return parsed;
}

int npy_header(char header[NPY_HEADER_ROOM], const char *type, bool fortran_order, int rank,
               const int64_t *shape) {
    int length = snprintf(header, NPY_HEADER_ROOM,
                          "\x93NUMPY\1___{'descr': '%c%s', 'fortran_order': %s, 'shape': (",
                          NATIVE_ORDER, type, fortran_order ? "True" : "False");
    for (int axis = 0; axis < rank; axis++)
        length +=
            snprintf(header + length, NPY_HEADER_ROOM - length, "%lld, ", (long long)shape[axis]);
    length += snprintf(header + length, NPY_HEADER_ROOM - length, "), }");
    const int padded = (length + 64) / 64 * 64;
    memset(header + length, ' ', padded - length);
    header[padded - 1] = '\n';
    header[7] = 0;
    header[8] = (char)((padded - 10) & 255);
    header[9] = (char)((padded - 10) >> 8);
    return padded;
}
