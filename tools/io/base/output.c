#include "output.h"

#include "storage.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

enum { WRITE_OUT_BYTES = 1 << 20 };

bool is_stream(const char *path) {
    struct stat about;
    return strcmp(path, "-") == 0 ||
           (stat(path, &about) == 0 && !S_ISREG(about.st_mode) && !S_ISDIR(about.st_mode));
}

/* With its final slash; free it. */
static char *folder_of(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? format_text("%.*s", (int)(slash - path + 1), path) : format_text("./");
}

static void make_folders(char *folder) {
    for (char *slash = strchr(folder + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = 0;
        mkdir(folder, 0777); /* a failure shows when the file is opened */
        *slash = '/';
    }
}

static bool is_named(int descriptor, const char *name) {
    struct stat own, named;
    return fstat(descriptor, &own) == 0 && lstat(name, &named) == 0 && own.st_dev == named.st_dev &&
           own.st_ino == named.st_ino;
}

/* Its writer holds a lock on a temporary file, so one without is what a killed process left. */
static void remove_if_abandoned(const char *name) {
    const int descriptor = open(name, O_RDWR | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (descriptor < 0)
        return;
    if (flock(descriptor, LOCK_EX | LOCK_NB) == 0 && is_named(descriptor, name))
        unlink(name);
    close(descriptor);
}

/* The first choice follows from the output's name, so that a retry clears up after a kill. */
static void name_temporary(output_file *out, bool first_choice) {
    static atomic_int count;
    char *folder = folder_of(out->path);
    const char *slash = strrchr(out->path, '/');
    free(out->temporary);
    out->temporary = first_choice
                         ? format_text("%s.rephase-%s.part", folder, slash ? slash + 1 : out->path)
                         : format_text("%s.rephase-%ld-%llx-%d.part", folder, (long)getpid(),
                                       (unsigned long long)(seconds_now() * 1e9), count++);
    if (first_choice)
        remove_if_abandoned(out->temporary);
    free(folder);
}

static int open_temporary(output_file *out, bool first_choice) {
    name_temporary(out, first_choice);
    const int descriptor = open(out->temporary, O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, 0666);
    if (descriptor >= 0)
        flock(descriptor, LOCK_EX);
    return descriptor;
}

static bool link_temporary(output_file *out, const char *self, bool first_choice) {
    name_temporary(out, first_choice);
    flock(fileno(out->file), LOCK_EX);
    return linkat(AT_FDCWD, self, AT_FDCWD, out->temporary, AT_SYMLINK_FOLLOW) == 0;
}

/* A file without a name leaves nothing behind when the process is killed. */
static int open_beside(output_file *out) {
    char *folder = folder_of(out->path);
    int descriptor = -1;
    if (access(folder, F_OK) != 0)
        make_folders(folder);
#ifdef O_TMPFILE
    if (access("/proc/self/fd", F_OK) == 0)
        descriptor = open(folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0666);
#endif
    free(folder);
    if (descriptor < 0)
        descriptor = open_temporary(out, true);
    return descriptor >= 0 ? descriptor : open_temporary(out, false);
}

bool output_open(const char *path, output_file *out) {
    struct stat about;
    *out = (output_file){.copied = is_stream(path)};
    if (!out->copied && lstat(path, &about) == 0 && S_ISLNK(about.st_mode))
        out->path = realpath(path, NULL); /* write through the link, not over it */
    if (!out->path)
        out->path = format_text("%s", path);
    if (out->copied) {
        out->file = open_scratch();
        return out->file != NULL;
    }
    out->replaces = access(out->path, F_OK) == 0;
    const int descriptor = open_beside(out);
    if (descriptor < 0)
        return FAIL("cannot create: %s", strerror(errno));
    out->file = need(fdopen(descriptor, "r+"));
    return true;
}

bool output_write(output_file *out, const void *bytes, int64_t size) {
    TRY(write_fully(fileno(out->file), out->position, size, bytes));
#ifdef SYNC_FILE_RANGE_WRITE
    /* ext4 starts to write a file out when it replaces another. Doing that as it grows spares the
     * other threads a wait at its end. */
    const int64_t part = out->position / WRITE_OUT_BYTES;
    if (out->replaces && (out->position + size) / WRITE_OUT_BYTES > part &&
        out->position == out->size)
        sync_file_range(fileno(out->file), 0, (part + 1) * WRITE_OUT_BYTES, SYNC_FILE_RANGE_WRITE);
#endif
    out->position += size;
    out->size = MAX(out->size, out->position);
    return true;
}

static bool copy_out(const output_file *out) {
    const bool standard = strcmp(out->path, "-") == 0;
    const int to = standard ? STDOUT_FILENO : open(out->path, O_WRONLY | O_CLOEXEC);
    const bool copied = (to >= 0 || FAIL("cannot open: %s", strerror(errno))) &&
                        storage_copy_to(&(storage){.file = out->file, .size = out->size}, to);
    if (!standard && to >= 0)
        close(to);
    return copied;
}

static bool publish(output_file *out) {
    if (out->copied)
        return copy_out(out);
    /* A network file system may report a full disk only on a close. */
    if (close(dup(fileno(out->file))) != 0 && errno != EBADF)
        return FAIL("cannot write: %s", strerror(errno));
    if (!out->temporary) {
        char self[32];
        snprintf(self, sizeof self, "/proc/self/fd/%d", fileno(out->file));
        if (linkat(AT_FDCWD, self, AT_FDCWD, out->path, AT_SYMLINK_FOLLOW) == 0)
            return true;
        /* Only a rename replaces a file. */
        if (!link_temporary(out, self, true) && !link_temporary(out, self, false))
            return FAIL("cannot create: %s", strerror(errno));
    } else if (!is_named(fileno(out->file), out->temporary)) { /* locks may not span machines */
        return FAIL("cannot create: another process is writing it too");
    }
    return rename(out->temporary, out->path) == 0 || FAIL("cannot create: %s", strerror(errno));
}

bool output_close(output_file *out, bool whole) {
    whole = whole && publish(out);
    if (!whole && out->temporary && out->file && is_named(fileno(out->file), out->temporary))
        unlink(out->temporary);
    if (out->file)
        fclose(out->file);
    free(out->path);
    free(out->temporary);
    *out = (output_file){0};
    return whole;
}

bool write_file(const char *path, const void *bytes, int64_t size) {
    output_file out;
    return output_close(&out, output_open(path, &out) && output_write(&out, bytes, size));
}
