/* Built programs on disk, so that the next process need not compile them. A cache that cannot be
 * read or written only costs time. */
#ifndef RP_OPENCL_CACHE_H
#define RP_OPENCL_CACHE_H

#include "base/base.h"

/* Continues a hash over more bytes. */
uint64_t rp_cache_hash(uint64_t hash, const void *bytes, size_t size);

/* The bytes that were stored under the key, if they are whole; else NULL. Release with rp_free. */
unsigned char *rp_cache_read(uint64_t key, size_t *size);

void rp_cache_write(uint64_t key, const unsigned char *bytes, size_t size);

/* Whether there is a folder for it at all. */
bool rp_cache_is_on(void);

#endif
