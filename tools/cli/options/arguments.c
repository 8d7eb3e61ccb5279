/* Accepts "--name value", "--name=value", and -o, -h and -q. A lone "-" is an input, and so is
 * every word after "--". */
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
    if (a->count == 0 || a->numbers[0] != NOT_A_NUMBER)
        return NULL;
    return a->info->type == REPHASE_OPTION_ARRAY || takes_file(a->info) ? a->text : NULL;
}

/* Sets one of the library's options. Whatever it refuses here is wrong usage. */
static bool set_option(arguments *args, const char *name, const char *text) {
    if (!succeeded(rephase_settings_set(args->settings, name, text)))
        return MISUSE("%s", error_text());
    return true;
}

/* Parses one choice or number of a flag from flags.def. */
static bool parse_own_value(flag f, const char *text, double *number) {
    const char *name = spelling_of(f.info);
    if (f.info->type == REPHASE_OPTION_CHOICE) {
        *number = find_word(f.info->values, text);
        if (*number < 0)
            return MISUSE("%s must be one of %s, not '%s'", name, f.info->values, text);
        return true;
    }
    const bool whole = f.info->type == REPHASE_OPTION_INTEGER;
    char *end;
    *number = strtod(text, &end);
    if (end == text || *end || !isfinite(*number) || (whole && *number != floor(*number)))
        return MISUSE("%s needs a %snumber, not '%s'", name, whole ? "whole " : "", text);
    /* The limits of REALS are on how many there are, which parse_values checks. */
    if (f.info->type != REPHASE_OPTION_REALS && (*number < f.lowest || *number > f.highest))
        return MISUSE("%s %s is past its limits of %.10g to %.10g", name, text, f.lowest,
                      f.highest);
    return true;
}

/* Sets one value of a library's option in the settings, and gives it as a number too. */
static bool parse_library_value(arguments *args, const rephase_option_info *info, const char *text,
                                double *number) {
    *number = NOT_A_NUMBER;
    const bool is_path = takes_file(info) && strpbrk(text, "./");
    if (is_path && info->array_axes)
        return true; /* arguments_load_arrays sets it */
    if (is_path)     /* --init FILE: the command hands that phase over with each item */
        return set_option(args, info->name, "input");
    if (!set_option(args, info->name, text))
        return MISUSE("%s%s", error_text(), takes_file(info) ? "; or name a .npy file" : "");

    /* The library takes a choice in several spellings, and gives it back in the listed one. */
    rephase_option_value value = {.size = sizeof value};
    rephase_settings_get(args->settings, info->name, &value);
    if (info->type == REPHASE_OPTION_CHOICE)
        *number = find_word(info->values, value.text);
    else if (strcmp(value.text, "all") != 0)
        *number = strtod(text, NULL);
    return true;
}

/* Adds the values in `text` to those that `a` has. Commas part them if the flag takes a list, or is
 * one of the command's own REALS. Any other text is one value, commas and all. */
static bool parse_values(arguments *args, flag f, const char *text, bool is_list, argument *a) {
    const bool own_reals = f.own && f.info->type == REPHASE_OPTION_REALS;
    const char *separators = is_list || own_reals ? "," : "";
    char *copy = format_text("%s", text);
    char *rest = copy;
    bool parsed = true;
    while (parsed && rest) {
        const char *word = strsep(&rest, separators);
        if (a->count == MAX_VALUES)
            parsed = MISUSE("%s has too many values", spelling_of(f.info));
        else if (f.own)
            parsed = parse_own_value(f, word, &a->numbers[a->count++]);
        else
            parsed = parse_library_value(args, f.info, word, &a->numbers[a->count++]);
    }
    free(copy);
    if (parsed && own_reals && (a->count < f.lowest || a->count > f.highest))
        return MISUSE("%s takes %s, not '%s'", spelling_of(f.info), f.info->values, text);
    return parsed;
}

/* The flag's entry in args->flags, which is added if the flag has not been given before. */
static argument *entry_for(arguments *args, const rephase_option_info *info) {
    for (int i = 0; i < args->flag_count; i++)
        if (args->flags[i].info == info)
            return &args->flags[i];
    argument *added = &args->flags[args->flag_count++];
    added->info = info;
    return added;
}

