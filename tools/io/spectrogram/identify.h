/* Runs rephase_identify on an array in a file, for `rephase identify` and --identify. It reads only
 * an excerpt, so the file may be larger than memory. */
#ifndef IO_IDENTIFY_H
#define IO_IDENTIFY_H

#include "io/arrays/view.h"
#include "picture.h"

typedef struct identity {
    rephase_candidate candidates[REPHASE_MAX_CANDIDATES]; /* best first */
    int count;                                            /* 0: nothing fits */
} identity;

/* Identifies the first matrix in the last two axes that is not constant, since a channel or an item
 * may be silent. What `given` sets is taken as known, and so is what `picture` says for certain. */
bool identify_array(const array *a, const rephase_settings *given, const picture_reading *picture,
                    identity *found);

/* Sets what the array is by a candidate: the picture's settings, as identify_array took them, and
 * over them the candidate's `options`. Makes `*settings` if they are NULL; destroy them whether or
 * not this succeeds. */
bool candidate_settings(const picture_reading *picture, const char *options,
                        rephase_settings **settings);

#endif
