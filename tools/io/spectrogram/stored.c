/* Reading and writing both walk the library's table of options, whose `format_version` says which
 * are stored. A new option thus needs no change here, but a new word of an old option does. */
#include "stored.h"

#include <assert.h>

/* The words that each version added to options of earlier ones. */
#define VERSION_2_WORDS "povey|valid|center-fill|reflect-trim|kaldi"
#define VERSION_3_WORDS "log1p|dc-replaced"

static int newest_format_version(void) {
    int newest = 0;
    for (int i = 0; rephase_option_at(i); i++)
        newest = MAX(newest, rephase_option_at(i)->format_version);
    return newest;
}

bool check_format_version(double version) {
    return (version >= 1 && version <= newest_format_version() && version == floor(version)) ||
           FAIL("has format version %g, and this rephase reads up to version %d: upgrade rephase",
                version, newest_format_version());
}

int format_version_for(const rephase_option_info *option, const rephase_option_value *value) {
    if (!option->format_version || (!value->array && !*value->text))
        return 0;
    if (find_word(VERSION_3_WORDS, value->text) >= 0)
        return MAX(option->format_version, 3);
    if (find_word(VERSION_2_WORDS, value->text) >= 0)
        return MAX(option->format_version, 2);
    return option->format_version;
}

static bool set_from_array(const array *a, const char *name, rephase_settings *settings) {
    matrix m = {0};
    const bool set =
        matrix_from(a, &m) &&
        succeeded(rephase_settings_set_numbers(settings, name, m.values, m.rows, m.columns));
    free(m.values);
    return set;
}

static bool set_from_scalar(const array *a, const char *name, rephase_settings *settings) {
    char text[64];
    TRY(array_scalar_text(a, text, sizeof text));
    return succeeded(rephase_settings_set(settings, name, text));
}

static bool read_member(archive *z, const rephase_option_info *option, rephase_settings *settings) {
    array a;
    bool read = archive_read(z, option->name, &a);
    if (read) {
        /* `window` is stored either as its name or as its samples. */
        const bool is_array = option->type == REPHASE_OPTION_ARRAY ||
                              option->type == REPHASE_OPTION_REALS ||
                              (option->array_axes && a.rank > 0);
        read = is_array ? set_from_array(&a, option->name, settings)
                        : set_from_scalar(&a, option->name, settings);
    }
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
    for (int i = 0; rephase_option_at(i); i++) {
        const rephase_option_info *option = rephase_option_at(i);
        if (option->format_version && option->format_version <= version &&
            archive_has(z, option->name))
            TRY(read_member(z, option, *settings));
    }
    return true;
}

static void write_integer(npz_member *m, const char *name, int64_t value) {
    memcpy(need(npz_member_create(m, name, "i8", sizeof value, 0, NULL)), &value, sizeof value);
}

/* As a NumPy string, which has four bytes for each letter. */
static void write_word(npz_member *m, const char *name, const char *word) {
    const int length = (int)strlen(word);
    char type[16];
    snprintf(type, sizeof type, "U%d", length);
    uint32_t *letters = need(npz_member_create(m, name, type, 4 * length, 0, NULL));
    for (int i = 0; i < length; i++)
        letters[i] = (uint32_t)word[i];
}

/* From "A,B,...", which it cuts up. An option of one real becomes a scalar. */
static void write_reals(npz_member *m, const rephase_option_info *option, char *text) {
    int64_t count = 1;
    for (const char *letter = text; *letter; letter++)
        if (*letter == ',')
            count++;
    const int rank = option->type == REPHASE_OPTION_REALS ? 1 : 0;
    double *out = need(npz_member_create(m, option->name, "f8", sizeof *out, rank, &count));
    for (int64_t i = 0; text; i++)
        out[i] = strtod(strsep(&text, ","), NULL);
}

/* In the precision that the library uses: double for a window, float for a matrix. */
static void write_array(npz_member *m, const rephase_option_info *option,
                        const rephase_option_value *value) {
    const int64_t shape[] = {value->rows, value->columns};
    if (option->array_axes == 1) {
        double *out = need(npz_member_create(m, option->name, "f8", sizeof *out, 1, shape + 1));
        memcpy(out, value->array, value->columns * sizeof *out);
        return;
    }
    float *out = need(npz_member_create(m, option->name, "f4", sizeof *out, 2, shape));
    for (int64_t i = 0; i < shape[0] * shape[1]; i++)
        out[i] = (float)value->array[i];
}

static void write_member(npz_member *m, const rephase_option_info *option,
                         rephase_option_value *value) {
    if (value->array)
        write_array(m, option, value);
    else if (option->type == REPHASE_OPTION_CHOICE)
        write_word(m, option->name, value->text);
    else if (option->type == REPHASE_OPTION_REAL || option->type == REPHASE_OPTION_REALS)
        write_reals(m, option, value->text);
    else
        write_integer(m, option->name, strtoll(value->text, NULL, 10));
}

int stored_write(const rephase_settings *settings, bool secret, npz_member *members) {
    int version = 1;
    int count = 1; /* the version comes first, but is known last */
    for (int i = 0; rephase_option_at(i); i++) {
        const rephase_option_info *option = rephase_option_at(i);
        rephase_option_value value = {.size = sizeof value};
        rephase_settings_get(settings, option->name, &value);
        const int needed = format_version_for(option, &value);
        if (!needed || (secret && find_word("window|synthesis_window", option->name) >= 0))
            continue;
        assert(count < MAX_STORED);
        write_member(&members[count], option, &value);
        count++;
        version = MAX(version, needed);
    }
    write_integer(&members[0], VERSION_MEMBER, version);
    return count;
}
