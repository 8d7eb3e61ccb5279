/* Which bins an excerpt's rows are, if they are linear. */
#ifndef RP_BINS_H
#define RP_BINS_H

#include "findings.h"

/* Appends the options that say so, and returns how unlikely that is; Inf if what is known rules it
 * out. */
double rp_add_bins(const rp_excerpt *e, char *options);

#endif
