/* A member's index in the archive is its index in the zip file. Its header is unpacked and checked
 * first, so that a member which would unpack to terabytes can be refused before that starts. */
#include "npz.h"

#include "foreign.h"
#include "npy.h"

#include <assert.h>

enum { MAX_HEADER_BYTES = 1 << 16 };

typedef struct npz {
    archive base;
    zipped zip_file;
} npz;

/* Describes `a` from `start`, the first MAX_HEADER_BYTES (or all) of a member of `size` bytes. */
static bool parse_header(const storage *start, int64_t size, array *a) {
    assert(start->memory); /* so few bytes never go to a scratch file */
    if (size < NPY_LONGEST_PREFIX ||
        npy_dict_length(start->memory) > MAX_HEADER_BYTES - NPY_LONGEST_PREFIX)
        return FAIL("has a broken .npy header");
    /* npy_parse has to see the member's whole size, so this storage claims more than it holds. That
     * is safe since npy_parse reads only the header, which the check above places in `start`. */
    a->data = (storage){.memory = start->memory, .size = size};
    const bool parsed = npy_parse(a);
    a->data = (storage){0};
    return parsed;
}

static bool read_member(archive *base, int index, bool header_only, array *a) {
    const zipped *file = &((npz *)base)->zip_file;
    int64_t size;
    TRY(zipped_size(file, index, &size));
    storage start;
    const bool described = zipped_extract(file, index, MIN(size, MAX_HEADER_BYTES), &start) &&
                           parse_header(&start, size, a);
    storage_free(&start);
    TRY(described);
    return header_only || zipped_extract(file, index, size, &a->data);
}

static void close_npz(archive *base) {
    zipped_close(&((npz *)base)->zip_file);
}

/* A copy of `path` without its ending ".npy", if it has that. The caller frees it. */
static char *member_name(const char *path) {
    const size_t ending = strlen(".npy");
    size_t length = strlen(path);
    if (length >= ending && strcmp(path + length - ending, ".npy") == 0)
        length -= ending;
    return format_text("%.*s", (int)length, path);
}

/* Whether a member is named as a .npy file, or starts like one. */
static bool is_array(const zipped *file, int64_t index) {
    const char *path = zip_get_name(file->zip, index, 0);
    if (path && strcmp(extension_of(path), ".npy") == 0)
        return true;
    const size_t length = strlen(NPY_MAGIC);
    storage start;
    const bool has_magic = zipped_extract(file, index, (int64_t)length, &start) &&
                           memcmp(start.memory, NPY_MAGIC, length) == 0;
    storage_free(&start);
    return has_magic;
}

/* Fails for a zip file that has members, but no array among them. */
static bool check_is_npz(const zipped *file, int members) {
    for (int i = 0; i < members; i++)
        if (is_array(file, i))
            return true;
    if (zip_name_locate(file->zip, "xl/workbook.xml", 0) >= 0)
        return refuse_foreign(
            (foreign_kind){.name = "an Excel workbook", .advice = "save the sheet as CSV"});
    return members == 0 || refuse_foreign((foreign_kind){.name = "a zip file with no .npy array",
                                                         .advice = "unpack it first"});
}

bool npz_open(zipped *file, archive **opened) {
    npz *own = need(calloc(1, sizeof *own));
    *own = (npz){.base = {.read = read_member, .close = close_npz}, .zip_file = *file};
    *opened = &own->base;
    for (int64_t i = 0; i < zip_get_num_entries(file->zip, 0); i++) {
        const char *path = zip_get_name(file->zip, i, 0);
        TRY(archive_add(*opened, member_name(path ? path : "")));
    }
    return check_is_npz(file, own->base.count);
}
