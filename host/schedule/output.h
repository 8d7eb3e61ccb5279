/* From a backend's results to the items: undoing the scale and the pre-emphasis. */
#ifndef RP_OUTPUT_H
#define RP_OUTPUT_H

#include "run.h"

/* Leaves out of the readout what none of the segments wants. */
void rp_output_narrow(const rp_segment *segments, int count, int voice, rp_readout *readout);

/* Hands a segment over, once those before it in its item are; false if the run stops first. */
bool rp_output_deliver(rp_run *run, const rp_segment *segment, int voice,
                       const rp_results *results);

#endif
