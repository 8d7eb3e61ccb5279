/* Every flag that there is: the library's options, and the command's own in flags.def.
 *
 * Flags go by their names with _ for -. A selection is "a|b|c", of flags and of groups. */
#ifndef CLI_FLAGS_H
#define CLI_FLAGS_H

#include "io/base/common.h"

typedef struct flag {
    const rephase_option_info *info; /* NULL: there is no such flag */
    bool own;                        /* it is not the library's */
    double lowest, highest;          /* if it is our own */
} flag;

/* By its name or alias. */
flag flag_named(const char *name);

bool is_selected(const rephase_option_info *info, const char *selection);

/* Whether a word that is none of its choices may be a file. */
bool takes_file(const rephase_option_info *info);

/* "--n-fft", valid until this thread's next call. */
const char *spelling_of(const rephase_option_info *info);

const char *choice_name(const char *name, int value);

/* The help of each flag, in the selection's order. */
void print_flags(const char *selection);

#endif
