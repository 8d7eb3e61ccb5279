#include "npz.h"

#include "npy.h"

enum { HEADER_BYTES = 1 << 16 };

typedef struct npz {
    archive base;
    zipped file;
} npz;

/* So that what may be terabytes is judged before it is unpacked. */
static bool read_header(const npz *z, int index, int64_t size, array *a) {
    storage start;
    bool read = zipped_extract(&z->file, index, MIN(size, HEADER_BYTES), &start);
    const unsigned char *bytes = start.memory;
    if (read &&
        (size < 12 || unsigned_at(bytes + 8, bytes[6] > 1 ? 4 : 2, false) > HEADER_BYTES - 12))
        read = FAIL("has a broken .npy header");
    a->data = (storage){.memory = start.memory, .size = size};
    read = read && npy_parse(a);
    a->data = (storage){0};
    storage_free(&start);
    return read;
}

static bool read_member(archive *base, int index, bool header_only, array *a) {
    const npz *z = (npz *)base;
    int64_t size;
    TRY(zipped_size(&z->file, index, &size) && read_header(z, index, size, a));
    return header_only || zipped_extract(&z->file, index, size, &a->data);
}

static void close_npz(archive *base) {
    zipped_close(&((npz *)base)->file);
}

bool npz_open(zipped *file, archive **opened) {
    npz *z = need(calloc(1, sizeof *z));
    *z = (npz){{.read = read_member, .close = close_npz}, *file};
    *opened = &z->base;
    for (int64_t i = 0; i < zip_get_num_entries(file->zip, 0); i++) {
        const char *name = zip_get_name(file->zip, i, 0);
        name = name ? name : "";
        const size_t length = strlen(name);
        const bool is_npy = length >= 4 && strcmp(name + length - 4, ".npy") == 0;
        TRY(archive_add(*opened, format_text("%.*s", (int)length - 4 * is_npy, name)));
    }
    return true;
}
