/* Files that appear whole under their name, or not at all. */
#ifndef IO_OUTPUT_H
#define IO_OUTPUT_H

#include "common.h"

typedef struct output_file {
    FILE *file; /* used through its descriptor alone */
    char *path;
    char *temporary; /* the file's name until it is whole; NULL: it has none */
    bool copied;     /* the path is a pipe or a device, which gets a copy at the end */
    bool replaces;   /* a file has that name already */
    int64_t position, size;
} output_file;

/* Creates the folders above it. The path "-" is standard output. */
bool output_open(const char *path, output_file *out);
bool output_write(output_file *out, const void *bytes, int64_t size);

/* Publishes the file if `whole`, else drops it. Returns whether it is there. Call it whether or not
 * output_open succeeded; a zeroed struct is fine too. */
bool output_close(output_file *out, bool whole);

bool write_file(const char *path, const void *bytes, int64_t size);

/* Whether the path is "-", a pipe or a device. */
bool is_stream(const char *path);

#endif
