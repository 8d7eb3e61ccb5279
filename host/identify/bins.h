/* Tells n_fft from an excerpt's rows, supposing that they are linear bins: whether they hold
 * negative frequencies too, and whether the DC or the Nyquist bin was dropped. identify.c asks
 * this before search.h looks for the other settings. */
#ifndef RP_BINS_H
#define RP_BINS_H

#include "findings.h"

/* Appends the likeliest `n_fft`, with any `sides` or `drop`, to `options` [RP_OPTIONS_SIZE].
 * Returns its cost (prior.h), which includes that of the layout. It is Inf if the known settings
 * allow none, and the options are then of no use. */
double rp_add_bins(const rp_excerpt *excerpt, char *options);

#endif
