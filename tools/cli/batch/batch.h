/* Runs a list of spectrogram files through solvers. The solver's threads call in here, so reading,
 * solving and writing overlap, and only the files under way are in memory. */
#ifndef CLI_BATCH_H
#define CLI_BATCH_H

#include "summary.h"
#include "task.h"

/* Solves every job and reports each to `results`. `ran` gets the last solver's settings. */
void batch_invert(summary *results, const companions *with, rephase_options *ran);

#endif
