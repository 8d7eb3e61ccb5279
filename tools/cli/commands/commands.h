/* The subcommands that main.c runs. Its table has each one's help and flags.
 *
 * A command gets arguments that have been parsed and whose arrays are loaded. The number of inputs
 * is within the table's limits, and -o is there if the command takes it. The command returns the
 * exit status if it has printed its own errors, as a batch does. Otherwise it returns
 * FAILED_WITH_ERROR, and main.c prints this thread's error and exits with that error's status. */
#ifndef CLI_COMMANDS_H
#define CLI_COMMANDS_H

#include "options/arguments.h"

enum { FAILED_WITH_ERROR = -1 };

static inline int status_of(bool done) {
    return done ? EXIT_DONE : FAILED_WITH_ERROR;
}

/* Each is in the file of its name. */
int run_analyze(const arguments *args);
int run_invert(const arguments *args);
int run_identify(const arguments *args);
int run_presets(const arguments *args);
int run_measure(const arguments *args);
int run_devices(const arguments *args);
int run_compare(const arguments *args);
int run_stretch(const arguments *args);
int run_window(const arguments *args);

/* In effects.c. */
int run_conceal(const arguments *args);
int run_reveal(const arguments *args);
int run_silence(const arguments *args);
int run_transfer(const arguments *args);

/* run_invert hands over to these for --stream and for --missing. */
int run_stream(const arguments *args);
int run_restore(const arguments *args);

#endif
