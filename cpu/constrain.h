/* What steps do to a spectrum between its analysis and its synthesis. */
#ifndef RP_CPU_CONSTRAIN_H
#define RP_CPU_CONSTRAIN_H

#include "frame.h"

/* Analyses the frame, and leaves what RP_PROJECT, RP_REFLECT or RP_REFINE synthesises in
 * scratch.bins. `memory` is M, of rp_memory_size floats. It may drop the frame's delay. */
void rp_cpu_constrain(cpu_frame *f, const rp_step *step, float *memory);

#endif
