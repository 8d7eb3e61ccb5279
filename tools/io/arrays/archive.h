/* A file of several named arrays, whatever its container. */
#ifndef IO_ARCHIVE_H
#define IO_ARCHIVE_H

#include "array.h"

/* The member that `analyze` writes the spectrogram to. */
#define MAIN_MEMBER "spectrogram"

enum { MAX_MEMBERS = 1 << 20 };

/* A container's own struct starts with this. */
typedef struct archive {
    /* With `header_only`, it need set no more than the shape. */
    bool (*read)(struct archive *z, int index, bool header_only, array *a);
    void (*close)(struct archive *z); /* frees all but the struct and the names */
    char **names;
    int count;
} archive;

/* A container's opener takes `data` over. Close the archive whether or not it succeeds. */
typedef bool archive_opener(const char *path, storage *data, archive **opened);
void archive_close(archive *z);

/* For openers: the next member, whose name it takes over. */
bool archive_add(archive *z, char *name);

/* Free the array whether or not a read succeeds. */
bool archive_has(const archive *z, const char *name);
bool archive_read(archive *z, const char *name, array *a);
bool archive_matrix(archive *z, const char *name, matrix *t);

/* The member `key`, or with NULL the only one that can be meant. */
bool archive_read_main(archive *z, const char *key, array *a);

#endif
