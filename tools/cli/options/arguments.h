/* Parses a command line into its inputs and flags, and answers questions about them.
 *
 * Every flag that is given is listed in `flags`. One that is an option of the library is also set
 * in `settings`, which checks its value. Names and selections are as flags.h explains. Once they
 * are loaded the arguments do not change, so any thread may read them. */
#ifndef CLI_ARGUMENTS_H
#define CLI_ARGUMENTS_H

#include "flags.h"

enum {
    MAX_VALUES = 16,  /* in one flag's list */
    NOT_A_NUMBER = -1 /* in `numbers`, for a switch, text, a file's name or the word "all" */
};

/* One flag with its values. */
typedef struct argument {
    const rephase_option_info *info;
    const char *text;           /* the value as it was last typed; it points into argv */
    int count;                  /* of `numbers`; 0: the flag is not given */
    double numbers[MAX_VALUES]; /* a choice is its index, which is also its enum's value */
} argument;

typedef struct arguments {
    argument *flags; /* [flag_count]: each flag that is given, once */
    char **inputs;   /* [input_count]: the words that are not flags; they point into argv */
    int flag_count, input_count;
    rephase_settings *settings; /* the library's options among the flags; not resolved */
} arguments;

/* Parses the words after the command's name. A flag outside the selection `accepted` is wrong
 * usage. Those in the selection `lists` take several values, between commas or by being repeated.
 * No file is opened. Free the arguments whether or not this succeeds. */
bool arguments_parse(arguments *args, const char *accepted, const char *lists, int argc,
                     char **argv);
void arguments_free(arguments *args);

/* Reads the arrays that --window, --stats and the like name into the settings, so that they are
 * read once however many inputs there are. */
bool arguments_load_arrays(arguments *args);

/* The flag `name`, which must exist. If it is not given, the result is all zeros, never NULL. */
const argument *argument_of(const arguments *args, const char *name);

static inline bool given(const arguments *args, const char *name) {
    return argument_of(args, name)->count > 0;
}

/* The flag's first number, or `otherwise` if it is not given. */
static inline double real_or(const arguments *args, const char *name, double otherwise) {
    return given(args, name) ? argument_of(args, name)->numbers[0] : otherwise;
}

/* The same for a whole number or a choice. */
static inline int int_or(const arguments *args, const char *name, int otherwise) {
    return (int)real_or(args, name, otherwise);
}

/* The flag's value as it was typed, or NULL if it is not given. */
static inline const char *text_of(const arguments *args, const char *name) {
    return argument_of(args, name)->text;
}

/* The flag's value if it can be a file's name, as any TEXT flag's can; else NULL. So it is NULL for
 * `--init random`, and the path for `--init phase.npy`. */
const char *file_in(const argument *a);

static inline const char *file_of(const arguments *args, const char *name) {
    return file_in(argument_of(args, name));
}

/* Fails with the wrong usage "--NAME <reason>" if a flag of the selection is given. */
bool refuse_options(const arguments *args, const char *reason, const char *selection);

/* Prints a message as say() does, unless --quiet is given. */
#define NOTICE(args, ...) (given(args, "quiet") ? (void)0 : say(__VA_ARGS__))

/* The solver's options as the command line sets them, with warnings sent to standard error. */
rephase_options solver_options(const arguments *args);

/* Whether the flags of the group "stencil" apply to this method. */
static inline bool uses_stencil(rephase_method method) {
    return method == REPHASE_METHOD_LWS || method == REPHASE_METHOD_TRUNCATED;
}

#endif
