/* The command's own flags are described with the library's struct, so that both kinds form one
 * list, which is searched from the start. */
#include "flags.h"

#include "io/audio/write.h"

/* The types in flags.def. */
#define SWITCH REPHASE_OPTION_FLAG
#define INTEGER REPHASE_OPTION_INTEGER
#define REAL REPHASE_OPTION_REAL
#define REALS REPHASE_OPTION_REALS
#define CHOICE REPHASE_OPTION_CHOICE
#define TEXT REPHASE_OPTION_ARRAY /* kept as it is typed, like the name of an array's file */

static const struct {
    rephase_option_info info;
    double lowest, highest;
} own_flags[] = {
#define FLAG(NAME, TYPE, VALUES, GROUPS, LOWEST, HIGHEST, HELP)                                    \
    {.info =                                                                                       \
         {.name = (NAME), .type = (TYPE), .values = (VALUES), .groups = (GROUPS), .help = (HELP)}, \
     .lowest = (LOWEST),                                                                           \
     .highest = (HIGHEST)},
#include "flags.def"
};

/* The command's flags come first, then the library's. Past the last, `info` is NULL. */
static flag flag_at(int index) {
    if (index >= COUNT(own_flags))
        return (flag){.info = rephase_option_at(index - COUNT(own_flags))};
    return (flag){.info = &own_flags[index].info,
                  .own = true,
                  .lowest = own_flags[index].lowest,
                  .highest = own_flags[index].highest};
}

flag flag_named(const char *name) {
    for (int i = 0;; i++) {
        const flag f = flag_at(i);
        if (!f.info || strcmp(name, f.info->name) == 0)
            return f;
        if (f.info->alias && strcmp(name, f.info->alias) == 0)
            return f;
    }
}

/* The index of the selection's first word that names the flag or one of its groups, or -1. */
static int place_in(const rephase_option_info *info, const char *selection) {
    int first = find_word(selection, info->name);
    for (int i = 0; i < count_words(info->groups); i++) {
        const int place = find_word(selection, nth_word(info->groups, i));
        if (place >= 0 && (first < 0 || place < first))
            first = place;
    }
    return first;
}

bool is_selected(const rephase_option_info *info, const char *selection) {
    return place_in(info, selection) >= 0;
}

bool takes_file(const rephase_option_info *info) {
    return info->type == REPHASE_OPTION_CHOICE && (info->array_axes || is_selected(info, "init"));
}

const char *spelling_of(const rephase_option_info *info) {
    static _Thread_local char text[40];
    snprintf(text, sizeof text, "--%s", info->name);
    for (char *c = text; *c; c++)
        if (*c == '_')
            *c = '-';
    return text;
}

const char *choice_name(const char *name, int value) {
    return nth_word(flag_named(name).info->values, value);
}

/* Prints "  --flag VALUE" and its help, which goes on the next line if the flag is too wide.
 * tests/released/surface.py reads the flags and their choices from this layout. */
static void print_flag(const rephase_option_info *info) {
    enum { HELP_COLUMN = 30 };
    char help[MESSAGE_BYTES];
    spell_as_flags(info->help, help);
    int column =
        printf("  %s %s%s", spelling_of(info), info->values, takes_file(info) ? "|FILE.npy" : "");
    if (column >= HELP_COLUMN) {
        putchar('\n');
        column = 0;
    }
    printf("%*s%s\n", HELP_COLUMN - column, "", help);
}

void print_flags(const char *selection) {
    for (int place = 0; place < count_words(selection); place++)
        for (int i = 0; flag_at(i).info; i++)
            if (place_in(flag_at(i).info, selection) == place)
                print_flag(flag_at(i).info);
}
