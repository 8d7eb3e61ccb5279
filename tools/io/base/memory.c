/* Thin wrappers around calloc and realloc. */
#include "memory.h"

#include "errors.h"

#include <assert.h>
#include <unistd.h>

void *allocate(int64_t count, size_t size) {
    void *memory = calloc((size_t)MAX(count, 1), size);
    if (!memory)
        set_error(EXIT_FAILED, "out of memory (%.0f MB wanted)",
                  (double)count * (double)size / 1e6);
    return memory;
}

void *need(void *memory) {
    if (!memory) {
        say("out of memory");
        _exit(EXIT_FAILED);
    }
    return memory;
}

void *grow(void *array, int64_t count, size_t size) {
    assert(array || count == 0);
    /* The capacities are 0, 1, 2, 4, 8, ..., so the array is full when `count` is one of those. */
    const bool is_full = (count & (count - 1)) == 0;
    if (is_full)
        array = realloc(array, (size_t)MAX(2 * count, 1) * size);
    return need(array);
}
