/* How failures travel up through tools/io and tools/cli, and how messages reach standard error.
 *
 * Each thread has one error: a message and an exit status. A function that fails sets it and
 * returns false, and its callers pass the false on. The command prints the message at the top, and
 * Python raises it. As with errno, success does not clear it.
 *
 * A message about a file leaves the file's name out, as in "is cut off". A caller that knows the
 * name puts it in front:
 *
 *     TRY(storage_open(path, &data) || FAIL_IN(path));
 *     return data.size > 0 || FAIL("%s: is empty", path);
 */
#ifndef IO_ERRORS_H
#define IO_ERRORS_H

#include "basics.h"

#include <rephase/rephase.h>

/* An error's status, which is also the one that the command exits with. */
enum {
    EXIT_DONE = 0,
    EXIT_FAILED = 1,       /* an input or a run failed */
    EXIT_USAGE = 2,        /* the options are wrong */
    EXIT_INTERRUPTED = 130 /* 128 + SIGINT, as shells report it */
};

/* These three are expressions that set the error and have the value false, so they can follow
 * `return` or `condition ||`. FAIL and MISUSE take printf's arguments. FAIL_IN puts "path: " before
 * the error that is already set, and keeps its status. */
#define FAIL(...) (set_error(EXIT_FAILED, __VA_ARGS__), false)
#define MISUSE(...) (set_error(EXIT_USAGE, __VA_ARGS__), false)
#define FAIL_IN(path) (set_error(error_status(), "%s: %s", path, error_text()), false)

/* Returns false from the enclosing function if `call` is false or NULL. It frees nothing. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        if (!(call))                                                                               \
            return false;                                                                          \
    } while (0)

/* Replaces this thread's error. error_text() may be among the arguments. */
void set_error(int status, const char *format, ...) PRINTF(2);

/* This thread's error. The next failure on this thread overwrites the text. */
const char *error_text(void);
int error_status(void);

/* Copies a message of the library, and turns each option that it quotes, such as `n_fft`, into the
 * flag --n-fft. */
void spell_as_flags(const char *message, char text[MESSAGE_BYTES]);

/* Makes a failure of the library this thread's error, with its options spelled as flags.
 * REPHASE_ERROR_ARGUMENT becomes EXIT_USAGE, and any other status EXIT_FAILED. */
void set_library_error(rephase_status status, const char *message);

/* Whether a call of the library succeeded. If not, the library's message becomes the error. */
static inline bool succeeded(rephase_status status) {
    if (status != REPHASE_OK)
        set_library_error(status, rephase_last_error());
    return status == REPHASE_OK;
}

/* Prints "rephase: " and one line on standard error. On a terminal it first erases the current
 * line, which may show progress. Control characters become '?', so that a file's name cannot send
 * commands to the terminal. */
void say(const char *format, ...) PRINTF(1);

/* Prints a warning of the library, with its options spelled as flags. It has the type of
 * rephase_options.log, and ignores `user`. */
void say_warning(void *user, const char *warning);

#endif
