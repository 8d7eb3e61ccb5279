/* Each operation is a memcpy for a storage in memory, and a pread or pwrite for one in a file. */
#include "storage.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MEMORY_LIMIT = 4 << 20, /* the most bytes that are held in memory */
    COPY_BYTES = 1 << 16    /* are copied at a time, through the stack */
};

FILE *open_named_scratch(char **name) {
    const char *folder = getenv("TMPDIR");
    *name = format_text("%s/rephase-XXXXXX", folder && *folder ? folder : "/tmp");
    const int descriptor = mkstemp(*name);
    if (descriptor < 0) {
        set_error(EXIT_FAILED, "cannot create %s (set TMPDIR): %s", *name, strerror(errno));
        return NULL;
    }
    return need(fdopen(descriptor, "r+"));
}

FILE *open_scratch(void) {
    char *name;
    FILE *file = open_named_scratch(&name);
    if (file)
        unlink(name);
    free(name);
    return file;
}

bool write_fully(int descriptor, int64_t at, int64_t size, const void *in) {
    int64_t done = 0;
    while (done < size) {
        const char *from = (const char *)in + done;
        const ssize_t count = at < 0 ? write(descriptor, from, size - done)
                                     : pwrite(descriptor, from, size - done, at + done);
        if (count >= 0)
            done += count;
        else if (errno != EINTR)
            return FAIL("cannot write: %s", strerror(errno));
    }
    return true;
}

static bool read_fully(int descriptor, int64_t at, int64_t size, void *out) {
    int64_t done = 0;
    while (done < size) {
        const ssize_t count = pread(descriptor, (char *)out + done, size - done, at + done);
        if (count > 0)
            done += count;
        else if (count == 0)
            return FAIL("was cut off while it was being read");
        else if (errno != EINTR)
            return FAIL("cannot read: %s", strerror(errno));
    }
    return true;
}

/* The error names the scratch file, so that a full TMPDIR is not taken for a fault of the input. */
static bool write_to_scratch(FILE *scratch, int64_t at, int64_t size, const void *in) {
    return write_fully(fileno(scratch), at, size, in) || FAIL_IN("a scratch file in TMPDIR");
}

bool storage_create(int64_t size, storage *s) {
    *s = (storage){.size = size};
    if (size > MAX_STORAGE_BYTES)
        return FAIL("%.3g bytes are past the limit of %.3g", (double)size,
                    (double)MAX_STORAGE_BYTES);
    if (size <= MEMORY_LIMIT)
        s->memory = need(malloc(size + 1)); /* malloc(0) may return NULL */
    else
        s->file = open_scratch();
    return s->memory || s->file;
}

bool storage_append(storage *s, int64_t size, const void *in) {
    const int64_t old_size = s->size;
    if (old_size + size > MAX_STORAGE_BYTES)
        return FAIL("is past the limit of %.3g bytes", (double)MAX_STORAGE_BYTES);
    if (!s->memory && !s->file)
        s->memory = need(malloc(MEMORY_LIMIT));
    if (s->memory && old_size + size > MEMORY_LIMIT) {
        s->file = open_scratch();
        TRY(s->file && write_to_scratch(s->file, 0, old_size, s->memory));
        free(s->memory);
        s->memory = NULL;
    }
    s->size += size;
    return storage_write(s, old_size, size, in);
}

static bool read_pipe(FILE *pipe, storage *s) {
    char block[COPY_BYTES];
    for (;;) {
        const size_t count = fread(block, 1, sizeof block, pipe);
        if (count == 0)
            return !ferror(pipe) || FAIL("cannot read: %s", strerror(errno));
        TRY(storage_append(s, (int64_t)count, block));
    }
}

/* Fills `s` from an open file. If that is a large regular file, `s` keeps it as s->file. */
static bool read_or_keep(FILE *file, storage *s) {
    struct stat about;
    if (fstat(fileno(file), &about) != 0)
        return FAIL("cannot read: %s", strerror(errno));
    if (S_ISFIFO(about.st_mode))
        return read_pipe(file, s);
    if (!S_ISREG(about.st_mode))
        return FAIL("is neither a file nor a pipe");
    if (about.st_size > MEMORY_LIMIT) {
        *s = (storage){.file = file, .size = about.st_size};
        return true;
    }
    return storage_create(about.st_size, s) && read_fully(fileno(file), 0, s->size, s->memory);
}

bool storage_open(const char *path, storage *s) {
    *s = (storage){0};
    if (strcmp(path, "-") == 0)
        return read_pipe(stdin, s);
    FILE *file = fopen(path, "rbe"); /* "e": close on exec */
    if (!file)
        return FAIL("cannot open: %s", strerror(errno));
    const bool opened = read_or_keep(file, s);
    if (s->file != file)
        fclose(file);
    return opened;
}

bool storage_share(const storage *from, storage *s) {
    *s = (storage){.size = from->size};
    if (from->memory) {
        s->memory = allocate(from->size, 1);
        return s->memory && storage_read(from, 0, from->size, s->memory);
    }
    const int descriptor = fcntl(fileno(from->file), F_DUPFD_CLOEXEC, 0);
    if (descriptor < 0)
        return FAIL("cannot open: %s", strerror(errno));
    s->file = need(fdopen(descriptor, "r"));
    return true;
}

void storage_free(storage *s) {
    free(s->memory);
    if (s->file)
        fclose(s->file);
    *s = (storage){0};
}

bool storage_read(const storage *s, int64_t at, int64_t size, void *out) {
    assert(at >= 0 && size >= 0);
    if (at + size > s->size)
        return FAIL("is cut off");
    if (s->memory) {
        memcpy(out, s->memory + at, size);
        return true;
    }
    /* An empty storage may have no file either. */
    return size == 0 || read_fully(fileno(s->file), at, size, out);
}

bool storage_write(const storage *s, int64_t at, int64_t size, const void *in) {
    assert(at >= 0 && size >= 0 && at + size <= s->size);
    if (!s->memory)
        return write_to_scratch(s->file, at, size, in);
    memcpy(s->memory + at, in, size);
    return true;
}

bool storage_copy_to(const storage *from, int descriptor) {
    char block[COPY_BYTES];
    for (int64_t at = 0; at < from->size; at += COPY_BYTES) {
        const int64_t count = MIN(from->size - at, COPY_BYTES);
        TRY(storage_read(from, at, count, block) && write_fully(descriptor, -1, count, block));
    }
    return true;
}
