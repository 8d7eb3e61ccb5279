/* A progress bar on standard error. It has no lock: a batch draws it under the summary's. */
#ifndef CLI_PROGRESS_H
#define CLI_PROGRESS_H

#include "options/arguments.h"

typedef struct progress_bar {
    double began, drawn; /* seconds_now() at the start, and at the last drawing */
    bool shown;          /* standard error is a terminal, and --quiet is not given */
} progress_bar;

/* Starts the clock. Nothing is drawn yet. */
progress_bar progress_start(const arguments *args);

/* Draws the bar, at most ten times a second. `share` is the part of the work that is done, from 0
 * to 1, and `audio_seconds` how much sound that is. `note` is put before the speed as it is. */
void progress_draw(progress_bar *bar, double share, const char *note, double audio_seconds);

/* Erases the bar's line. A message from say() does so too. */
void progress_clear(const progress_bar *bar);

#endif
