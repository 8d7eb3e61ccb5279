/* Writes NumPy's .npz. */
#ifndef IO_NPZ_WRITE_H
#define IO_NPZ_WRITE_H

#include "io/base/storage.h"

typedef struct member {
    char name[32];
    storage data; /* a whole .npy file */
} member;

/* Makes a member in memory and writes its header. Returns where the data go, or NULL. Free its
 * storage. */
void *member_create(member *m, const char *name, const char *type, int item_size, int rank,
                    const int64_t *shape);

bool npz_write(const char *path, const member *members, int count);

#endif
