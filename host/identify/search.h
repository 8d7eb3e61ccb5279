/* The search for the window, the hop and the scale of linear bins, once bins.h has told n_fft.
 * identify.c has the whole picture. */
#ifndef RP_SEARCH_H
#define RP_SEARCH_H

#include "logs.h"

/* Adds each guess that fits to the findings, which may be none. `options` hold the layout and
 * rp_add_bins's options, and `cost` is theirs; every candidate starts from both. An error other
 * than REPHASE_ERROR_MEMORY means that the excerpt cannot be decoded with them. It uses as many
 * threads as the settings allow. */
rephase_status rp_search_bins(const rp_excerpt *excerpt, const char *options, double cost,
                              rp_findings *findings);

#endif
