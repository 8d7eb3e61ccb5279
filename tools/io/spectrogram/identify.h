/* rephase_identify, on an array in a file. */
#ifndef IO_IDENTIFY_H
#define IO_IDENTIFY_H

#include "io/arrays/view.h"

typedef struct identity {
    rephase_candidate candidates[REPHASE_MAX_CANDIDATES];
    int count;
} identity;

/* Of the first matrix in it that is not constant. `assumed` are a picture's options, or NULL. */
bool identify_array(const array *a, const rephase_settings *given, const char *assumed,
                    identity *found);

/* What a candidate's `options` make of a picture's; free it. */
char *options_with(const char *assumed, const char *options);

#endif
