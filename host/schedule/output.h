/* Hands a chunk's results to the items that its segments belong to: into their arrays, or through
 * their callbacks. On the way it undoes the survey's scale and the pre-emphasis, and cuts or pads
 * the audio to the length that was asked for. */
#ifndef RP_OUTPUT_H
#define RP_OUTPUT_H

#include "run.h"

/* Leaves out of one channel's readout what none of the segments wants: the audio, or the
 * spectrum. */
void rp_output_narrow(const rp_segment *segments, int count, int channel, rp_readout *readout);

/* Delivers one channel of a segment, once the segments before it in that item have been. A failure
 * is noted in the entry. Returns false if the run stops first. */
bool rp_output_deliver(rp_run *run, const rp_segment *segment, int channel,
                       const rp_results *results);

#endif
