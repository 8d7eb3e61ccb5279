/* Reads the zip files that .npz and .pt files are, through libzip. npz.c and torch.c find members
 * with libzip's own functions, and unpack them here. `index` is libzip's index of a member. */
#ifndef IO_ZIPPED_H
#define IO_ZIPPED_H

#include "io/base/storage.h"

#include <zip.h>

/* It can be moved to another owner by assignment. */
typedef struct zipped {
    storage data; /* the zip file's bytes if they are in memory; libzip owns them if in a file */
    zip_t *zip;
    bool may_lack_checksums; /* if the owner sets this, a checksum of 0 stands for none */
} zipped;

/* Takes `data` over and leaves it zeroed. Call zipped_close whether or not this succeeds. */
bool zipped_open(storage *data, zipped *file);

/* A zeroed struct is fine too. */
void zipped_close(zipped *file);

/* The unpacked size that the zip file claims for a member, in bytes. Only zipped_extract finds out
 * whether that is true. */
bool zipped_size(const zipped *file, int64_t index, int64_t *size);

/* Unpacks a member's first `size` bytes into a new storage, which is a scratch file if they are
 * many. It fails if there are fewer. If `size` is the whole member, it also verifies its checksum.
 * Free `out` whether or not this succeeds. */
bool zipped_extract(const zipped *file, int64_t index, int64_t size, storage *out);

#endif
