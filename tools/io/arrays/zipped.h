/* Reads zip files, through libzip. */
#ifndef IO_ZIPPED_H
#define IO_ZIPPED_H

#include "io/base/storage.h"

#include <zip.h>

typedef struct zipped {
    storage data;
    zip_t *zip;
} zipped;

/* Takes `data` over. Close it whether or not this succeeds. */
bool zipped_open(storage *data, zipped *z);
void zipped_close(zipped *z);

/* The size that a member claims. */
bool zipped_size(const zipped *z, int64_t index, int64_t *size);

/* Its first `size` bytes, which it must have, into a new storage. Free that whether or not this
 * succeeds. */
bool zipped_extract(const zipped *z, int64_t index, int64_t size, storage *out);

#endif
