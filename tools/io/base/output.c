/* The bytes go to another file first, which is one of three kinds:
 *
 * 1. A file without a name in the output's folder (Linux's O_TMPFILE), which vanishes if the
 *    process is killed. The close links it under the final name.
 * 2. Where that is not supported, as on NFS, a hidden ".rephase-*.part" in that folder, which the
 *    close renames. Its writer holds a lock on it, so one without a lock is known to be abandoned.
 * 3. For a pipe or a device, a scratch file in TMPDIR, which the close copies out. */
#include "output.h"

#include "storage.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

/* The two names that a temporary file can get, in the order in which they are tried. */
typedef enum temporary_name {
    AFTER_OUTPUT, /* follows from the output's, so that a retry finds what a killed process left */
    UNIQUE        /* for when that one is taken or too long */
} temporary_name;

bool is_stream(const char *path) {
    struct stat about;
    return strcmp(path, "-") == 0 ||
           (stat(path, &about) == 0 && !S_ISREG(about.st_mode) && !S_ISDIR(about.st_mode));
}

/* The folder that holds `path`, with a final slash. The caller frees it. */
static char *folder_of(const char *path) {
    const int length = (int)(last_path_component(path) - path);
    return length > 0 ? format_text("%.*s", length, path) : format_text("./");
}

