/* Ranks the presets and the usual banks, for an excerpt of mel bands. */
#ifndef RP_BANDS_H
#define RP_BANDS_H

#include "findings.h"

rephase_status rp_rank_banks(const rp_excerpt *e, rp_findings *findings);

#endif
