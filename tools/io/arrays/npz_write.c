/* libzip builds the file. It writes through a callback into an output_file, and not to a path, so a
 * .npz appears atomically like every other output, and can go to a pipe. */
#include "npz_write.h"

#include "io/base/output.h"
#include "npy.h"

#include <errno.h>
#include <unistd.h>
#include <zip.h>

/* The earliest date that a zip file can hold. Its bits are the years since 1980 (7), the month (4)
 * and the day (5). */
enum { JANUARY_1_1980 = 1 << 5 | 1 };

void *npz_member_create(npz_member *m, const char *name, const char *type, int item_size, int rank,
                        const int64_t *shape) {
    char header[NPY_HEADER_ROOM];
    const int header_length = npy_header(header, type, false, rank, shape);
    int64_t element_bytes = item_size;
    for (int axis = 0; axis < rank; axis++)
        element_bytes *= shape[axis];
    const int64_t size = header_length + element_bytes;
    snprintf(m->name, sizeof m->name, "%s.npy", name);
    m->data = (storage){.memory = allocate(size, 1), .size = size};
    if (!m->data.memory)
        return NULL;
    memcpy(m->data.memory, header, header_length);
    return m->data.memory + header_length;
}

/* Lets libzip read a storage, which must last until the zip file is closed. */
static zip_source_t *source_of(zip_t *zip, const storage *data) {
    if (data->memory)
        return zip_source_buffer(zip, data->memory, data->size, 0);
    FILE *own = need(fdopen(dup(fileno(data->file)), "r")); /* the source closes it */
    return zip_source_filep(zip, own, 0, data->size);
}

/* Members are not compressed, since floats hardly shrink. They get a fixed date, so that equal runs
 * give equal bytes. A failure sets only libzip's error. */
static bool add_member(zip_t *zip, const npz_member *m) {
    zip_source_t *source = need(source_of(zip, &m->data));
    const int64_t index = zip_file_add(zip, m->name, source, 0);
    if (index < 0) {
        zip_source_free(source);
        return false;
    }
    return zip_set_file_compression(zip, index, ZIP_CM_STORE, 0) == 0 &&
           zip_file_set_dostime(zip, index, 0, JANUARY_1_1980, 0) == 0;
}

typedef struct destination {
    output_file out;
    bool failed; /* a write has failed, and set the error */
} destination;

/* A zip_source_callback. It shows libzip a destination as an existing file that is empty, and takes
 * the new content that libzip writes for it. */
static zip_int64_t serve_libzip(void *user, void *data, zip_uint64_t size,
                                zip_source_cmd_t command) {
    destination *to = user;
    switch (command) {
    case ZIP_SOURCE_SUPPORTS:
        return ZIP_SOURCE_SUPPORTS_WRITABLE;
    case ZIP_SOURCE_STAT: {
        zip_stat_t *about = data;
        zip_stat_init(about);
        about->valid = ZIP_STAT_SIZE;
        about->size = 0;
        return sizeof *about;
    }
    case ZIP_SOURCE_WRITE:
        if (!to->failed && !output_write(&to->out, data, (int64_t)size))
            to->failed = true;
        return to->failed ? -1 : (zip_int64_t)size;
    case ZIP_SOURCE_SEEK_WRITE: {
        const zip_source_args_seek_t *seek = data;
        const int64_t at = seek_within(&to->out.position, to->out.size, seek->offset, seek->whence);
        return at < 0 ? -1 : 0;
    }
    case ZIP_SOURCE_TELL_WRITE:
        return to->out.position;
    case ZIP_SOURCE_ERROR: {
        const zip_error_t error = {.zip_err = ZIP_ER_WRITE, .sys_err = EIO};
        return zip_error_to_data(&error, data, size);
    }
    default: /* there is nothing to read, and output_close commits or rolls back */
        return 0;
    }
}

static bool write_zip(destination *to, const npz_member *members, int count) {
    zip_source_t *source = need(zip_source_function_create(serve_libzip, to, NULL));
    zip_t *zip = need(zip_open_from_source(source, ZIP_TRUNCATE, NULL));
    bool added = true;
    for (int i = 0; added && i < count; i++)
        added = add_member(zip, &members[i]);
    if (added && zip_close(zip) == 0) /* the close does all the writing */
        return true;
    if (!to->failed)
        set_error(EXIT_FAILED, "cannot build the archive: %s", zip_strerror(zip));
    zip_discard(zip);
    return false;
}

bool npz_write(const char *path, const npz_member *members, int count) {
    destination to = {0};
    const bool whole = output_open(path, &to.out) && write_zip(&to, members, count);
    return output_close(&to.out, whole);
}
