#include "flags.h"

#include "io/audio/write.h"

#define SWITCH REPHASE_OPTION_FLAG
#define INTEGER REPHASE_OPTION_INTEGER
#define REAL REPHASE_OPTION_REAL
#define REALS REPHASE_OPTION_REALS
#define CHOICE REPHASE_OPTION_CHOICE
#define TEXT REPHASE_OPTION_ARRAY /* kept as it is, like the name of an array's file */

static const struct {
    rephase_option_info info;
    double lowest, highest;
} own_flags[] = {
#define FLAG(name, type, values, groups, lowest, highest, help)                                    \
    {{name, type, values, groups, help, NULL, 0, 0}, lowest, highest},
#include "flags.def"
};

static flag flag_at(int index) {
    if (index >= COUNT(own_flags))
        return (flag){.info = rephase_option_at(index - COUNT(own_flags))};
    return (flag){&own_flags[index].info, true, own_flags[index].lowest, own_flags[index].highest};
}

flag flag_named(const char *name) {
    flag f;
    for (int i = 0; (f = flag_at(i)).info; i++)
        if (strcmp(name, f.info->name) == 0 || (f.info->alias && strcmp(name, f.info->alias) == 0))
            break;
    return f;
}

/* The first word of the selection that names the flag or one of its groups, or -1. */
static int place_in(const rephase_option_info *info, const char *selection) {
    int first = find_word(selection, info->name);
    for (int i = 0; i < count_words(info->groups); i++) {
        const int place = find_word(selection, nth_word(info->groups, i));
        first = place >= 0 && (first < 0 || place < first) ? place : first;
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
    for (char *c = strchr(text, '_'); c; c = strchr(c, '_'))
        *c = '-';
    return text;
}

const char *choice_name(const char *name, int value) {
    return nth_word(flag_named(name).info->values, value);
}

static void print_flag(const rephase_option_info *info) {
    enum { COLUMN = 30 };
    char help[LINE];
    const int width =
        printf("  %s %s%s", spelling_of(info), info->values, takes_file(info) ? "|FILE.npy" : "");
    spell_as_flags(info->help, help);
    printf("%s%*s%s\n", width < COLUMN ? "" : "\n", width < COLUMN ? COLUMN - width : COLUMN, "",
           help);
}

void print_flags(const char *selection) {
    for (int place = 0; place < count_words(selection); place++)
        for (int i = 0; flag_at(i).info; i++)
            if (place_in(flag_at(i).info, selection) == place)
                print_flag(flag_at(i).info);
}
