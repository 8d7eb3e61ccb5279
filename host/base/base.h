/* Errors, memory and small helpers that the whole library uses. */
#ifndef RP_BASE_H
#define RP_BASE_H

#include <rephase/rephase.h>

#include <math.h>
#include <stdbool.h>
#include <string.h>

#define RP_PI 3.14159265358979323846
#define RP_MIN(a, b) ((a) < (b) ? (a) : (b))
#define RP_MAX(a, b) ((a) > (b) ? (a) : (b))
#define RP_CLAMP(x, low, high) RP_MIN(RP_MAX(x, low), high)

/* Returns from the caller if `call` fails. */
#define RP_TRY(call)                                                                               \
    do {                                                                                           \
        const rephase_status rp_tried = (call);                                                    \
        if (rp_tried != REPHASE_OK)                                                                \
            return rp_tried;                                                                       \
    } while (0)

/* Sets this thread's message, and is worth `status`. */
#define RP_FAIL(status, ...) (rp_set_error(__VA_ARGS__), (status))
#define RP_NO_MEMORY() RP_FAIL(REPHASE_ERROR_MEMORY, "out of memory")
#define RP_REQUIRE(condition, ...)                                                                 \
    do {                                                                                           \
        if (!(condition))                                                                          \
            return RP_FAIL(REPHASE_ERROR_ARGUMENT, __VA_ARGS__);                                   \
    } while (0)

/* Squares below this count as zero. Magnitudes are scaled so that real ones stay far above it. */
#define RP_TINY 1e-30F

enum { RP_MESSAGE_SIZE = 512 };

void rp_set_error(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Zeroed and aligned to 64 bytes; NULL when out of memory. Release with rp_free. */
void *rp_alloc(size_t count, size_t size);
void rp_free(void *memory);

/* Public structs carry their size in their first field. rp_struct_read overlays the caller's on
 * ours, which holds the defaults; rp_struct_write fills the caller's from ours. A new field must
 * start past the old sizeof, so none of them may end in padding. */
rephase_status rp_struct_read(void *ours, size_t size, const void *theirs, const char *name);
void rp_struct_write(void *theirs, size_t their_size, const void *ours, size_t size);

/* Refuses a NULL array, a count of frames out of range, and a NaN or Inf in [frames][width] values
 * of `parts` floats each. */
rephase_status rp_check_frames(int64_t frames);
rephase_status rp_check_array(const float *array, int64_t frames, int width, int parts);
rephase_status rp_check_audio(const float *audio, int64_t length);
rephase_status rp_check_iterations(int iterations); /* -1 passes */

/* 10 log10(part / whole), held within +-300 dB so that silence gives a number. */
double rp_decibels(double part, double whole);

static inline int64_t rp_round_up(int64_t value, int64_t unit) {
    return (value + unit - 1) / unit * unit;
}

/* SplitMix64's finaliser: with a counter as input it is a random generator without state. */
static inline uint64_t rp_hash(uint64_t x) {
    x += 0x9e3779b97f4a7c15U;
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9U;
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebU;
    return x ^ (x >> 31);
}

/* MurmurHash3's finaliser, which vectorises. */
static inline uint32_t rp_mix32(uint32_t x) {
    x = (x ^ (x >> 16)) * 0x85ebca6bU;
    x = (x ^ (x >> 13)) * 0xc2b2ae35U;
    return x ^ (x >> 16);
}

/* Number `index` of the seed's sequence, from 0 to below 1. Key windows depend on it. */
static inline double rp_uniform(uint64_t seed, uint64_t index) {
    return (double)(rp_hash(rp_hash(seed) + index) >> 11) * 0x1p-53;
}

#endif
