#include "npz_write.h"

#include "io/base/output.h"
#include "npy.h"

#include <errno.h>
#include <unistd.h>
#include <zip.h>

void *member_create(member *m, const char *name, const char *type, int item_size, int rank,
                    const int64_t *shape) {
    char header[NPY_HEADER_ROOM];
    const int length = npy_header(header, type, false, rank, shape);
    int64_t size = item_size;
    for (int axis = 0; axis < rank; axis++)
        size *= shape[axis];
    snprintf(m->name, sizeof m->name, "%s.npy", name);
    m->data = (storage){.memory = allocate(size + length, 1), .size = size + length};
    return m->data.memory ? (char *)memcpy(m->data.memory, header, length) + length : NULL;
}

static zip_source_t *source_of(zip_t *zip, const storage *data) {
    if (data->memory)
        return zip_source_buffer(zip, data->memory, data->size, 0);
    FILE *own = need(fdopen(dup(fileno(data->file)), "r")); /* the source closes it */
    return zip_source_filep(zip, own, 0, data->size);
}

/* Members are stored, since floats hardly shrink, and dated 1980, so that equal runs give equal
 * bytes. */
static bool add_member(zip_t *zip, const member *m) {
    zip_source_t *source = need(source_of(zip, &m->data));
    const int64_t index = zip_file_add(zip, m->name, source, 0);
    if (index < 0)
        zip_source_free(source);
    return index >= 0 && zip_set_file_compression(zip, index, ZIP_CM_STORE, 0) == 0 &&
           zip_file_set_dostime(zip, index, 0, 33, 0) == 0;
}

typedef struct target {
    output_file out;
    bool failed; /* and the error is set */
} target;

/* An output_file as libzip's source: one that reads as empty, and is then written. */
static zip_int64_t serve(void *user, void *data, zip_uint64_t size, zip_source_cmd_t command) {
    target *t = user;
    const zip_source_args_seek_t *seek = data;
    switch (command) {
    case ZIP_SOURCE_SUPPORTS:
        return ZIP_SOURCE_SUPPORTS_WRITABLE;
    case ZIP_SOURCE_STAT:
        zip_stat_init(data);
        ((zip_stat_t *)data)->valid = ZIP_STAT_SIZE;
        ((zip_stat_t *)data)->size = 0;
        return sizeof(zip_stat_t);
    case ZIP_SOURCE_WRITE:
        t->failed = t->failed || !output_write(&t->out, data, (int64_t)size);
        return t->failed ? -1 : (zip_int64_t)size;
    case ZIP_SOURCE_SEEK_WRITE:
        return seek_within(&t->out.position, t->out.size, seek->offset, seek->whence) < 0 ? -1 : 0;
    case ZIP_SOURCE_TELL_WRITE:
        return t->out.position;
    case ZIP_SOURCE_ERROR:
        return zip_error_to_data(&(zip_error_t){ZIP_ER_WRITE, EIO, NULL}, data, size);
    default:
        return 0;
    }
}

static bool build(target *t, const member *members, int count) {
    zip_source_t *source = need(zip_source_function_create(serve, t, NULL));
    zip_t *zip = need(zip_open_from_source(source, ZIP_TRUNCATE, NULL));
    bool added = true;
    for (int i = 0; added && i < count; i++)
        added = add_member(zip, &members[i]);
    if (added && zip_close(zip) == 0)
        return true;
    if (!t->failed)
        set_error(EXIT_FAILED, "cannot build the archive: %s", zip_strerror(zip));
    zip_discard(zip);
    return false;
}

bool npz_write(const char *path, const member *members, int count) {
    target t = {0};
    return output_close(&t.out, output_open(path, &t.out) && build(&t, members, count));
}
