/* Each command returns the exit status; or FAILED_WITH_ERROR, to have the error printed. */
#ifndef CLI_COMMANDS_H
#define CLI_COMMANDS_H

#include "options/arguments.h"

enum { FAILED_WITH_ERROR = -1 };

static inline int status_of(bool done) {
    return done ? EXIT_DONE : FAILED_WITH_ERROR;
}

/* The flags that take lists in `compare`. */
#define COMPARED "quality|method|scheme|backend|device"

int run_analyze(const arguments *args);
int run_invert(const arguments *args);
int run_identify(const arguments *args);
int run_presets(const arguments *args);
int run_measure(const arguments *args);
int run_devices(const arguments *args);
int run_compare(const arguments *args);
int run_stretch(const arguments *args);
int run_conceal(const arguments *args);
int run_reveal(const arguments *args);
int run_silence(const arguments *args);
int run_transfer(const arguments *args);
int run_window(const arguments *args);

/* invert's other modes. */
int run_stream(const arguments *args);
int run_restore(const arguments *args);

#endif
