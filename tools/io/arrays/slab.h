/* The read-ahead cache behind view.c, for an array that is in a file and not in memory.
 *
 * A slab is a copy in memory of a range of frames, with all their rows, still in the file's element
 * type and order of axes. The solver asks for few frames at a time. If the file holds row after
 * row, as a C-order array of (bins, frames) does, any range of frames costs one read for each row.
 * A slab pays that once for many requests, and for all the threads that make them. */
#ifndef IO_SLAB_H
#define IO_SLAB_H

#include "io/base/storage.h"

#include <pthread.h>

/* A matrix in a file. These are the fields of a `view`, and of its array. */
typedef struct slab_source {
    const storage *data;
    int64_t offset; /* of frame 0, row 0, in bytes */
    int64_t frames;
    int64_t frame_stride, row_stride; /* in bytes; both are positive, as array.h promises */
    int rows;
    int item_size; /* in bytes */
} slab_source;

/* The element of frame f and row r is at
 *
 *     bytes + (f - first) * (the source's frame_stride) + r * row_stride.
 *
 * Between slab_take and slab_release those fields and `frames` do not change, and may be read
 * without a lock. The others are slab.c's own. */
typedef struct slab {
    int64_t offset;        /* that of its source */
    int64_t first, frames; /* the range of frames that it holds */
    unsigned char *bytes;
    int64_t row_stride;      /* in `bytes`; it may differ from the source's */
    int64_t room;            /* the allocated size of `bytes` */
    int users;               /* takes that have not been released */
    pthread_mutex_t filling; /* is held while `bytes` is read from the file */
    bool filled;             /* `bytes` holds the range */
    struct slab *next;       /* the slab that was taken before this one */
} slab;

/* Returns a slab that holds frame `first`, or NULL on failure. The caller is about to read `wanted`
 * frames from there, which must all exist. The slab may end sooner; then take another for the rest.
 * `*slabs` is the cache, a list that starts as NULL and serves sources that differ only in their
 * offset. Threads may call this on the same list at once. */
slab *slab_take(const slab_source *source, slab **slabs, int64_t first, int64_t wanted);

/* Ends one take. The slab stays in the cache until its memory is needed for other frames. */
void slab_release(slab *s);

/* Frees a whole list. None of its slabs may still be taken. */
void slabs_free(slab *slabs);

#endif
