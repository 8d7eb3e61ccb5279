/* Statuses, messages, limits and the version. */
#ifndef REPHASE_STATUS_H
#define REPHASE_STATUS_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
#define REPHASE_API extern "C" __attribute__((visibility("default")))
#else
#define REPHASE_API __attribute__((visibility("default")))
#endif

/* The version of these headers. The build and the Python package read it from here. */
#define REPHASE_VERSION_MAJOR 0
#define REPHASE_VERSION_MINOR 2
#define REPHASE_VERSION_PATCH 0

/* Input past these is refused at once with REPHASE_ERROR_LIMIT. */
#define REPHASE_MAX_N_FFT 1048576
#define REPHASE_MAX_FRAMES 1000000000
#define REPHASE_MAX_MEL_BANDS 4096
#define REPHASE_MAX_ITERATIONS 100000

typedef enum rephase_status {
    REPHASE_OK,
    REPHASE_ERROR_ARGUMENT, /* an option or a pointer is wrong */
    REPHASE_ERROR_DATA,     /* an array holds a NaN, a negative magnitude, ... */
    REPHASE_ERROR_LIMIT,
    REPHASE_ERROR_MEMORY,
    REPHASE_ERROR_DEVICE,   /* OpenCL is missing or failed */
    REPHASE_ERROR_CALLBACK, /* a read or write callback reported a failure */
    REPHASE_CANCELLED
} rephase_status;

/* Why this thread's last call failed. The option that mends it stands in `backquotes`. */
REPHASE_API const char *rephase_last_error(void);

/* "major.minor.patch" */
REPHASE_API const char *rephase_version(void);

#endif
