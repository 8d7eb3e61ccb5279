/** @file
 * What all other headers build on: statuses and their messages, limits, and the version. */
#ifndef REPHASE_STATUS_H
#define REPHASE_STATUS_H

#include <stddef.h>
#include <stdint.h>

/** @def REPHASE_API
 * Marks a function that the library exports, with C linkage. */
#ifdef __cplusplus
#define REPHASE_API extern "C" __attribute__((visibility("default")))
#else
#define REPHASE_API __attribute__((visibility("default")))
#endif

/** The version of these headers, in three parts. The build and the Python package read it here. */
#define REPHASE_VERSION_MAJOR 0
/** See #REPHASE_VERSION_MAJOR. */
#define REPHASE_VERSION_MINOR 2
/** See #REPHASE_VERSION_MAJOR. */
#define REPHASE_VERSION_PATCH 0

/** The largest FFT size. Input past a limit is refused at once with #REPHASE_ERROR_LIMIT. */
#define REPHASE_MAX_N_FFT 1048576
/** The most frames in one spectrogram. */
#define REPHASE_MAX_FRAMES 1000000000
/** The most bands in a mel filter bank. */
#define REPHASE_MAX_MEL_BANDS 4096
/** The most iterations that an option may ask for. */
#define REPHASE_MAX_ITERATIONS 100000

/** How a call ended. After any but the first, rephase_last_error() tells the cause. */
typedef enum rephase_status {
    REPHASE_OK,             /**< It succeeded. This is 0. */
    REPHASE_ERROR_ARGUMENT, /**< An option or a pointer is wrong. */
    REPHASE_ERROR_DATA,     /**< An array holds a NaN, a negative magnitude or the like. */
    REPHASE_ERROR_LIMIT,    /**< A size is past a stated limit. */
    REPHASE_ERROR_MEMORY,   /**< Memory ran out. */
    REPHASE_ERROR_DEVICE,   /**< OpenCL is missing or failed. */
    REPHASE_ERROR_CALLBACK, /**< A read or write callback reported a failure. */
    REPHASE_CANCELLED       /**< rephase_solver_cancel() or a progress callback stopped it. */
} rephase_status;

/** Tells why this thread's last call failed. The name of an option stands between backquotes.
 *
 * @return A message that the library owns, never NULL. This thread's next call into the library may
 *     overwrite it, and after a success it means nothing.
 * @par Thread safety
 * Each thread has its own message. */
REPHASE_API const char *rephase_last_error(void);

/** The version of the library that is loaded, which may be newer than these headers.
 *
 * @return "major.minor.patch", as a constant string.
 * @par Thread safety
 * Safe in any thread. */
REPHASE_API const char *rephase_version(void);

#endif
