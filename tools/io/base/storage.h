/* A storage is a run of bytes with random access: in memory when they are few, else in a file.
 *
 * Every parser reads from one, so none needs to know whether its input is a small file, a huge one,
 * a pipe or a member unpacked from a zip file. Up to 4 MiB are held in memory. A larger regular
 * file is read where it lies, and anything else that large goes to a scratch file in TMPDIR, so
 * the memory in use does not grow with the input.
 *
 * Any number of threads may read a storage at once, while none changes it. */
#ifndef IO_STORAGE_H
#define IO_STORAGE_H

#include "common.h"

/* 1 TiB. Whatever comes through a pipe or out of an archive is refused past this, and so is an
 * array whose header claims more. */
#define MAX_STORAGE_BYTES (1LL << 40)

/* It owns `memory` and `file`. A zeroed one is valid, and empty. */
typedef struct storage {
    unsigned char *memory; /* the bytes, or NULL if they are in `file` */
    FILE *file;            /* used only by pread and pwrite, so threads share no file position */
    int64_t size;          /* in bytes */
} storage;

/* Each of the next three fills in `s`. Call storage_free whether or not it succeeds. */

/* The bytes of a file, for reading. A pipe, or "-" for standard input, is read to its end. */
bool storage_open(const char *path, storage *s);

/* Room for `size` bytes, which must be written before they are read. */
bool storage_create(int64_t size, storage *s);

/* The bytes of `from` for reading by a second owner, which may outlive the first. Memory is copied,
 * and a file gets a second descriptor. */
bool storage_share(const storage *from, storage *s);

/* Leaves it zeroed. */
void storage_free(storage *s);

/* Copies `size` bytes from offset `at`. A range that passes the end fails with "is cut off", so a
 * parser may pass what a header claims, as long as neither number is negative. */
bool storage_read(const storage *s, int64_t at, int64_t size, void *out);

/* Overwrites `size` bytes from offset `at`. They must lie within s->size. */
bool storage_write(const storage *s, int64_t at, int64_t size, const void *in);

/* Adds bytes at the end, and moves them all to a scratch file once they outgrow memory. The storage
 * must have begun zeroed, and have grown through this function alone. */
bool storage_append(storage *s, int64_t size, const void *in);

/* Writes all of its bytes at the descriptor's current position. */
bool storage_copy_to(const storage *from, int descriptor);

/* Writes `size` bytes at offset `at` of a file, or for a negative `at` at its current position.
 * It goes on after short or interrupted writes. */
bool write_fully(int descriptor, int64_t at, int64_t size, const void *in);

/* lseek for the callbacks through which libsndfile, libzip and libmpg123 reach `size` bytes of
 * ours. Moves `*position`, which may pass the end, and returns it. Returns -1, and sets no error,
 * if it would be negative or so large that adding to it could overflow. */
static inline int64_t seek_within(int64_t *position, int64_t size, int64_t offset, int whence) {
    int64_t origin = size;
    if (whence == SEEK_SET)
        origin = 0;
    else if (whence == SEEK_CUR)
        origin = *position;
    if (offset < -origin || offset > INT64_MAX / 2 - origin)
        return -1;
    *position = origin + offset;
    return *position;
}

/* A new, empty file in TMPDIR, for reading and writing. It has no name, so fclose removes it. */
FILE *open_scratch(void);

/* As open_scratch, but the file keeps its name until the caller unlinks it. Free `*name` whether or
 * not this succeeds. */
FILE *open_named_scratch(char **name);

#endif
