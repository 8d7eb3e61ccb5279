#include "safetensors.h"

#include <cjson/cJSON.h>

enum { PREFIX = 8, MAX_HEADER = 1 << 24 };

typedef struct safetensors {
    archive base;
    storage data;
    int64_t start; /* of the tensors */
    cJSON *header;
    const cJSON **entries; /* [count] */
} safetensors;

static bool set_type(const char *name, array *a) {
    const int index = find_word("F16|BF16|F32|F64|C64|BOOL|U8|U16|U32|U64|I8|I16|I32|I64", name);
    if (index < 0)
        return FAIL("has the type %.16s, which is not supported: save it as float32", name);
    a->kind = "ffffcbuuuuiiii"[index];
    a->item_size = "22488112481248"[index] - '0';
    a->is_bfloat = index == 1;
    a->swapped = IS_BIG_ENDIAN;
    return true;
}

/* Returns how many whole numbers the list holds, or -1 if it is no such list or too long. */
static int read_sizes(const cJSON *list, int room, int64_t *sizes) {
    int count = 0;
    for (const cJSON *item = cJSON_IsArray(list) ? list->child : NULL; item; item = item->next) {
        const double size = cJSON_GetNumberValue(item);
        if (count == room || !(size >= 0 && size < 0x1p62 && size == floor(size)))
            return -1;
        sizes[count++] = (int64_t)size;
    }
    return cJSON_IsArray(list) ? count : -1;
}

static bool read_member(archive *base, int index, bool header_only, array *a) {
    const safetensors *z = (safetensors *)base;
    const cJSON *entry = z->entries[index];
    const char *type = cJSON_GetStringValue(cJSON_GetObjectItemCaseSensitive(entry, "dtype"));
    int64_t range[2];
    int64_t bytes;
    const int rank =
        read_sizes(cJSON_GetObjectItemCaseSensitive(entry, "shape"), MAX_RANK, a->shape);
    if (!type || rank < 0 ||
        read_sizes(cJSON_GetObjectItemCaseSensitive(entry, "data_offsets"), 2, range) != 2)
        return FAIL("has a broken .safetensors header, or more than %d axes", MAX_RANK);
    a->rank = rank;
    TRY(set_type(type, a) && array_lay_out(a, false, &bytes));
    if (header_only)
        return true;
    if (range[1] - range[0] != bytes || range[1] > z->data.size - z->start)
        return FAIL("is cut off or broken: its header claims %lld bytes for the shape %s",
                    (long long)bytes, array_shape_text(a));
    a->offset = z->start + range[0];
    return storage_share(&z->data, &a->data);
}

static void close_safetensors(archive *base) {
    safetensors *z = (safetensors *)base;
    storage_free(&z->data);
    cJSON_Delete(z->header);
    free((void *)z->entries);
}

static bool read_header(safetensors *z) {
    unsigned char prefix[PREFIX];
    TRY(storage_read(&z->data, 0, PREFIX, prefix));
    const uint64_t length = unsigned_at(prefix, PREFIX, false);
    if (length > MAX_HEADER)
        return FAIL("claims a .safetensors header of %.3g bytes, past the limit of %d",
                    (double)length, MAX_HEADER);
    z->start = PREFIX + (int64_t)length;
    char *text = allocate((int64_t)length + 1, 1);
    const bool read = text && storage_read(&z->data, PREFIX, (int64_t)length, text);
    z->header = read ? cJSON_Parse(text) : NULL;
    free(text);
    return read && (cJSON_IsObject(z->header) || FAIL("has a broken .safetensors header"));
}

bool safetensors_open(const char *path, storage *data, archive **opened) {
    safetensors *z = need(calloc(1, sizeof *z));
    (void)path;
    *z = (safetensors){.base = {.read = read_member, .close = close_safetensors}, .data = *data};
    *data = (storage){0};
    *opened = &z->base;
    TRY(read_header(z));
    for (const cJSON *entry = z->header->child; entry; entry = entry->next) {
        if (strcmp(entry->string, "__metadata__") == 0)
            continue;
        z->entries = (const cJSON **)grow((void *)z->entries, z->base.count, sizeof(const cJSON *));
        z->entries[z->base.count] = entry;
        TRY(archive_add(*opened, format_text("%s", entry->string)));
    }
    return true;
}