/* As `mkdir -p`, for a path that ends in a slash. A failure shows when the file is opened. */
static void make_folders(char *folder) {
    for (char *slash = strchr(folder + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = 0;
        mkdir(folder, 0777);
        *slash = '/';
    }
}

/* Whether `name` still leads to the open file. Another process may have removed or replaced it. */
static bool is_named(int descriptor, const char *name) {
    struct stat own, named;
    return fstat(descriptor, &own) == 0 && lstat(name, &named) == 0 && own.st_dev == named.st_dev &&
           own.st_ino == named.st_ino;
}

/* Removes a temporary file unless a living writer has it locked. */
static void remove_if_abandoned(const char *name) {
    const int descriptor = open(name, O_RDWR | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (descriptor < 0)
        return;
    if (flock(descriptor, LOCK_EX | LOCK_NB) == 0 && is_named(descriptor, name))
        unlink(name);
    close(descriptor);
}

/* Sets out->temporary, and removes an abandoned file of that name. It creates nothing. */
static void choose_temporary(output_file *out, temporary_name choice) {
    static atomic_int count;
    char *folder = folder_of(out->path);
    free(out->temporary);
    if (choice == AFTER_OUTPUT) {
        out->temporary = format_text("%s.rephase-%s.part", folder, last_path_component(out->path));
        remove_if_abandoned(out->temporary);
    } else {
        out->temporary =
            format_text("%s.rephase-%ld-%llx-%d.part", folder, (long)getpid(),
                        (unsigned long long)(seconds_now() * 1e9), atomic_fetch_add(&count, 1));
    }
    free(folder);
}

/* Creates and locks a file with a temporary name. Returns its descriptor, or -1 with errno set. */
static int open_temporary(output_file *out, temporary_name choice) {
    choose_temporary(out, choice);
    const int descriptor = open(out->temporary, O_CREAT | O_EXCL | O_RDWR | O_CLOEXEC, 0666);
    if (descriptor >= 0)
        flock(descriptor, LOCK_EX);
    return descriptor;
}

/* Locks the nameless out->file, which `proc_path` leads to, and gives it a temporary name. A
 * failure sets only errno. */
static bool link_temporary(output_file *out, const char *proc_path, temporary_name choice) {
    choose_temporary(out, choice);
    flock(fileno(out->file), LOCK_EX);
    return linkat(AT_FDCWD, proc_path, AT_FDCWD, out->temporary, AT_SYMLINK_FOLLOW) == 0;
}

/* Creates a file of kind 1, or else of kind 2. Returns its descriptor, or -1 with errno set. */
static int open_beside(output_file *out) {
    char *folder = folder_of(out->path);
    int descriptor = -1;
    if (access(folder, F_OK) != 0)
        make_folders(folder);
#ifdef O_TMPFILE
    if (access("/proc/self/fd", F_OK) == 0) /* publish() links the file through /proc */
        descriptor = open(folder, O_TMPFILE | O_RDWR | O_CLOEXEC, 0666);
#endif
    free(folder);
    if (descriptor < 0)
        descriptor = open_temporary(out, AFTER_OUTPUT);
    if (descriptor < 0)
        descriptor = open_temporary(out, UNIQUE);
    return descriptor;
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

/* When a rename replaces a file, ext4 first starts to write the new one to the disk, and the other
 * threads would wait for that at the end of a run. So this starts it early: whenever the `size`
 * bytes just appended at out->position complete a MiB. */
static void start_writeback(const output_file *out, int64_t size) {
#ifdef SYNC_FILE_RANGE_WRITE
    enum { WRITEBACK_BYTES = 1 << 20 };
    const int64_t boundary = (out->position / WRITEBACK_BYTES + 1) * WRITEBACK_BYTES;
    if (out->replaces && out->position == out->size && out->position + size >= boundary)
        sync_file_range(fileno(out->file), 0, boundary, SYNC_FILE_RANGE_WRITE);
#else
    (void)out;
    (void)size;
#endif
}

bool output_write(output_file *out, const void *bytes, int64_t size) {
    TRY(write_fully(fileno(out->file), out->position, size, bytes));
    start_writeback(out, size);
    out->position += size;
    out->size = MAX(out->size, out->position);
    return true;
}

static bool copy_to_stream(const output_file *out) {
    const storage written = {.file = out->file, .size = out->size};
    if (strcmp(out->path, "-") == 0)
        return storage_copy_to(&written, STDOUT_FILENO);
    const int descriptor = open(out->path, O_WRONLY | O_CLOEXEC);
    if (descriptor < 0)
        return FAIL("cannot open: %s", strerror(errno));
    const bool copied = storage_copy_to(&written, descriptor);
    close(descriptor);
    return copied;
}

/* Makes the finished bytes appear under out->path. */
static bool publish(output_file *out) {
    if (out->copied)
        return copy_to_stream(out);
    /* A network file system may report a full disk only on a close. Closing a second descriptor
     * asks for that report, and keeps the file open and locked. EBADF means that dup failed. */
    if (close(dup(fileno(out->file))) != 0 && errno != EBADF)
        return FAIL("cannot write: %s", strerror(errno));
    if (!out->temporary) {
        char proc_path[32];
        snprintf(proc_path, sizeof proc_path, "/proc/self/fd/%d", fileno(out->file));
        if (linkat(AT_FDCWD, proc_path, AT_FDCWD, out->path, AT_SYMLINK_FOLLOW) == 0)
            return true;
        /* A link cannot replace an existing file. A rename can, but needs a name to start from. */
        if (!link_temporary(out, proc_path, AFTER_OUTPUT) &&
            !link_temporary(out, proc_path, UNIQUE))
            return FAIL("cannot create: %s", strerror(errno));
    } else if (!is_named(fileno(out->file), out->temporary)) {
        /* A writer on another machine may not see our lock, and take the file for abandoned. */
        return FAIL("cannot create: another process is writing it too");
    }
    return rename(out->temporary, out->path) == 0 || FAIL("cannot create: %s", strerror(errno));
}

bool output_close(output_file *out, bool whole) {
    const bool published = whole && publish(out);
    if (!published && out->temporary && out->file && is_named(fileno(out->file), out->temporary))
        unlink(out->temporary);
    if (out->file)
        fclose(out->file);
    free(out->path);
    free(out->temporary);
    *out = (output_file){0};
    return published;
}

bool write_file(const char *path, const void *bytes, int64_t size) {
    output_file out;
    const bool whole = output_open(path, &out) && output_write(&out, bytes, size);
    return output_close(&out, whole);
}
