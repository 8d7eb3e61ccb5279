/* Takes the loud part of the caller's array, and a first look at it. */
#ifndef RP_EXCERPT_H
#define RP_EXCERPT_H

#include "findings.h"

/* Sets `least` and `most`, and refuses NaN and Inf. */
rephase_status rp_find_extremes(const float *values, const int64_t shape[2], rp_excerpt *e);

/* Sets the rest, for e->frames_first. Free e->values whether or not this succeeds. */
rephase_status rp_take_excerpt(const float *values, const int64_t shape[2], rp_excerpt *e);

#endif
