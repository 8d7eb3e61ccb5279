#include "option_text.h"

#include "stored.h"

static rephase_option_value value_of(const rephase_settings *settings, const char *name) {
    rephase_option_value value = {.size = sizeof value};
    rephase_settings_get(settings, name, &value);
    return value;
}

bool was_set(const rephase_settings *settings, const char *name) {
    return settings && value_of(settings, name).given;
}

bool is_set_to(const rephase_settings *settings, const char *name, const char *word) {
    return was_set(settings, name) && strcmp(value_of(settings, name).text, word) == 0;
}

const char *short_text_of(const rephase_settings *settings, const char *name) {
    static _Thread_local char text[LINE];
    rephase_option_value value = value_of(settings, name);
    *text = 0;
    for (char *rest = value.text, *end; rest;) {
        const char *word = strsep(&rest, ",");
        const double number = strtod(word, &end);
        if (*end || end == word)
            append_text(text, "%s", word);
        else
            append_text(text, "%.12g%s", number, rest ? "," : "");
    }
    return text;
}

static bool set_array(rephase_settings *settings, const char *name, char *text) {
    const long rows = strtol(strsep(&text, ","), NULL, 10);
    const long columns = text ? strtol(strsep(&text, ":"), NULL, 10) : 0;
    if (!text || rows < 1 || columns < 1 || (double)rows * (double)columns > (double)strlen(text))
        return FAIL("it is no array");
    double *numbers = allocate(rows * columns, sizeof *numbers);
    for (long i = 0; numbers && i < rows * columns; i++)
        numbers[i] = text ? strtod(strsep(&text, ","), NULL) : NAN;
    const bool set = numbers && succeeded(rephase_settings_set_numbers(settings, name, numbers,
                                                                       (int)rows, (int)columns));
    free(numbers);
    return set;
}

static bool set_one(rephase_settings *settings, const char *name, char *text) {
    const rephase_option_info *option;
    if (strcmp(name, VERSION_MEMBER) == 0)
        return check_format_version(strtod(text, NULL));
    for (int i = 0; (option = rephase_option_at(i)); i++)
        if (strcmp(name, option->name) == 0 &&
            (option->format_version || find_word("preset|mel", name) >= 0))
            return (option->array_axes && strchr(text, ':')
                        ? set_array(settings, name, text)
                        : succeeded(rephase_settings_set(settings, name, text))) ||
                   FAIL("its stored %s: %s", name, error_text());
    return true;
}

bool set_options(const char *text, rephase_settings **settings) {
    TRY(*settings || succeeded(rephase_settings_create(settings)));
    char *copy = format_text("%s", text);
    bool set = true;
    for (char *rest = copy; set && rest;) {
        char *value = strsep(&rest, " ");
        const char *name = strsep(&value, "=");
        set = !value || set_one(*settings, name, value);
    }
    free(copy);
    return set;
}

char *stored_options_text(const rephase_settings *settings) {
    const rephase_option_info *option;
    char *text;
    size_t size;
    FILE *out = need(open_memstream(&text, &size));
    fprintf(out, VERSION_MEMBER "=%d", newest_format_version());
    for (int i = 0; (option = rephase_option_at(i)); i++) {
        const rephase_option_value v = value_of(settings, option->name);
        if (option->format_version && v.array)
            fprintf(out, " %s=%d,%d", option->name, v.rows, v.columns);
        else if (option->format_version && *v.text)
            fprintf(out, " %s=%s", option->name, v.text);
        for (int k = 0; option->format_version && v.array && k < v.rows * v.columns; k++)
            fprintf(out, "%c%.17g", k ? ',' : ':', v.array[k]);
    }
    fclose(out);
    return need(text);
}
