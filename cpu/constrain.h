/* What RP_PROJECT, RP_REFLECT and RP_REFINE do to a frame's spectrum between its analysis and
 * its synthesis. backend.h defines them; transform.c and ends.c call this. */
#ifndef RP_CPU_CONSTRAIN_H
#define RP_CPU_CONSTRAIN_H

#include "frame.h"

/* Analyses the frame, applies the step's rule, and leaves the spectrum to synthesise in
 * scratch.bins. If the step has `keep`, it also writes H to the slot.
 *
 * `memory` is the row's M, of rp_memory_size floats; RP_PROJECT does not touch it. It may set
 * the frame's delay to 0, so synthesise from the same cpu_frame. */
void rp_cpu_constrain(cpu_frame *frame, const rp_step *step, float *memory);

#endif
