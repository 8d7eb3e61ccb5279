/* Each command returns the exit status; or FAILED_WITH_ERROR, to have the error printed. */
#ifndef CLI_COMMANDS_H
#define CLI_COMMANDS_H

#include "options.h"

enum { FAILED_WITH_ERROR = -1 };

static inline int status_of(bool done) {
    return done ? EXIT_DONE : FAILED_WITH_ERROR;
}

int run_analyze(const settings *s);
int run_invert(const settings *s);
int run_measure(const settings *s);
int run_devices(const settings *s);

#endif
