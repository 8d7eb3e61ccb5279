/* Bytes with random access: in memory when they are few, else in a file. */
#ifndef CLI_BLOB_H
#define CLI_BLOB_H

#include "common.h"

/* Whatever comes through a pipe or out of an archive is refused past this. */
#define MAX_BLOB_BYTES (1LL << 40)

typedef struct blob {
    unsigned char *memory; /* or NULL: see `file` */
    FILE *file;            /* used through its descriptor alone, so any thread may read */
    int64_t size;
} blob;

/* Free a blob whether or not these succeed. The path "-" is standard input. */
bool blob_open(const char *path, blob *b);
bool blob_create(int64_t size, blob *b);
void blob_free(blob *b);

bool blob_read(const blob *b, int64_t at, int64_t size, void *out);
bool blob_write(const blob *b, int64_t at, int64_t size, const void *in);

/* Writes all of it at a position, or for at < 0 wherever the descriptor stands. */
bool write_fully(int descriptor, int64_t at, int64_t size, const void *in);

/* A file in TMPDIR that has no name. */
FILE *open_scratch(void);

#endif
