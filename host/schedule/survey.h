/* The survey is the first read of an item, before any of its rows is loaded. It refuses bad values
 * before anything is written, and finds what depends on the whole item:
 * - its scale, which makes the result the same for quiet and loud input;
 * - which frames are constant padding (features/padding.h);
 * - for sweeps, the level around each frame, which their thresholds multiply;
 * - whether its ends are loud enough to need RP_SOLVE_ENDS.
 *
 * Every worker that needs a long item helps to survey it. The results do not depend on who did
 * which frames. */
#ifndef RP_SURVEY_H
#define RP_SURVEY_H

#include "run.h"

/* Frames that are read at once. */
enum { RP_SURVEY_FRAMES = 32 };

/* Returns once the entry is surveyed or has failed, and meanwhile helps with that; false if the run
 * stops first. `scratch` is this worker's [RP_SURVEY_FRAMES + 1][the codec's rows]. */
bool rp_survey_entry(rp_run *run, rp_entry *entry, float *scratch);

#endif
