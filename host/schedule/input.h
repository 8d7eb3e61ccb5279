/* Fills a backend's staging with one chunk's rows, from the items that its segments belong to. The
 * values stay encoded, since the backend decodes them. Workers do this side by side. */
#ifndef RP_INPUT_H
#define RP_INPUT_H

#include "run.h"

/* Whether any of the segments brings a phase, for rp_backend.stage. */
bool rp_input_has_phase(const rp_segment *segments, int count);

/* Fills the staging of the ring's store number `store`: a channel's, or after those the downmix's.
 * Rows in no segment are gaps. It first waits for each entry's survey, with `scratch` as in
 * rp_survey_entry. A failure is noted in its entry, whose rows are then gaps too. Returns false if
 * the run stops first. */
bool rp_input_read(rp_run *run, const rp_segment *segments, int count, int store, float *scratch,
                   rp_staging *staging);

#endif
