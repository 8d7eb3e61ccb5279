/* Looks up and prints the flags that exist: the command's own, from flags.def, and one for each row
 * of the library's table of options (rephase_option_at). arguments.h parses a command line with
 * them.
 *
 * In code a flag goes by its name, with _ for - and no dashes in front: "n_fft" is --n-fft. A flag
 * may also belong to groups, such as "stft" or "solver". A selection is a set of flags, written as
 * names and groups between bars: "output|stft|seed".
 *
 * Any thread may call these functions. */
#ifndef CLI_FLAGS_H
#define CLI_FLAGS_H

#include "io/base/common.h"

typedef struct flag {
    const rephase_option_info *info; /* static; NULL: there is no such flag */
    bool own;                        /* it is from flags.def, and unknown to the library */
    double lowest, highest;          /* an own flag's limits, as flags.def explains */
} flag;

/* Finds a flag by its name, or by its alias (librosa's name). */
flag flag_named(const char *name);

/* Whether the selection names the flag, or one of its groups. */
bool is_selected(const rephase_option_info *info, const char *selection);

/* Whether the flag takes either one of its choices or a file, as --window and --init do. */
bool takes_file(const rephase_option_info *info);

/* The flag as a user types it, such as "--n-fft". Valid until this thread's next call. */
const char *spelling_of(const rephase_option_info *info);

/* The word for choice number `value` of the flag `name`. It lives as long as nth_word's result. */
const char *choice_name(const char *name, int value);

/* Prints the help of each selected flag on standard output, in the selection's order. */
void print_flags(const char *selection);

#endif
