/* The file is the length of a header (8 bytes, little-endian), that header, and the values. The
 * header is a JSON object with an entry for each tensor, and perhaps one called "__metadata__":
 *
 *     {"mel": {"dtype": "F32", "shape": [80, 200], "data_offsets": [0, 64000]}}
 *
 * "data_offsets" are the start and the end of the tensor's bytes, counted from the header's end.
 * Tensors are little-endian, in C order and not compressed, so they are read where they lie. */
#include "safetensors.h"

#include <cjson/cJSON.h>
#include <strings.h>

enum { LENGTH_BYTES = 8, MAX_HEADER = 1 << 24 };

typedef struct safetensors {
    archive base;
    storage data;          /* the whole file */
    int64_t values_at;     /* the offset of the header's end */
    cJSON *header;         /* owns the entries */
    const cJSON **entries; /* [base.count] */
} safetensors;

static bool set_type(const char *dtype, array *a) {
    static const named_type types[] = {
        {.name = "F16", .kind = 'f', .item_size = 2},
        {.name = "BF16", .kind = 'f', .item_size = 2, .is_bfloat = true},
        {.name = "F32", .kind = 'f', .item_size = 4},
        {.name = "F64", .kind = 'f', .item_size = 8},
        {.name = "C64", .kind = 'c', .item_size = 8},
        {.name = "BOOL", .kind = 'b', .item_size = 1},
        {.name = "U8", .kind = 'u', .item_size = 1},
        {.name = "U16", .kind = 'u', .item_size = 2},
        {.name = "U32", .kind = 'u', .item_size = 4},
        {.name = "U64", .kind = 'u', .item_size = 8},
        {.name = "I8", .kind = 'i', .item_size = 1},
        {.name = "I16", .kind = 'i', .item_size = 2},
        {.name = "I32", .kind = 'i', .item_size = 4},
        {.name = "I64", .kind = 'i', .item_size = 8},
    };
    for (int i = 0; i < COUNT(types); i++)
        if (strcasecmp(dtype, types[i].name) == 0) {
            array_set_type(a, &types[i]);
            a->swapped = IS_BIG_ENDIAN;
            return true;
        }
    return FAIL("has the type %.16s, which is not supported: save it as float32", dtype);
}

/* Copies the list entry[key] into `sizes`, and returns its length. Returns -1 unless it is a list
 * of at most `room` whole numbers, none of them negative or near an overflow. */
static int read_sizes(const cJSON *entry, const char *key, int room, int64_t *sizes) {
    const cJSON *list = cJSON_GetObjectItemCaseSensitive(entry, key);
    if (!cJSON_IsArray(list))
        return -1;
    int count = 0;
    for (const cJSON *item = list->child; item; item = item->next) {
        const double size = cJSON_GetNumberValue(item); /* NaN if it is no number */
        const bool is_size = size >= 0 && size < 0x1p62 && size == floor(size);
        if (count == room || !is_size)
            return -1;
        sizes[count++] = (int64_t)size;
    }
    return count;
}

static bool read_member(archive *base, int index, bool header_only, array *a) {
    const safetensors *file = (safetensors *)base;
    const cJSON *entry = file->entries[index];
    const char *dtype = cJSON_GetStringValue(cJSON_GetObjectItemCaseSensitive(entry, "dtype"));
    const int rank = read_sizes(entry, "shape", MAX_RANK, a->shape);
    int64_t offsets[2];
    if (!dtype || rank < 0 || read_sizes(entry, "data_offsets", 2, offsets) != 2)
        return FAIL("has a broken .safetensors header, or more than %d axes", MAX_RANK);
    a->rank = rank;
    int64_t bytes;
    TRY(set_type(dtype, a) && array_lay_out(a, false, &bytes));
    if (header_only)
        return true;
    const int64_t start = offsets[0];
    const int64_t end = offsets[1];
    if (end - start != bytes || end > file->data.size - file->values_at)
        return FAIL("is cut off or broken: its header claims %lld bytes for the shape %s",
                    (long long)bytes, array_shape_text(a));
    a->offset = file->values_at + start;
    return storage_share(&file->data, &a->data);
}

static void close_safetensors(archive *base) {
    safetensors *file = (safetensors *)base;
    storage_free(&file->data);
    cJSON_Delete(file->header);
    free((void *)file->entries);
}

/* Sets file->header and file->values_at. */
static bool read_header(safetensors *file) {
    unsigned char prefix[LENGTH_BYTES];
    TRY(storage_read(&file->data, 0, LENGTH_BYTES, prefix));
    const uint64_t length = unsigned_at(prefix, LENGTH_BYTES, false);
    if (length > MAX_HEADER)
        return FAIL("claims a .safetensors header of %.3g bytes, past the limit of %d",
                    (double)length, MAX_HEADER);
    file->values_at = LENGTH_BYTES + (int64_t)length;
    char *text = allocate((int64_t)length + 1, 1);
    const bool read = text && storage_read(&file->data, LENGTH_BYTES, (int64_t)length, text);
    if (read)
        file->header = cJSON_Parse(text);
    free(text);
    TRY(read);
    return cJSON_IsObject(file->header) || FAIL("has a broken .safetensors header");
}

bool safetensors_open(const char *path, storage *data, archive **opened) {
    safetensors *file = need(calloc(1, sizeof *file));
    (void)path;
    *file = (safetensors){.base = {.read = read_member, .close = close_safetensors}, .data = *data};
    *data = (storage){0};
    *opened = &file->base;
    TRY(read_header(file));
    for (const cJSON *entry = file->header->child; entry; entry = entry->next) {
        if (strcmp(entry->string, "__metadata__") == 0)
            continue;
        file->entries =
            (const cJSON **)grow((void *)file->entries, file->base.count, sizeof(const cJSON *));
        file->entries[file->base.count] = entry;
        TRY(archive_add(*opened, format_text("%s", entry->string)));
    }
    return true;
}
