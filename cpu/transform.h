/* The steps that work on one row's spectrum by itself, mostly through the FFT. A row is taken
 * from its analysis to its overlap-add in one go, so that it stays in cache. */
#ifndef RP_CPU_TRANSFORM_H
#define RP_CPU_TRANSFORM_H

#include "store.h"

/* Runs RP_SYNTHESIZE, RP_PROJECT, RP_REFLECT, RP_REFINE, RP_MEASURE, RP_ANALYZE or RP_FILL on
 * the row in `slot`. It writes that slot, and the samples of the step's target under the row's
 * window. With a target, rows must come in order, gap rows too (rp_frame_synthesize). */
void rp_cpu_transform(const rp_store *store, const cpu_scratch *scratch, int slot,
                      const rp_step *step);

#endif
