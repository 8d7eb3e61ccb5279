/* Runs a list of spectrogram files through solvers. The solver's threads call in here, so reading,
 * solving and writing overlap, and only the files under way are in memory. */
#ifndef CLI_BATCH_H
#define CLI_BATCH_H

#include "arrays/array.h"
#include "summary.h"

/* Solves every job and reports each to `results`. `ran` gets the last solver's settings. */
void batch_invert(summary *results, const array *phase, const array *mask, rephase_options *ran);

#endif
