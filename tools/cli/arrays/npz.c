#include "npz.h"

#include "npy.h"

#include <unistd.h>
#include <zip.h>

enum { COPY_BYTES = 1 << 16, MAX_MEMBERS_SEARCHED = 256 };

struct archive {
    storage data;
    zip_t *zip;
};

static bool zip_failed(zip_error_t *error) {
    set_error(EXIT_FAILED, "is a broken or cut-off .npz archive: %s", zip_error_strerror(error));
    zip_error_fini(error);
    return false;
}

bool npz_open(storage *data, archive **opened) {
    archive *z = *opened = need(calloc(1, sizeof *z));
    zip_error_t error;
    zip_error_init(&error);
    z->data = *data;
    *data = (storage){0};
    zip_source_t *source = z->data.memory
                               ? zip_source_buffer_create(z->data.memory, z->data.size, 0, &error)
                               : zip_source_filep_create(z->data.file, 0, z->data.size, &error);
    if (!source)
        return zip_failed(&error);
    z->data.file = NULL; /* the source closes it */
    z->zip = zip_open_from_source(source, ZIP_RDONLY, &error);
    if (z->zip)
        return true;
    zip_source_free(source);
    return zip_failed(&error);
}

void npz_close(archive *z) {
    if (!z)
        return;
    if (z->zip)
        zip_discard(z->zip);
    storage_free(&z->data);
    free(z);
}

static int64_t locate(const archive *z, const char *name) {
    char *file = format_text("%s.npy", name);
    const int64_t index = zip_name_locate(z->zip, file, 0);
    free(file);
    return index;
}

bool npz_has(const archive *z, const char *name) {
    return locate(z, name) >= 0;
}

/* With `header_only`, the array's data must not be read. */
static bool extract(zip_file_t *file, int64_t size, bool header_only, array *a) {
    unsigned char block[COPY_BYTES];
    int64_t done = 0;
    for (int64_t count; (count = zip_fread(file, block, sizeof block)) != 0; done += count) {
        if (count < 0 || done + count > size)
            return FAIL("is a broken .npz archive: %s",
                        count < 0 ? zip_file_strerror(file) : "a member outgrows its stated size");
        if (done == 0) { /* judge the header before unpacking what may be terabytes */
            memset(block + count, 0, sizeof block - count);
            if (count < 12 || (block[6] > 1 && (block[10] || block[11])) ||
                block[8] + 256 * block[9] > COPY_BYTES - 12)
                return FAIL("has a broken .npy header");
            a->data = (storage){.memory = block, .size = size};
            const bool parsed = npy_parse(a);
            a->data = (storage){0};
            if (!parsed || header_only)
                return parsed;
            TRY(storage_create(size, &a->data));
        }
        TRY(storage_write(&a->data, done, count, block));
    }
    return (done == size && size > 0) || FAIL("is cut off");
}

static bool read_index(const archive *z, int64_t index, bool header_only, array *a) {
    zip_stat_t about;
    *a = (array){0};
    zip_file_t *file =
        zip_stat_index(z->zip, index, 0, &about) == 0 ? zip_fopen_index(z->zip, index, 0) : NULL;
    if (!file)
        return FAIL("is a broken .npz archive: %s", zip_strerror(z->zip));
    const bool read = extract(file, (int64_t)MIN(about.size, INT64_MAX), header_only, a);
    zip_fclose(file);
    return read;
}

/* The members' names for a message; free it. */
static char *list_members(const archive *z) {
    char *names = format_text("%s", "");
    for (int64_t i = 0; i < MIN(zip_get_num_entries(z->zip, 0), 12); i++) {
        const char *name = zip_get_name(z->zip, i, 0);
        char *longer = format_text("%s%s%.*s", names, i ? ", " : "",
                                   name ? (int)(extension_of(name) - name) : 0, name ? name : "");
        free(names);
        names = longer;
    }
    return names;
}

static bool refuse(const archive *z, const char *problem, const char *key) {
    char *names = list_members(z);
    set_error(EXIT_FAILED, "%s%s: choose one of [%s] with --key", problem, key, names);
    free(names);
    return false;
}

bool npz_read(const archive *z, const char *name, array *a) {
    const int64_t index = locate(z, name);
    *a = (array){0};
    return index >= 0 ? read_index(z, index, false, a) : refuse(z, "has no array named ", name);
}

bool npz_matrix(const archive *z, const char *name, matrix *t) {
    array a;
    const bool read = npz_read(z, name, &a) && matrix_from(&a, t);
    array_free(&a);
    return read;
}

bool npz_read_main(const archive *z, const char *key, array *a) {
    if (key || npz_has(z, MAIN_MEMBER))
        return npz_read(z, key ? key : MAIN_MEMBER, a);
    const int64_t members = zip_get_num_entries(z->zip, 0);
    int64_t chosen = 0;
    int matrices = 0;
    for (int64_t i = 0; i < MIN(members, MAX_MEMBERS_SEARCHED); i++) {
        const char *name = zip_get_name(z->zip, i, 0);
        if (name && strcmp(extension_of(name), ".pkl") == 0)
            return FAIL("is a PyTorch .pt file: save the tensor with numpy.save");
        if (read_index(z, i, true, a) && a->rank >= 2) {
            chosen = i;
            matrices++;
        }
    }
    if (members == 0)
        return FAIL("is an empty archive");
    if (members > 1 && (matrices != 1 || members > MAX_MEMBERS_SEARCHED))
        return refuse(z, "holds several arrays", "");
    return read_index(z, chosen, false, a);
}
