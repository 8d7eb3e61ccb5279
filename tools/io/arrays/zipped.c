/* libzip reads from the storage's memory or file, never by path, so piped input works too. A member
 * is always copied out, even if it is not compressed. */
#include "zipped.h"

enum { COPY_BYTES = 1 << 16 };

/* Makes libzip's error ours, releases it, and returns false. */
static bool fail_to_open(zip_error_t *error) {
    set_error(EXIT_FAILED, "is a broken or cut-off .npz or .pt archive: %s",
              zip_error_strerror(error));
    zip_error_fini(error);
    return false;
}

bool zipped_open(storage *data, zipped *file) {
    zip_error_t error;
    zip_error_init(&error);
    *file = (zipped){.data = *data};
    *data = (storage){0};
    zip_source_t *source;
    if (file->data.memory)
        source = zip_source_buffer_create(file->data.memory, file->data.size, 0, &error);
    else
        source = zip_source_filep_create(file->data.file, 0, file->data.size, &error);
    if (!source)
        return fail_to_open(&error);
    file->data.file = NULL; /* the source closes it */
    file->zip = zip_open_from_source(source, ZIP_RDONLY, &error);
    if (file->zip)
        return true;
    zip_source_free(source);
    return fail_to_open(&error);
}

void zipped_close(zipped *file) {
    if (file->zip)
        zip_discard(file->zip);
    storage_free(&file->data);
}

bool zipped_size(const zipped *file, int64_t index, int64_t *size) {
    zip_stat_t about;
    if (zip_stat_index(file->zip, index, 0, &about) != 0)
        return FAIL("is a broken archive: %s", zip_strerror(file->zip));
    *size = (int64_t)MIN(about.size, INT64_MAX);
    return true;
}

static bool has_checksum(const zipped *file, int64_t index) {
    zip_stat_t about;
    return !file->may_lack_checksums || zip_stat_index(file->zip, index, 0, &about) != 0 ||
           about.crc != 0;
}

/* Fills `out` from an open member. To `verify`, for which `out` must hold all of the member, this
 * reads on until libzip reports the end, since only then does libzip compare the checksum. */
static bool copy_member(zip_file_t *member, bool verify, storage *out) {
    unsigned char block[COPY_BYTES];
    int64_t done = 0;
    while (verify || done < out->size) {
        const int64_t wanted = verify ? COPY_BYTES : MIN(out->size - done, COPY_BYTES);
        const int64_t count = zip_fread(member, block, wanted);
        if (count == 0)
            return done == out->size || FAIL("is cut off");
        if (count < 0)
            return FAIL("is a broken archive: %s", zip_file_strerror(member));
        if (done + count > out->size)
            return FAIL("is a broken archive: a member outgrows its stated size");
        TRY(storage_write(out, done, count, block));
        done += count;
    }
    return true;
}

bool zipped_extract(const zipped *file, int64_t index, int64_t size, storage *out) {
    int64_t whole_size;
    *out = (storage){0};
    TRY(zipped_size(file, index, &whole_size) && storage_create(size, out));
    zip_file_t *member = zip_fopen_index(file->zip, index, 0);
    if (!member)
        return FAIL("is a broken archive: %s", zip_strerror(file->zip));
    const bool copied = copy_member(member, size == whole_size && has_checksum(file, index), out);
    zip_fclose(member);
    return copied;
}
