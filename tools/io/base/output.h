/* Output files that appear whole under their name, or not at all. Audio, arrays and pictures are
 * all written through this, so a failure or a kill leaves no half-written result, and an older file
 * of that name stays until the new one is complete. The writer can always seek, even if the output
 * is a pipe. The usual form is:
 *
 *     output_file out;
 *     return output_close(&out, output_open(path, &out) && output_write(&out, bytes, size));
 */
#ifndef IO_OUTPUT_H
#define IO_OUTPUT_H

#include "common.h"

typedef struct output_file {
    FILE *file;       /* holds the bytes until the close; used through its descriptor alone */
    char *path;       /* the final name; for a symbolic link, that of its target */
    char *temporary;  /* the name of `file` until it is whole, or NULL if it has none */
    bool copied;      /* `path` is a pipe or a device, which gets a copy of `file` at the close */
    bool replaces;    /* a file named `path` existed at the opening */
    int64_t position; /* the offset of the next write; set it to seek */
    int64_t size;     /* the end of the furthest write, in bytes */
} output_file;

/* Starts an empty output, and creates the folders above it. The path "-" is standard output. */
bool output_open(const char *path, output_file *out);

/* Writes at out->position, and advances it. */
bool output_write(output_file *out, const void *bytes, int64_t size);

/* Gives the file its final name if `whole`, and else drops it and leaves the error as it is.
 * Returns whether the file is there, and zeroes `out`. Call it whether or not output_open
 * succeeded. With `whole` false, `out` may also be a zeroed struct. */
bool output_close(output_file *out, bool whole);

/* Opens, writes and closes in one call. */
bool write_file(const char *path, const void *bytes, int64_t size);

/* Whether the path is "-", or exists and is neither a regular file nor a folder: a pipe or a
 * device. */
bool is_stream(const char *path);

#endif
