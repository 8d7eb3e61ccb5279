/* The first step of the search (identify.c): copies a loud part of the caller's array, without any
 * padding. Here a "row" is one bin or band over all frames, and a "cell" is one value. */
#ifndef RP_EXCERPT_H
#define RP_EXCERPT_H

#include "features/settings.h"
#include "inspect/logs.h"

/* A smaller array shows too little. */
enum { RP_FEWEST_FRAMES = 16, RP_FEWEST_ROWS = 12 };

typedef struct rp_excerpt {
    const rp_settings *given; /* what the caller has said; borrowed */
    const rp_settings *known; /* the same, with its preset spelled out; borrowed */
    bool frames_first;        /* the layout: the caller's array is read as [frames][rows] */

    int frames, rows;
    float *values;     /* [frames][rows], still encoded; NULL if this layout has nothing to show */
    float least, most; /* of all but the logs of zero, in the array's frames that are no padding */
    float padding;     /* a value from a frame that is; NaN if there is none */
    bool logarithmic;  /* the values look like logs, rather than like magnitudes or powers */
    /* The values if they are logs, and otherwise their logs. Whatever the scale, these are the logs
     * of the magnitudes but for a factor and an offset. */
    rp_logs levels;
} rp_excerpt;

/* Fills an excerpt that has its first three fields, from `values` [shape[0]][shape[1]], which hold
 * no NaN and no +Inf. It fails only for lack of memory. Free it whether or not this succeeds. */
rephase_status rp_take_excerpt(const float *values, const int64_t shape[2], rp_excerpt *excerpt);
void rp_excerpt_free(rp_excerpt *excerpt);

/* Whether the caller, or the caller's preset, has set the option of that name. */
static inline bool rp_is_known(const rp_excerpt *excerpt, const char *name) {
    return excerpt->known->given[rp_option_index(name)];
}

/* Whether the caller has said what the values are. */
static inline bool rp_scale_is_known(const rp_excerpt *excerpt) {
    return rp_is_known(excerpt, "scale") || rp_is_known(excerpt, "exponent") ||
           rp_is_known(excerpt, "affine") || rp_is_known(excerpt, "stats") ||
           rp_is_known(excerpt, "range");
}

#endif
