/* The first read of an item, which refuses bad values before anything is written, and finds the two
 * things that depend on all of it: its scale, and the level around each frame. */
#ifndef RP_SURVEY_H
#define RP_SURVEY_H

#include "run.h"

/* Frames that are read at once. */
enum { RP_SURVEY_FRAMES = 32 };

/* Returns once the entry is surveyed, and meanwhile helps with that; false if the run stops first.
 * `scratch`: [RP_SURVEY_FRAMES + 1][the codec's rows]. */
bool rp_survey_entry(rp_run *run, rp_entry *entry, float *scratch);

#endif
