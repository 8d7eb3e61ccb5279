/* From items to a backend's staging. */
#ifndef RP_INPUT_H
#define RP_INPUT_H

#include "run.h"

/* Whether the segments bring phases, for rp_backend.stage. */
bool rp_input_has_phase(const rp_segment *segments, int count);

/* Fills the staging of one of the ring's stores; rows in no segment are gaps. A failure goes to its
 * entry, whose rows are then gaps too. False if the run stops first. `scratch` is
 * rp_survey_entry's. */
bool rp_input_read(rp_run *run, const rp_segment *segments, int count, int store, float *scratch,
                   rp_staging *staging);

#endif
