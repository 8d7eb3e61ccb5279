/* Bytes with random access: in memory when they are few, else in a file. */
#ifndef IO_STORAGE_H
#define IO_STORAGE_H

#include "common.h"

/* Whatever comes through a pipe or out of an archive is refused past this. */
#define MAX_STORAGE_BYTES (1LL << 40)

typedef struct storage {
    unsigned char *memory; /* or NULL: see `file` */
    FILE *file;            /* used through its descriptor alone, so any thread may read */
    int64_t size;
} storage;

/* Free it whether or not these succeed. The path "-" is standard input. */
bool storage_open(const char *path, storage *b);
bool storage_create(int64_t size, storage *b);
bool storage_share(const storage *from, storage *b); /* the same bytes, for another owner */
void storage_free(storage *b);

bool storage_read(const storage *b, int64_t at, int64_t size, void *out);
bool storage_write(const storage *b, int64_t at, int64_t size, const void *in);

/* For a storage that began zeroed. */
bool storage_append(storage *b, int64_t size, const void *in);

/* Writes all of it at a position, or for at < 0 wherever the descriptor stands. */
bool write_fully(int descriptor, int64_t at, int64_t size, const void *in);

/* The seek of a file that a library reaches through callbacks. */
static inline int64_t seek_within(int64_t *position, int64_t size, int64_t offset, int whence) {
    const int64_t origin = whence == SEEK_SET ? 0 : whence == SEEK_CUR ? *position : size;
    if (offset < -origin || offset > INT64_MAX / 2 - origin)
        return -1;
    return *position = origin + offset;
}

/* A file in TMPDIR that has no name. */
FILE *open_scratch(void);

/* One that has. Free `*name` whether or not this succeeds. */
FILE *open_named_scratch(char **name);

/* All of it, to wherever the descriptor stands. */
bool storage_copy_to(const storage *from, int descriptor);

#endif
