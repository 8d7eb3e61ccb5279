/* The standard headers, small macros and integer decoding that all of tools/io takes as given. */
#ifndef IO_BASICS_H
#define IO_BASICS_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* MIN and MAX evaluate one of their arguments twice. */
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

/* Has the compiler check a function's arguments like printf's. `at` is the position of the format
 * among them, from 1. */
#define PRINTF(at) __attribute__((format(printf, at, (at) + 1)))

/* Bytes in a buffer for one message, with its final zero. Longer messages are cut short. */
enum { MESSAGE_BYTES = 8192 };

/* Decodes an unsigned integer of `size` bytes, at most 8, which need not be aligned. */
static inline uint64_t unsigned_at(const unsigned char *bytes, int size, bool big_endian) {
    uint64_t value = 0;
    for (int i = 0; i < size; i++)
        value = value << 8 | bytes[big_endian ? i : size - 1 - i];
    return value;
}

/* The value of a two's complement integer that lies in the low `size` bytes (1 to 8) of `bits`.
 * The bytes above them must be zero. */
static inline int64_t sign_extended(uint64_t bits, int size) {
    const uint64_t sign_bit = 1ULL << (8 * size - 1);
    return (int64_t)((bits ^ sign_bit) - sign_bit);
}

#endif
