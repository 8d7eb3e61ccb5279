/* The message of the last error is kept for each thread; nothing else here has state. */
#include "base.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

/* Of rp_alloc's blocks, in bytes: a cache line, and the widest vector. */
enum { ALIGNMENT = 64 };

/* No public struct is nearly this large, so a larger size field has not been initialised. */
enum { MAX_STRUCT_BYTES = 4096 };

static _Thread_local char last_error[RP_MESSAGE_SIZE];

void rp_set_error(const char *format, ...) {
    char message[RP_MESSAGE_SIZE]; /* an argument may be last_error itself */
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    memcpy(last_error, message, sizeof message);
}

const char *rephase_last_error(void) {
    return last_error;
}

const char *rephase_version(void) {
    return RP_VERSION;
}

/* This aligns a block from calloc by hand, because calloc, unlike an aligned allocation followed by
 * memset, leaves the pages that are never used untouched. The byte before the aligned block holds
 * its distance from the start of the allocation, 1 to ALIGNMENT, for rp_free. */
void *rp_alloc(size_t count, size_t size) {
    if (size && count > (PTRDIFF_MAX - ALIGNMENT) / size)
        return NULL;
    unsigned char *raw = calloc(1, count * size + ALIGNMENT);
    if (!raw)
        return NULL;
    const size_t skip = ALIGNMENT - (uintptr_t)raw % ALIGNMENT;
    raw[skip - 1] = (unsigned char)skip;
    return raw + skip;
}

void rp_free(void *memory) {
    unsigned char *block = memory;
    if (block)
        free(block - block[-1]);
}

rephase_status rp_struct_read(void *ours, size_t size, const void *theirs, const char *name) {
    RP_REQUIRE(theirs, "the %s is NULL", name);
    const size_t their_size = *(const size_t *)theirs;
    RP_REQUIRE(their_size > sizeof(size_t) && their_size % sizeof(int) == 0 &&
                   their_size <= MAX_STRUCT_BYTES,
               "the %s has no size: fill it with %s_init first", name, name);
    for (size_t i = size; i < their_size; i++)
        RP_REQUIRE(((const char *)theirs)[i] == 0, "the %s uses a field that rephase %s lacks",
                   name, RP_VERSION);
    memcpy(ours, theirs, RP_MIN(size, their_size));
    *(size_t *)ours = size;
    return REPHASE_OK;
}

void rp_struct_write(void *theirs, size_t their_size, const void *ours, size_t size) {
    if (!theirs || their_size < sizeof(size_t))
        return;
    memset(theirs, 0, their_size);
    memcpy(theirs, ours, RP_MIN(size, their_size));
    *(size_t *)theirs = their_size;
}

rephase_status rp_check_frames(int64_t frames) {
    RP_REQUIRE(frames >= 1, "a spectrogram needs at least one frame");
    if (frames > REPHASE_MAX_FRAMES)
        return RP_FAIL(REPHASE_ERROR_LIMIT, "%lld frames are past the limit of %d",
                       (long long)frames, REPHASE_MAX_FRAMES);
    return REPHASE_OK;
}

rephase_status rp_check_iterations(int iterations) {
    RP_REQUIRE(iterations >= -1, "a count of `iterations` must not be negative");
    if (iterations > REPHASE_MAX_ITERATIONS)
        return RP_FAIL(REPHASE_ERROR_LIMIT, "%d `iterations` are past the limit of %d", iterations,
                       REPHASE_MAX_ITERATIONS);
    return REPHASE_OK;
}

/* The index of the first NaN or Inf, or -1. */
static int64_t find_non_finite(const float *array, int64_t count) {
    /* Most arrays have none, so look first with a loop that has no early exit and vectorises. */
    int any_bad = 0;
    for (int64_t i = 0; i < count; i++)
        any_bad |= !(fabsf(array[i]) < INFINITY);
    if (!any_bad)
        return -1;
    for (int64_t i = 0; i < count; i++)
        if (!isfinite(array[i]))
            return i;
    return -1;
}

rephase_status rp_check_array(const float *array, int64_t frames, int width, int parts) {
    RP_TRY(rp_check_frames(frames));
    RP_REQUIRE(array, "the spectrogram is NULL");
    const int64_t at = find_non_finite(array, frames * width * parts);
    if (at >= 0)
        return RP_FAIL(REPHASE_ERROR_DATA, "frame %lld, bin %d is %s",
                       (long long)(at / parts / width), (int)(at / parts % width),
                       isnan(array[at]) ? "NaN" : "Inf");
    return REPHASE_OK;
}

rephase_status rp_check_audio(const float *audio, int64_t length) {
    RP_REQUIRE(length >= 0, "`length` is negative");
    RP_REQUIRE(audio || !length, "the audio is NULL");
    return rp_check_samples(audio, 0, length, 1);
}

rephase_status rp_check_samples(const float *audio, int64_t first, int64_t count,
                                int64_t channels) {
    const int64_t at = find_non_finite(audio, count * channels);
    if (at < 0)
        return REPHASE_OK;
    return RP_FAIL(REPHASE_ERROR_DATA, "sample %lld is NaN or Inf",
                   (long long)(first + at / channels));
}

double rp_decibels(double part, double whole) {
    if (part <= 1e-30 * whole)
        return -300;
    if (part >= 1e30 * whole)
        return 300;
    return 10 * log10(part / whole);
}
