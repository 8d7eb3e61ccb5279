/* All of this goes through the library's table of options, and knows few of them by name. */
#include "option_text.h"

#include "stored.h"

static rephase_option_value value_of(const rephase_settings *settings, const char *name) {
    rephase_option_value value = {.size = sizeof value};
    rephase_settings_get(settings, name, &value);
    return value;
}

/* The table's row for an option, or NULL. */
static const rephase_option_info *option_named(const char *name) {
    for (int i = 0; rephase_option_at(i); i++)
        if (strcmp(rephase_option_at(i)->name, name) == 0)
            return rephase_option_at(i);
    return NULL;
}

bool was_set(const rephase_settings *settings, const char *name) {
    return settings && value_of(settings, name).given;
}

bool is_set_to(const rephase_settings *settings, const char *name, const char *word) {
    return was_set(settings, name) && strcmp(value_of(settings, name).text, word) == 0;
}

const char *short_text_of(const rephase_settings *settings, const char *name) {
    static _Thread_local char text[MESSAGE_BYTES];
    rephase_option_value value = value_of(settings, name);
    *text = 0;
    char *rest = value.text;
    while (rest) {
        const char *word = strsep(&rest, ",");
        char *end;
        const double number = strtod(word, &end);
        const bool is_number = end != word && !*end;
        if (is_number)
            append_text(text, "%.12g%s", number, rest ? "," : "");
        else
            append_text(text, "%s", word);
    }
    return text;
}

static bool create_if_null(rephase_settings **settings) {
    return *settings || succeeded(rephase_settings_create(settings));
}

bool set_word(rephase_settings **settings, const char *name, const char *word) {
    TRY(create_if_null(settings));
    return succeeded(rephase_settings_set(*settings, name, word));
}

bool set_choice(rephase_settings **settings, const char *name, int choice) {
    const rephase_option_info *option = option_named(name);
    return set_word(settings, name, option ? nth_word(option->values, choice) : "");
}

bool set_reals(rephase_settings **settings, const char *name, const double *numbers, int count) {
    TRY(create_if_null(settings));
    return succeeded(rephase_settings_set_numbers(*settings, name, numbers, 1, count));
}

/* Sets an array from "ROWS,COLUMNS:A,B,...", and cuts up `text`. Missing numbers become NaN. */
static bool set_array(rephase_settings *settings, const char *name, char *text) {
    const long rows = strtol(strsep(&text, ","), NULL, 10);
    const long columns = text ? strtol(strsep(&text, ":"), NULL, 10) : 0;
    /* Each number takes a character at least, which bounds what a false shape can allocate. */
    if (!text || rows < 1 || columns < 1 || (double)rows * (double)columns > (double)strlen(text))
        return FAIL("it is no array");
    double *numbers = allocate(rows * columns, sizeof *numbers);
    TRY(numbers);
    for (long i = 0; i < rows * columns; i++)
        numbers[i] = text ? strtod(strsep(&text, ","), NULL) : NAN;
    const bool set =
        succeeded(rephase_settings_set_numbers(settings, name, numbers, (int)rows, (int)columns));
    free(numbers);
    return set;
}

/* One word of set_options. */
static bool set_from_text(rephase_settings *settings, const char *name, char *text) {
    if (strcmp(name, VERSION_MEMBER) == 0)
        return check_format_version(strtod(text, NULL));
    const rephase_option_info *option = option_named(name);
    if (!option || (!option->format_version && find_word("preset|mel", name) < 0))
        return true;
    const bool is_array = option->array_axes && strchr(text, ':');
    const bool set = is_array ? set_array(settings, name, text)
                              : succeeded(rephase_settings_set(settings, name, text));
    return set || FAIL("its stored %s: %s", name, error_text());
}

bool set_options(const char *text, rephase_settings **settings) {
    TRY(create_if_null(settings));
    char *copy = format_text("%s", text);
    char *rest = copy;
    bool set = true;
    while (set && rest) {
        char *value = strsep(&rest, " ");
        const char *name = strsep(&value, "=");
        if (value)
            set = set_from_text(*settings, name, value);
    }
    free(copy);
    return set;
}

long integer_in_text(const char *text, const char *name) {
    const size_t length = strlen(name);
    const char *word = text;
    while (word) {
        if (strncmp(word, name, length) == 0 && word[length] == '=')
            return strtol(word + length + 1, NULL, 10);
        const char *space = strchr(word, ' ');
        word = space ? space + 1 : NULL;
    }
    return 0;
}

static void print_option(FILE *out, const char *name, const rephase_option_value *value) {
    if (!value->array) {
        fprintf(out, " %s=%s", name, value->text);
        return;
    }
    fprintf(out, " %s=%d,%d", name, value->rows, value->columns);
    for (int i = 0; i < value->rows * value->columns; i++)
        fprintf(out, "%c%.17g", i ? ',' : ':', value->array[i]);
}

char *stored_options_text(const rephase_settings *settings, int lowest_version) {
    char *options;
    size_t size;
    FILE *out = need(open_memstream(&options, &size));
    int version = lowest_version;
    for (int i = 0; rephase_option_at(i); i++) {
        const rephase_option_info *option = rephase_option_at(i);
        const rephase_option_value value = value_of(settings, option->name);
        const int needed = format_version_for(option, &value);
        if (needed)
            print_option(out, option->name, &value);
        version = MAX(version, needed);
    }
    fclose(out);
    char *text = format_text(VERSION_MEMBER "=%d%s", version, (char *)need(options));
    free(options);
    return text;
}
