/* The search for the settings of mel bands; identify.c has the whole picture.
 *
 * Bands say too little of the bins for a solve to test any settings. So this only ranks a fixed
 * list, the presets and some usual banks, by how plausible the values are under each. */
#ifndef RP_BANDS_H
#define RP_BANDS_H

#include "findings.h"

/* More rows than this are taken for mel bands only if the caller says so. */
enum { RP_MOST_USUAL_BANDS = 512 };

/* Adds each plausible candidate to the findings; with a given preset it tries only that. It
 * fails only for lack of memory. */
rephase_status rp_rank_banks(const rp_excerpt *excerpt, rp_findings *findings);

#endif
