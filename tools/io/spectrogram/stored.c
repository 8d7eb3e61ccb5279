#include "stored.h"

/* Choices that version 1 lacks. */
#define VERSION_2_WORDS "povey|valid|center-fill|reflect-trim|kaldi"

int newest_format_version(void) {
    const rephase_option_info *option;
    int newest = 0;
    for (int i = 0; (option = rephase_option_at(i)); i++)
        newest = MAX(newest, option->format_version);
    return newest;
}

bool check_format_version(double version) {
    return (version >= 1 && version <= newest_format_version() && version == floor(version)) ||
           FAIL("has format version %g, and this rephase reads up to version %d: upgrade rephase",
                version, newest_format_version());
}

static bool read_member(archive *z, const rephase_option_info *option, rephase_settings *s) {
    char text[64];
    matrix m = {0};
    array a;
    bool read = archive_read(z, option->name, &a);
    if (option->type == REPHASE_OPTION_ARRAY || option->type == REPHASE_OPTION_REALS ||
        (option->array_axes && a.rank > 0))
        read =
            read && matrix_from(&a, &m) &&
            succeeded(rephase_settings_set_numbers(s, option->name, m.values, m.rows, m.columns));
    else
        read = read && array_scalar_text(&a, text, sizeof text) &&
               succeeded(rephase_settings_set(s, option->name, text));
    free(m.values);
    array_free(&a);
    return read || FAIL("its stored %s: %s", option->name, error_text());
}

bool stored_read(archive *z, rephase_settings **settings) {
    *settings = NULL;
    if (!z || !archive_has(z, VERSION_MEMBER) || !archive_has(z, MAIN_MEMBER))
        return true;
    matrix m = {0};
    const double version = archive_matrix(z, VERSION_MEMBER, &m) ? m.values[0] : 0;
    free(m.values);
    TRY(check_format_version(version));
    TRY(succeeded(rephase_settings_create(settings)));
    const rephase_option_info *option;
    for (int i = 0; (option = rephase_option_at(i)); i++)
        if (option->format_version && option->format_version <= version &&
            archive_has(z, option->name))
            TRY(read_member(z, option, *settings));
    return true;
}

static void write_integer(member *m, const char *name, int64_t value) {
    memcpy(need(member_create(m, name, "i8", sizeof value, 0, NULL)), &value, sizeof value);
}

static void write_word(member *m, const char *name, const char *word) {
    char type[16];
    snprintf(type, sizeof type, "U%d", (int)strlen(word));
    uint32_t *letters = need(member_create(m, name, type, 4 * (int)strlen(word), 0, NULL));
    for (int i = 0; word[i]; i++)
        letters[i] = (uint32_t)word[i];
}

static void write_reals(member *m, const rephase_option_info *option, char *text) {
    int64_t count = 1;
    for (const char *c = text; *c; c++)
        count += *c == ',';
    double *out = need(member_create(m, option->name, "f8", sizeof *out,
                                     option->type == REPHASE_OPTION_REALS, &count));
    while (text)
        *out++ = strtod(strsep(&text, ","), NULL);
}

/* In the precision that the library uses: double for a window, float for a matrix. */
static void write_array(member *m, const rephase_option_info *option,
                        const rephase_option_value *v) {
    const int64_t shape[] = {v->rows, v->columns};
    if (option->array_axes == 1) {
        memcpy(need(member_create(m, option->name, "f8", sizeof(double), 1, shape + 1)), v->array,
               v->columns * sizeof(double));
        return;
    }
    float *out = need(member_create(m, option->name, "f4", sizeof *out, 2, shape));
    for (int64_t i = 0; i < shape[0] * shape[1]; i++)
        out[i] = (float)v->array[i];
}

int stored_write(const rephase_settings *settings, bool secret, member *members) {
    const rephase_option_info *option;
    int version = 1;
    int count = 1;
    for (int i = 0; (option = rephase_option_at(i)); i++) {
        rephase_option_value v = {.size = sizeof v};
        rephase_settings_get(settings, option->name, &v);
        if (!option->format_version || (!v.array && !*v.text) ||
            (secret && find_word("window|synthesis_window", option->name) >= 0))
            continue;
        member *m = &members[count++];
        version =
            MAX(version, find_word(VERSION_2_WORDS, v.text) >= 0 ? 2 : option->format_version);
        if (v.array)
            write_array(m, option, &v);
        else if (option->type == REPHASE_OPTION_CHOICE)
            write_word(m, option->name, v.text);
        else if (option->type == REPHASE_OPTION_REAL || option->type == REPHASE_OPTION_REALS)
            write_reals(m, option, v.text);
        else
            write_integer(m, option->name, strtoll(v.text, NULL, 10));
    }
    write_integer(members, VERSION_MEMBER, version);
    return count;
}
