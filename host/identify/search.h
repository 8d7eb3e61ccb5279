/* The search for the window, the hop and the scale of linear bins, once kinds.h has told n_fft.
 * identify.c has the whole picture. */
#ifndef RP_SEARCH_H
#define RP_SEARCH_H

#include "kinds.h"

/* Adds the best guesses to the findings, with confidences that sum to `probability` at most. An
 * error other than REPHASE_ERROR_MEMORY means that the excerpt cannot be decoded as that kind. It
 * uses as many threads as the settings allow. */
rephase_status rp_search_bins(const rp_kind *kind, double probability, rp_findings *findings);

#endif
