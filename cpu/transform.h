/* The steps that pass a frame through the FFT. Each frame stays in cache from its analysis to its
 * overlap-add. */
#ifndef RP_CPU_TRANSFORM_H
#define RP_CPU_TRANSFORM_H

#include "store.h"

/* RP_SYNTHESIZE, RP_FILL, or a step that analyses, on one row. */
void rp_cpu_transform(const rp_store *store, const cpu_scratch *scratch, int slot,
                      const rp_step *step);

#endif
