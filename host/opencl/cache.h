/* Built programs on disk, so that the next process need not compile them. program.c makes the
 * keys and the binaries; this module knows nothing of OpenCL.
 *
 * The folder is $REPHASE_CACHE_DIR (if that is empty, there is no cache), or else
 * $XDG_CACHE_HOME/rephase, or else ~/.cache/rephase. A cache that cannot be read or written only
 * costs time, so nothing here reports an error. Any thread or process may call these at any
 * time. */
#ifndef RP_OPENCL_CACHE_H
#define RP_OPENCL_CACHE_H

#include "base/base.h"

/* Continues a hash over `size` more bytes; start from 0. It is not cryptographic. */
uint64_t rp_cache_hash(uint64_t hash, const void *bytes, size_t size);

/* Returns the bytes that were stored under the key, and sets their `size`. Release them with
 * rp_free. NULL if there are none, or if their file is damaged or belongs to another user. */
unsigned char *rp_cache_read(uint64_t key, size_t *size);

/* Stores a copy of the bytes, which may displace another key's. Creates the folder if need be. */
void rp_cache_write(uint64_t key, const unsigned char *bytes, size_t size);

/* Whether the environment names a folder for the cache. The folder need not exist. */
bool rp_cache_is_on(void);

#endif