/* Records a flag with its value, which is "" for a switch. A flag that is given again replaces its
 * value, or adds to it if it takes a list. */
static bool add_flag(arguments *args, flag f, const char *text, bool is_list) {
    argument *a = entry_for(args, f.info);
    a->text = text;
    if (f.info->type != REPHASE_OPTION_ARRAY && f.info->type != REPHASE_OPTION_FLAG) {
        if (!is_list)
            a->count = 0;
        return parse_values(args, f, text, is_list, a);
    }
    a->count = 1;
    a->numbers[0] = NOT_A_NUMBER;
    if (f.info->type == REPHASE_OPTION_ARRAY && !*text)
        return MISUSE("%s is empty", spelling_of(f.info));
    if (f.info->type == REPHASE_OPTION_FLAG && !f.own)
        return set_option(args, f.info->name, "1");
    return true;
}

/* The flag that the first `length` characters of `word` spell; the first of them is a dash.
 * librosa's spellings are accepted too, such as --n_fft and --hop_length. */
static flag find_flag(const char *word, size_t length) {
    if (length == 2 && word[1] == 'o')
        return flag_named("output");
    if (length == 2 && word[1] == 'h')
        return flag_named("help");
    if (length == 2 && word[1] == 'q')
        return flag_named("quiet");
    if (length < 2 || word[1] != '-')
        return (flag){0};
    char name[40];
    snprintf(name, sizeof name, "%.*s", (int)length - 2, word + 2);
    for (char *c = name; *c; c++)
        if (*c == '-')
            *c = '_';
    return flag_named(name);
}

/* Parses the flag in `word`. If it needs a value and has none after "=", it takes `next_word`,
 * which is NULL at the line's end, and sets `*took_next`. */
static bool parse_flag(arguments *args, const char *accepted, const char *lists, const char *word,
                       const char *next_word, bool *took_next) {
    const size_t length = strcspn(word, "=");
    const flag f = find_flag(word, length);
    if (!f.info)
        return MISUSE("unknown option %.*s", (int)length, word);
    if (!is_selected(f.info, accepted))
        return MISUSE("this command does not take %.*s", (int)length, word);
    const bool is_switch = f.info->type == REPHASE_OPTION_FLAG;
    const char *value = "";
    if (word[length] == '=') {
        if (is_switch)
            return MISUSE("%s takes no value", spelling_of(f.info));
        value = word + length + 1;
    } else if (!is_switch) {
        if (!next_word)
            return MISUSE("%s needs a value", spelling_of(f.info));
        value = next_word;
        *took_next = true;
    }
    return add_flag(args, f, value, is_selected(f.info, lists));
}

bool arguments_parse(arguments *args, const char *accepted, const char *lists, int argc,
                     char **argv) {
    /* Each word adds at most one flag or one input. */
    *args = (arguments){.flags = need(calloc(argc + 1, sizeof(argument))),
                        .inputs = need(calloc(argc + 1, sizeof(char *)))};
    TRY(succeeded(rephase_settings_create(&args->settings)));
    bool only_inputs = false;
    for (int i = 0; i < argc; i++) {
        const char *word = argv[i];
        if (only_inputs || word[0] != '-' || strcmp(word, "-") == 0) {
            args->inputs[args->input_count++] = argv[i];
        } else if (strcmp(word, "--") == 0) {
            only_inputs = true;
        } else {
            const char *next_word = i + 1 < argc ? argv[i + 1] : NULL;
            bool took_next = false;
            TRY(parse_flag(args, accepted, lists, word, next_word, &took_next));
            if (took_next)
                i++;
        }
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
    bool loaded = is_selected(info, "stats") ? statistics_open(path, &m) : matrix_open(path, &m);
    if (loaded && !succeeded(rephase_settings_set_numbers(args->settings, info->name, m.values,
                                                          m.rows, m.columns)))
        loaded = FAIL_IN(path);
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
