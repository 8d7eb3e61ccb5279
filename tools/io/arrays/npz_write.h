/* Writes NumPy's .npz: a zip file of .npy files. The caller prepares each member, and then writes
 * them all at once. Equal members always give equal bytes. npz.h reads the format. */
#ifndef IO_NPZ_WRITE_H
#define IO_NPZ_WRITE_H

#include "io/base/storage.h"

typedef struct npz_member {
    char name[32]; /* in the zip file, with ".npy" */
    storage data;  /* a whole .npy file, in memory or in a file */
} npz_member;

/* Makes a member in memory for an array in C order, and writes its header. `name` is without
 * ".npy". `type` is NumPy's, such as "f4", and `item_size` the bytes in one element. `shape` has
 * `rank` entries, and may be NULL for a single value.
 *
 * Returns the zeroed place of the elements, for the caller to fill; or NULL if memory has run out.
 * The caller frees m->data with storage_free. */
void *npz_member_create(npz_member *m, const char *name, const char *type, int item_size, int rank,
                        const int64_t *shape);

/* Writes the file whole or not at all, as base/output.h does. The members stay the caller's. */
bool npz_write(const char *path, const npz_member *members, int count);

#endif
