/* The progress bar, on a terminal. */
#ifndef CLI_PROGRESS_H
#define CLI_PROGRESS_H

#include "options/arguments.h"

typedef struct progress_bar {
    double began, drawn;
    bool shown;
} progress_bar;

progress_bar progress_start(const arguments *args);

/* `audio`: seconds that are done. It draws only now and then. */
void progress_draw(progress_bar *p, double share, const char *note, double audio);

void progress_clear(const progress_bar *p);

#endif
