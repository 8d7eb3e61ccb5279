/* Finds the window, the hop and the scale of linear bins. */
#ifndef RP_SEARCH_H
#define RP_SEARCH_H

#include "logs.h"

/* `options` hold the layout and the rows, which cost `cost`. */
rephase_status rp_search_bins(const rp_excerpt *e, const char *options, double cost,
                              rp_findings *findings);

#endif
