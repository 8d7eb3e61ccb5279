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
int run_compare(const settings *s);
int run_stretch(const settings *s);
int run_conceal(const settings *s);
int run_reveal(const settings *s);
int run_silence(const settings *s);
int run_transfer(const settings *s);
int run_window(const settings *s);

/* invert's other modes. */
int run_stream(const settings *s);
int run_restore(const settings *s);

#endif
