/* The first step of the search (identify.c): copies a loud part of the caller's array, and takes
 * the statistics in rp_excerpt, which need no settings. The array is `values`
 * [shape[0]][shape[1]]. */
#ifndef RP_EXCERPT_H
#define RP_EXCERPT_H

#include "findings.h"

static inline int64_t rp_frames_in(const int64_t shape[2], bool frames_first) {
    return frames_first ? shape[0] : shape[1];
}

static inline int64_t rp_rows_in(const int64_t shape[2], bool frames_first) {
    return frames_first ? shape[1] : shape[0];
}

/* Sets the excerpt's `least` and `most`. It refuses NaN and +Inf with REPHASE_ERROR_DATA; -Inf
 * passes, as the log of zero. */
rephase_status rp_find_extremes(const float *values, const int64_t shape[2], rp_excerpt *excerpt);

/* Sets the rest of an excerpt that has its `frames_first`, and `least` below `most`. It fails
 * only for lack of memory. Release its `values` with rp_free whether or not this succeeds. */
rephase_status rp_take_excerpt(const float *values, const int64_t shape[2], rp_excerpt *excerpt);

#endif
