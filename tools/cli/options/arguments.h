/* The parsed command line. */
#ifndef CLI_ARGUMENTS_H
#define CLI_ARGUMENTS_H

#include "flags.h"

enum { MAX_VALUES = 16 };

typedef struct argument {
    const rephase_option_info *info;
    const char *text;           /* as it was given */
    int count;                  /* of numbers; 0: not given */
    double numbers[MAX_VALUES]; /* a choice is its index, and text, a file or "all" -1 */
} argument;

typedef struct arguments {
    argument *flags; /* those that were given */
    char **inputs;
    int flag_count, input_count;
    rephase_settings *settings; /* the library's options among the flags */
} arguments;

/* Takes the flags of the selection `accepted`; those of `lists` take several values. Free the
 * arguments whether or not this succeeds. */
bool arguments_parse(arguments *args, const char *accepted, const char *lists, int argc,
                     char **argv);
void arguments_free(arguments *args);

/* Reads the files that --window, --stats and the like name into the settings, once for all. */
bool arguments_load_arrays(arguments *args);

/* Never NULL. */
const argument *argument_of(const arguments *args, const char *name);

static inline bool given(const arguments *args, const char *name) {
    return argument_of(args, name)->count > 0;
}

static inline double real_or(const arguments *args, const char *name, double otherwise) {
    return given(args, name) ? argument_of(args, name)->numbers[0] : otherwise;
}

static inline int int_or(const arguments *args, const char *name, int otherwise) {
    return (int)real_or(args, name, otherwise);
}

/* NULL if it is not given. */
static inline const char *text_of(const arguments *args, const char *name) {
    return argument_of(args, name)->text;
}

/* The file that a flag names, or NULL. */
const char *file_in(const argument *a);

static inline const char *file_of(const arguments *args, const char *name) {
    return file_in(argument_of(args, name));
}

/* Fails with "--NAME <reason>" if a flag of the selection is given. */
bool refuse_options(const arguments *args, const char *reason, const char *selection);

/* A message that --quiet silences. */
#define NOTICE(args, ...) (given(args, "quiet") ? (void)0 : say(__VA_ARGS__))

/* The solver's options as the command line sets them. */
rephase_options solver_options(const arguments *args);

static inline bool uses_stencil(rephase_method method) {
    return method == REPHASE_METHOD_LWS || method == REPHASE_METHOD_TRUNCATED;
}

#endif
