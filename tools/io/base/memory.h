/* Allocation, with two answers to running out of memory. `allocate` is for sizes that an input
 * chooses: it fails like any other function, so one huge file does not end a batch. `need` and
 * `grow` spare their callers the check, and end the process. Release all of it with free(). */
#ifndef IO_MEMORY_H
#define IO_MEMORY_H

#include "basics.h"

/* Zeroed memory for `count` elements (at least one) of `size` bytes. Returns NULL, with the error
 * set, if there is not enough. */
void *allocate(int64_t count, size_t size);

/* Returns its argument, as in need(malloc(n)). If that is NULL, it prints "out of memory" and ends
 * the process. */
void *need(void *memory) __attribute__((returns_nonnull));

/* Makes room for one more element in an array that holds `count` elements of `size` bytes, and
 * returns the array, which may have moved. The new element is not initialised. The capacity follows
 * from `count` and is not stored, so start from NULL and 0 and call this before every append. */
void *grow(void *array, int64_t count, size_t size) __attribute__((returns_nonnull));

#endif
