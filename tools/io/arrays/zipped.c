#include "zipped.h"

enum { COPY_BYTES = 1 << 16 };

static bool zip_failed(zip_error_t *error) {
    set_error(EXIT_FAILED, "is a broken or cut-off .npz or .pt archive: %s",
              zip_error_strerror(error));
    zip_error_fini(error);
    return false;
}

bool zipped_open(storage *data, zipped *z) {
    zip_error_t error;
    zip_error_init(&error);
    *z = (zipped){.data = *data};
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

void zipped_close(zipped *z) {
    if (z->zip)
        zip_discard(z->zip);
    storage_free(&z->data);
}

bool zipped_size(const zipped *z, int64_t index, int64_t *size) {
    zip_stat_t about;
    if (zip_stat_index(z->zip, index, 0, &about) != 0)
        return FAIL("is a broken archive: %s", zip_strerror(z->zip));
    *size = (int64_t)MIN(about.size, INT64_MAX);
    return true;
}

/* Reading past a whole member's end makes libzip check its sum. */
static bool copy(zip_file_t *file, bool is_whole, storage *out) {
    unsigned char block[COPY_BYTES];
    for (int64_t done = 0, count; done < out->size || is_whole; done += count) {
        count = zip_fread(file, block, is_whole ? COPY_BYTES : MIN(out->size - done, COPY_BYTES));
        if (count == 0)
            return done == out->size || FAIL("is cut off");
        if (count < 0 || done + count > out->size)
            return FAIL("is a broken archive: %s",
                        count < 0 ? zip_file_strerror(file) : "a member outgrows its stated size");
        TRY(storage_write(out, done, count, block));
    }
    return true;
}

bool zipped_extract(const zipped *z, int64_t index, int64_t size, storage *out) {
    int64_t whole;
    *out = (storage){0};
    TRY(zipped_size(z, index, &whole) && storage_create(size, out));
    zip_file_t *file = zip_fopen_index(z->zip, index, 0);
    if (!file)
        return FAIL("is a broken archive: %s", zip_strerror(z->zip));
    const bool copied = copy(file, size == whole, out);
    zip_fclose(file);
    return copied;
}
