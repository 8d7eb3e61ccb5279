#include "arguments.h"

#include "io/arrays/open.h"
#include "io/arrays/statistics.h"

#include <assert.h>

const argument *argument_of(const arguments *args, const char *name) {
    static const argument absent;
    assert(flag_named(name).info);
    for (int i = 0; i < args->flag_count; i++)
        if (strcmp(args->flags[i].info->name, name) == 0)
            return &args->flags[i];
    return &absent;
}

const char *file_in(const argument *a) {
    return a->count && (a->info->type == REPHASE_OPTION_ARRAY || takes_file(a->info)) &&
                   a->numbers[0] < 0
               ? a->text
               : NULL;
}

/* Whatever the library refuses here is wrong usage. */
static bool set_option(arguments *args, const char *name, const char *text) {
    return succeeded(rephase_settings_set(args->settings, name, text)) ||
           MISUSE("%s", error_text());
}

static bool parse_own(flag f, const char *text, double *number) {
    const char *name = spelling_of(f.info);
    const bool whole = f.info->type == REPHASE_OPTION_INTEGER;
    char *end;
    if (f.info->type == REPHASE_OPTION_CHOICE) {
        *number = find_word(f.info->values, text);
        return *number >= 0 || MISUSE("%s must be one of %s, not '%s'", name, f.info->values, text);
    }
    *number = strtod(text, &end);
    if (end == text || *end || !isfinite(*number) || (whole && *number != floor(*number)))
        return MISUSE("%s needs a %snumber, not '%s'", name, whole ? "whole " : "", text);
    return f.info->type == REPHASE_OPTION_REALS || (*number >= f.lowest && *number <= f.highest) ||
           MISUSE("%s %s is past its limits of %.10g to %.10g", name, text, f.lowest, f.highest);
}

static bool parse_option(arguments *args, const rephase_option_info *info, const char *text,
                         double *number) {
    *number = -1;
    if (takes_file(info) && strpbrk(text, "./"))
        return info->array_axes || set_option(args, info->name, "input");
    if (!set_option(args, info->name, text))
        return MISUSE("%s%s", error_text(), takes_file(info) ? "; or name a .npy file" : "");
    rephase_option_value value = {.size = sizeof value};
    rephase_settings_get(args->settings, info->name, &value);
    *number = info->type == REPHASE_OPTION_CHOICE ? find_word(info->values, value.text)
              : strcmp(value.text, "all") == 0    ? -1
                                                  : strtod(text, NULL);
    return true;
}

/* Adds the values in `text` to those that `a` has. */
static bool parse_values(arguments *args, flag f, const char *text, bool list, argument *a) {
    const bool reals = f.own && f.info->type == REPHASE_OPTION_REALS;
    char *copy = format_text("%s", text);
    bool parsed = true;
    for (char *rest = copy; parsed && rest;) {
        const char *word = strsep(&rest, list || reals ? "," : "");
        if (a->count == MAX_VALUES)
            parsed = MISUSE("%s has too many values", spelling_of(f.info));
        else if (f.own)
            parsed = parse_own(f, word, &a->numbers[a->count++]);
        else
            parsed = parse_option(args, f.info, word, &a->numbers[a->count++]);
    }
    free(copy);
    if (parsed && reals && (a->count < f.lowest || a->count > f.highest))
        return MISUSE("%s takes %s, not '%s'", spelling_of(f.info), f.info->values, text);
    return parsed;
}

/* A flag that is given again replaces its value, or adds to its list. */
static bool add_flag(arguments *args, flag f, const char *text, bool list) {
    argument *a = args->flags;
    while (a->info && a->info != f.info)
        a++;
    args->flag_count += !a->info;
    a->info = f.info;
    a->text = text;
    if (f.info->type != REPHASE_OPTION_ARRAY && f.info->type != REPHASE_OPTION_FLAG) {
        a->count = list ? a->count : 0;
        return parse_values(args, f, text, list, a);
    }
    a->count = 1;
    a->numbers[0] = -1;
    if (f.info->type == REPHASE_OPTION_FLAG)
        return f.own || set_option(args, f.info->name, "1");
    return *text || MISUSE("%s is empty", spelling_of(f.info));
}

/* Accepts librosa's spelling too: --n_fft, --hop_length. */
static flag find_flag(const char *word, size_t length) {
    char name[40];
    if (length == 2 && strchr("ohq", word[1]))
        return flag_named(word[1] == 'o' ? "output" : word[1] == 'h' ? "help" : "quiet");
    if (length < 2 || word[1] != '-')
        return (flag){0};
    snprintf(name, sizeof name, "%.*s", (int)length - 2, word + 2);
    for (char *c = strchr(name, '-'); c; c = strchr(c, '-'))
        *c = '_';
    return flag_named(name);
}

bool arguments_parse(arguments *args, const char *accepted, const char *lists, int argc,
                     char **argv) {
    *args = (arguments){.flags = need(calloc(argc + 1, sizeof(argument))),
                        .inputs = need(calloc(argc + 1, sizeof(char *)))};
    TRY(succeeded(rephase_settings_create(&args->settings)));
    bool only_inputs = false;
    for (int i = 0; i < argc; i++) {
        const char *word = argv[i];
        if (only_inputs || word[0] != '-' || !word[1]) {
            args->inputs[args->input_count++] = argv[i];
            continue;
        }
        only_inputs = strcmp(word, "--") == 0;
        if (only_inputs)
            continue;
        const size_t length = strcspn(word, "=");
        const flag f = find_flag(word, length);
        if (!f.info || !is_selected(f.info, accepted))
            return MISUSE("%s %.*s", f.info ? "this command does not take" : "unknown option",
                          (int)length, word);
        const char *value = word[length] ? word + length + 1 : NULL;
        if (f.info->type == REPHASE_OPTION_FLAG && value)
            return MISUSE("%s takes no value", spelling_of(f.info));
        if (f.info->type != REPHASE_OPTION_FLAG && !value) {
            if (++i == argc)
                return MISUSE("%s needs a value", spelling_of(f.info));
            value = argv[i];
        }
        TRY(add_flag(args, f, value ? value : "", is_selected(f.info, lists)));
    }
    return true;
}

void arguments_free(arguments *args) {
    rephase_settings_destroy(args->settings);
    free(args->flags);
    free(args->inputs);
}

static bool load_array(arguments *args, const rephase_option_info *info, const char *path) {
    matrix m = {0};
    const bool loaded = (is_selected(info, "stats") ? statistics_open : matrix_open)(path, &m) &&
                        (succeeded(rephase_settings_set_numbers(args->settings, info->name,
                                                                m.values, m.rows, m.columns)) ||
                         FAIL_IN(path));
    free(m.values);
    return loaded;
}

bool arguments_load_arrays(arguments *args) {
    for (const argument *a = args->flags; a < args->flags + args->flag_count; a++)
        if (a->info->array_axes && file_in(a))
            TRY(load_array(args, a->info, file_in(a)));
    return true;
}

bool refuse_options(const arguments *args, const char *reason, const char *selection) {
    for (const argument *a = args->flags; a < args->flags + args->flag_count; a++)
        if (is_selected(a->info, selection))
            return MISUSE("%s %s", spelling_of(a->info), reason);
    return true;
}

rephase_options solver_options(const arguments *args) {
    rephase_options options = *args->settings->options;
    options.log = say_warning;
    return options;
}
