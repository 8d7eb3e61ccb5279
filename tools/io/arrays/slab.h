/* Runs of frames that are read ahead from a large file, and shared by the threads that need them.
 */
#ifndef IO_SLAB_H
#define IO_SLAB_H

#include "io/base/storage.h"

#include <pthread.h>

/* A matrix in a file. The offset and the strides are in bytes. */
typedef struct slab_source {
    const storage *data;
    int64_t offset, frames, frame_stride, row_stride;
    int rows, item_size;
} slab_source;

typedef struct slab {
    int64_t first, frames;
    unsigned char *bytes; /* with the source's frame stride */
    int64_t row_stride, room;
    int users;
    pthread_mutex_t filling;
    bool filled;
    struct slab *next; /* was taken less recently */
} slab;

/* One that holds frame `first`, and some of the `wanted` from there on; NULL if it cannot be read.
 * `slabs` is a list, at first NULL. */
slab *slab_take(const slab_source *source, slab **slabs, int64_t first, int64_t wanted);
void slab_release(slab *s);
void slabs_free(slab *slabs);

#endif
