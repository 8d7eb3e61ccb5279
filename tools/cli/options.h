/* The command line, parsed by the table in options.def. */
#ifndef CLI_OPTIONS_H
#define CLI_OPTIONS_H

#include "array.h"

typedef enum option {
#define OPTION(id, ...) OPT_##id,
#include "options.def"
#undef OPTION
    OPTION_COUNT
} option;

/* A command takes the options of some groups. */
enum {
    EVERY = 1 << 0,
    WRITES = 1 << 1,
    STFT = 1 << 2,
    ARRAY = 1 << 3,
    READS = 1 << 4,
    VALUES = 1 << 5,
    SOLVER = 1 << 6,
    MACHINE = 1 << 7,
    SOUND = 1 << 8,
    FILES = 1 << 9,
    STREAMS = 1 << 10,
    ORDERED = 1 << 11,
    ANALYZE = 1 << 12,
    INVERT = 1 << 13,
    COMPARE = 1 << 14,
    STRETCH = 1 << 15,
    KEYED = 1 << 16,
    CONCEAL = 1 << 17,
    SILENCE = 1 << 18,
    TRANSFER = 1 << 19,
};

enum { MAX_VALUES = 16 };

typedef struct setting {
    int count;                 /* of numbers; 0: not given */
    double values[MAX_VALUES]; /* a choice is its index, and a file -1 */
    const char *text;
    table table; /* what the file holds, for those that are read once */
} setting;

typedef struct settings {
    setting of[OPTION_COUNT];
    char **inputs;
    int input_count;
} settings;

/* With COMPARE among the groups, the options that it compares take lists. */
bool settings_parse(settings *s, unsigned groups, int argc, char **argv);
bool settings_set(settings *s, option id, const char *text, bool list);
void settings_free(settings *s);

void print_options(unsigned groups);
const char *option_name(option id);
const char *choice_name(option id, int value);

static inline bool given(const settings *s, option id) {
    return s->of[id].count > 0;
}

static inline double real_or(const settings *s, option id, double otherwise) {
    return given(s, id) ? s->of[id].values[0] : otherwise;
}

static inline int int_or(const settings *s, option id, int otherwise) {
    return (int)real_or(s, id, otherwise);
}

/* The file that an option names, or NULL. */
static inline const char *file_of(const settings *s, option id) {
    return real_or(s, id, 0) < 0 ? s->of[id].text : NULL;
}

/* Fails with "--NAME <reason>" if one of the options, which end in OPTION_COUNT, is given. */
bool refuse_options(const settings *s, const char *reason, ...);

/* A message that --quiet silences. */
#define NOTICE(s, ...) (given(s, OPT_QUIET) ? (void)0 : say(__VA_ARGS__))

/* The library's options as the command line sets them. */
rephase_options solver_options(const settings *s);

#endif
