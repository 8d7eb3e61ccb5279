/* The search for the settings of mel bands; identify.c has the whole picture.
 *
 * Bands say too little of the bins for a solve to test any settings. So this only ranks a fixed
 * list (banks.h), by how plausible the values are under each. */
#ifndef RP_BANDS_H
#define RP_BANDS_H

#include "kinds.h"

/* Adds the best candidates to the findings, with confidences that sum to `probability` at most. It
 * fails only for lack of memory. */
rephase_status rp_rank_banks(const rp_kind *kind, double probability, rp_findings *findings);

#endif
