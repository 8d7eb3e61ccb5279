/* What every part of the library uses: error reporting, memory, the versioned public structs,
 * checks of the caller's arrays, and hashes that serve as random generators.
 *
 * A function that can fail returns a rephase_status and leaves a message for rephase_last_error().
 * In a message, an option's name stands in `backquotes`, so that the command can spell it as a
 * flag. Everything here may be called from any thread. */
#ifndef RP_BASE_H
#define RP_BASE_H

#include <rephase/rephase.h>

#include <math.h>
#include <stdbool.h>
#include <string.h>

#define RP_PI 3.14159265358979323846

/* These evaluate their arguments more than once. If either is NaN, RP_MIN and RP_MAX give `b`. */
#define RP_MIN(a, b) ((a) < (b) ? (a) : (b))
#define RP_MAX(a, b) ((a) > (b) ? (a) : (b))
#define RP_CLAMP(x, low, high) RP_MIN(RP_MAX(x, low), high)

/* Evaluates `call`, and returns its status from the calling function unless that is REPHASE_OK. */
#define RP_TRY(call)                                                                               \
    do {                                                                                           \
        const rephase_status rp_tried = (call);                                                    \
        if (rp_tried != REPHASE_OK)                                                                \
            return rp_tried;                                                                       \
    } while (0)

/* Sets this thread's message from a printf format, and evaluates to `status`:
 * `return RP_FAIL(REPHASE_ERROR_DATA, "frame %d is empty", frame);` */
#define RP_FAIL(status, ...) (rp_set_error(__VA_ARGS__), (status))
#define RP_NO_MEMORY() RP_FAIL(REPHASE_ERROR_MEMORY, "out of memory")

/* Unless `condition` holds, returns REPHASE_ERROR_ARGUMENT from the calling function, with the
 * message that follows. This is for users' input; the library's own invariants are asserted. */
#define RP_REQUIRE(condition, ...)                                                                 \
    do {                                                                                           \
        if (!(condition))                                                                          \
            return RP_FAIL(REPHASE_ERROR_ARGUMENT, __VA_ARGS__);                                   \
    } while (0)

/* A squared magnitude below this counts as zero, and has no angle. The solver and streams scale
 * their input so that the bins which matter stay far above it. */
#define RP_TINY 1e-30F

/* The bytes in a message, with its terminator. A longer one is cut off. */
enum { RP_MESSAGE_SIZE = 512 };

/* Sets this thread's message. rephase_last_error() may be among the arguments, so that a caller
 * can add to the message of a call that failed. */
void rp_set_error(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Returns `count` elements of `size` bytes, zeroed and aligned to 64 bytes, also for a count of 0.
 * Returns NULL, and sets no message, if memory runs out or the product overflows. */
void *rp_alloc(size_t count, size_t size);

/* Frees a block from rp_alloc, which free() cannot do. NULL is ignored. */
void rp_free(void *memory);

/* A public struct has its own size in its first field, so that a caller who was built against an
 * older or a newer header still works. Fields are only added at the end. A new one must start past
 * the old sizeof, so no such struct may end in padding. */

/* Copies the caller's struct `theirs` over `ours`, which has `size` bytes and already holds the
 * defaults; fields that the caller lacks thus keep them. Fails if `theirs` is NULL, has no
 * plausible size, or has a nonzero field that this version lacks. `name` is the struct's type, for
 * the message. */
rephase_status rp_struct_read(void *ours, size_t size, const void *theirs, const char *name);

/* Fills the caller's struct of `their_size` bytes from `ours` of `size` bytes, and sets its first
 * field to `their_size`. Fields that this version lacks become zero. NULL is ignored. */
void rp_struct_write(void *theirs, size_t their_size, const void *ours, size_t size);

/* Refuses a count of frames below 1 or above REPHASE_MAX_FRAMES. */
rephase_status rp_check_frames(int64_t frames);

/* Checks the count of frames, then refuses an array [frames][width] that is NULL or holds a NaN or
 * an Inf. `parts` is the floats in each value: 1 for real ones, 2 for complex. */
rephase_status rp_check_array(const float *array, int64_t frames, int width, int parts);

/* Refuses a negative length, a NaN or an Inf. `audio` may be NULL only if the length is 0. */
rephase_status rp_check_audio(const float *audio, int64_t length);

/* Refuses a NaN or an Inf in audio [count][channels], a piece that begins at sample `first`. */
rephase_status rp_check_samples(const float *audio, int64_t first, int64_t count, int64_t channels);

/* Refuses a count outside 0 to REPHASE_MAX_ITERATIONS, except -1, which asks for the default. */
rephase_status rp_check_iterations(int iterations);

/* The ratio of two energies, 10 log10(part / whole). It is held within +-300 dB, so that silence
 * gives a number; 0 / 0 gives -300. */
double rp_decibels(double part, double whole);

/* The least multiple of `unit` that is at least `value`, which must not be negative. */
static inline int64_t rp_round_up(int64_t value, int64_t unit) {
    return (value + unit - 1) / unit * unit;
}

/* One output of the generator SplitMix64, from the state `x`. Hashing a counter gives random
 * numbers that do not depend on the order in which threads ask for them. */
static inline uint64_t rp_hash(uint64_t x) {
    x += 0x9e3779b97f4a7c15U;
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9U;
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebU;
    return x ^ (x >> 31);
}

/* MurmurHash3's finaliser: a hash for hot loops, since its 32-bit products vectorise well. */
static inline uint32_t rp_mix32(uint32_t x) {
    x = (x ^ (x >> 16)) * 0x85ebca6bU;
    x = (x ^ (x >> 13)) * 0xc2b2ae35U;
    return x ^ (x >> 16);
}

/* Number `index` of the seed's random sequence, uniform in [0, 1). Never change this or rp_hash:
 * rephase_key_window is built on them, and users' concealed files depend on its windows. */
static inline double rp_uniform(uint64_t seed, uint64_t index) {
    return (double)(rp_hash(rp_hash(seed) + index) >> 11) * 0x1p-53;
}

#endif
