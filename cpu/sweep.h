/* RP_SWEEP on a range of rows. This module orders the rows and finds each one's neighbours and
 * weights; the kernel `sweep` updates its bins. */
#ifndef RP_CPU_SWEEP_H
#define RP_CPU_SWEEP_H

#include "store.h"

/* Sweeps `rows` rows from row `first` on, and reads the stencil's `reach` rows on each side of
 * them, which no other worker may be writing. The stepwise and checkerboard schemes read
 * step->plane and write the other one; the others work in place. A multicolor range is a single
 * row, or whole sets of reach + 1 rows that start at color 0. */
void rp_cpu_sweep(const rp_store *store, const cpu_scratch *scratch, int64_t first, int rows,
                  const rp_step *step);

#endif
