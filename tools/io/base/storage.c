#include "storage.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MEMORY_LIMIT = 4 << 20, COPY_BYTES = 1 << 16 };

#define SCRATCH "a scratch file in TMPDIR"

FILE *open_named_scratch(char **name) {
    const char *folder = getenv("TMPDIR");
    *name = format_text("%s/rephase-XXXXXX", folder && *folder ? folder : "/tmp");
    const int descriptor = mkstemp(*name);
    if (descriptor < 0)
        set_error(EXIT_FAILED, "cannot create %s (set TMPDIR): %s", *name, strerror(errno));
    return descriptor < 0 ? NULL : need(fdopen(descriptor, "r+"));
}

FILE *open_scratch(void) {
    char *name;
    FILE *file = open_named_scratch(&name);
    if (file)
        unlink(name);
    free(name);
    return file;
}

bool storage_copy_to(const storage *from, int descriptor) {
    char block[COPY_BYTES];
    for (int64_t at = 0; at < from->size; at += sizeof block) {
        const int64_t count = MIN(from->size - at, (int64_t)sizeof block);
        TRY(storage_read(from, at, count, block) && write_fully(descriptor, -1, count, block));
    }
    return true;
}

bool write_fully(int descriptor, int64_t at, int64_t size, const void *in) {
    for (int64_t done = 0; done < size;) {
        const char *from = (const char *)in + done;
        const ssize_t count = at < 0 ? write(descriptor, from, size - done)
                                     : pwrite(descriptor, from, size - done, at + done);
        if (count < 0 && errno != EINTR)
            return FAIL("cannot write: %s", strerror(errno));
        done += MAX(count, 0);
    }
    return true;
}

bool storage_create(int64_t size, storage *b) {
    *b = (storage){.size = size};
    if (size > MAX_STORAGE_BYTES)
        return FAIL("%.3g bytes are past the limit of %.3g", (double)size,
                    (double)MAX_STORAGE_BYTES);
    if (size <= MEMORY_LIMIT)
        b->memory = need(malloc(size + 1));
    else
        b->file = open_scratch();
    return b->memory || b->file;
}

bool storage_append(storage *b, int64_t size, const void *in) {
    if (b->size + size > MAX_STORAGE_BYTES)
        return FAIL("is past the limit of %.3g bytes", (double)MAX_STORAGE_BYTES);
    if (!b->memory && !b->file)
        b->memory = need(malloc(MEMORY_LIMIT));
    if (b->memory && b->size + size > MEMORY_LIMIT) {
        b->file = open_scratch();
        TRY(b->file && (write_fully(fileno(b->file), 0, b->size, b->memory) || FAIL_IN(SCRATCH)));
        free(b->memory);
        b->memory = NULL;
    }
    b->size += size;
    return storage_write(b, b->size - size, size, in);
}

static bool read_pipe(FILE *pipe, storage *b) {
    char block[COPY_BYTES];
    for (size_t count; (count = fread(block, 1, sizeof block, pipe)) > 0;)
        TRY(storage_append(b, (int64_t)count, block));
    return !ferror(pipe) || FAIL("cannot read: %s", strerror(errno));
}

bool storage_open(const char *path, storage *b) {
    *b = (storage){0};
    if (strcmp(path, "-") == 0)
        return read_pipe(stdin, b);
    FILE *file = fopen(path, "rbe");
    struct stat about;
    if (!file)
        return FAIL("cannot open: %s", strerror(errno));
    bool read = fstat(fileno(file), &about) == 0 || FAIL("cannot read: %s", strerror(errno));
    if (read && S_ISREG(about.st_mode) && about.st_size > MEMORY_LIMIT) {
        *b = (storage){.file = file, .size = about.st_size};
        return true;
    }
    if (read && S_ISREG(about.st_mode))
        read = storage_create(about.st_size, b) &&
               storage_read(&(storage){.file = file, .size = b->size}, 0, b->size, b->memory);
    else if (read)
        read = S_ISFIFO(about.st_mode) ? read_pipe(file, b) : FAIL("is neither a file nor a pipe");
    fclose(file);
    return read;
}

bool storage_share(const storage *from, storage *b) {
    *b = (storage){.size = from->size};
    if (from->memory) {
        b->memory = allocate(from->size, 1);
        return b->memory && storage_read(from, 0, from->size, b->memory);
    }
    const int descriptor = fcntl(fileno(from->file), F_DUPFD_CLOEXEC, 0);
    b->file = descriptor < 0 ? NULL : need(fdopen(descriptor, "r"));
    return b->file || FAIL("cannot open: %s", strerror(errno));
}

void storage_free(storage *b) {
    free(b->memory);
    if (b->file)
        fclose(b->file);
    *b = (storage){0};
}

bool storage_read(const storage *b, int64_t at, int64_t size, void *out) {
    if (at + size > b->size)
        return FAIL("is cut off");
    if (b->memory) {
        memcpy(out, b->memory + at, size);
        return true;
    }
    for (int64_t done = 0; done < size;) {
        const ssize_t count = pread(fileno(b->file), (char *)out + done, size - done, at + done);
        if (count == 0)
            return FAIL("was cut off while it was being read");
        if (count < 0 && errno != EINTR)
            return FAIL("cannot read: %s", strerror(errno));
        done += MAX(count, 0);
    }
    return true;
}

bool storage_write(const storage *b, int64_t at, int64_t size, const void *in) {
    if (!b->memory)
        return write_fully(fileno(b->file), at, size, in) || FAIL_IN(SCRATCH);
    memcpy(b->memory + at, in, size);
    return true;
}
