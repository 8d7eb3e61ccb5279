/* The public functions that create, set, read and compare settings. option_values.h does the work
 * on each field, and resolve.c has rephase_settings_resolve. */
#include "settings.h"

#include "option_values.h"

/* The most numbers in an option's array. */
enum { MAX_NUMBERS = 1 << 26 };

rephase_status rephase_settings_create(rephase_settings **settings) {
    RP_REQUIRE(settings, "the place for the settings is NULL");
    rp_settings *s = rp_alloc(1, sizeof *s);
    *settings = NULL;
    if (!s)
        return RP_NO_MEMORY();
    rp_fields *f = &s->fields;
    *f = rp_default_fields();
    f->shown.geometry = &f->geometry;
    f->shown.encoding = &f->encoding;
    f->shown.options = &f->options;
    f->shown.stream_options = &f->stream;
    s->given = rp_alloc(rp_option_count, sizeof *s->given);
    s->arrays = rp_alloc(rp_option_count, sizeof *s->arrays);
    if (!s->given || !s->arrays) {
        rephase_settings_destroy(&f->shown);
        return RP_NO_MEMORY();
    }
    *settings = &f->shown;
    return REPHASE_OK;
}

static void clear(rp_array *array) {
    rp_free(array->values);
    rp_free(array->floats);
    *array = (rp_array){0};
}

void rephase_settings_destroy(rephase_settings *settings) {
    rp_settings *s = (rp_settings *)settings;
    if (!s)
        return;
    for (int i = 0; s->arrays && i < rp_option_count; i++)
        clear(&s->arrays[i]);
    rp_free(s->arrays);
    rp_free(s->given);
    rp_free(s);
}

rephase_status rp_array_set(rp_array *array, const double *values, int rows, int columns) {
    double *copy = rp_alloc((size_t)rows * columns, sizeof *copy);
    if (!copy)
        return RP_NO_MEMORY();
    if (values)
        memcpy(copy, values, sizeof *copy * rows * columns);
    clear(array);
    *array = (rp_array){.rows = rows, .columns = columns, .values = copy};
    return REPHASE_OK;
}

/* Records that an option has just been set, and applies what that implies for other fields. */
static void mark(rp_settings *s, const rp_option *o) {
    s->given[o - rp_options] = true;
    /* The field `quality` alone cannot tell the default from a request for "default". */
    if (strcmp(o->info.name, "quality") == 0)
        s->fields.options.quality_given = true;
    if (strcmp(o->info.name, "device") == 0 && !s->given[rp_option_index("backend")])
        s->fields.options.backend = REPHASE_BACKEND_OPENCL;
    /* In resolved settings, the structs may point at an array that has just been freed. Only
     * resolving sets those pointers, so clear them all. */
    if (o->info.array_axes) {
        rephase_geometry *g = &s->fields.geometry;
        rephase_encoding *e = &s->fields.encoding;
        g->window_samples = g->synthesis_samples = NULL;
        e->filterbank = e->mean = e->deviation = NULL;
    }
}

rephase_status rephase_settings_set(rephase_settings *settings, const char *name,
                                    const char *text) {
    rp_settings *s = (rp_settings *)settings;
    RP_REQUIRE(s && text, "the settings or the text is NULL");
    const rp_option *o = rp_find_option(name);
    if (!o)
        return REPHASE_ERROR_ARGUMENT;
    RP_TRY(rp_parse_option(o, text, &s->fields));
    clear(&s->arrays[o - rp_options]); /* a window's name replaces its samples */
    mark(s, o);
    return REPHASE_OK;
}

/* Checks the shape of an option's array, and copies it. An option with one axis takes a single row
 * or a single column, and keeps either as a row. */
static rephase_status set_array(rp_settings *s, const rp_option *o, const double *numbers, int rows,
                                int columns) {
    const int64_t count = (int64_t)rows * columns;
    const bool flat = o->info.array_axes == 1;
    if (count > MAX_NUMBERS)
        return RP_FAIL(REPHASE_ERROR_LIMIT, "`%s` is past the limit of %d numbers", o->info.name,
                       MAX_NUMBERS);
    if (count == 0 || (flat && rows > 1 && columns > 1))
        return RP_FAIL(REPHASE_ERROR_DATA, "`%s` is %d by %d, and needs numbers on %s",
                       o->info.name, rows, columns, flat ? "one axis" : "two axes");
    rp_array *array = &s->arrays[o - rp_options];
    if (flat)
        return rp_array_set(array, numbers, 1, (int)count);
    return rp_array_set(array, numbers, rows, columns);
}

rephase_status rephase_settings_set_numbers(rephase_settings *settings, const char *name,
                                            const double *numbers, int rows, int columns) {
    rp_settings *s = (rp_settings *)settings;
    RP_REQUIRE(s && numbers && rows >= 0 && columns >= 0,
               "the settings or the numbers are NULL, or a size is negative");
    const rp_option *o = rp_find_option(name);
    if (!o)
        return REPHASE_ERROR_ARGUMENT;
    if (o->info.array_axes)
        RP_TRY(set_array(s, o, numbers, rows, columns));
    else
        RP_TRY(rp_set_reals(o, numbers, (int64_t)rows * columns, &s->fields));
    mark(s, o);
    return REPHASE_OK;
}

rephase_status rp_settings_overlay(const rp_settings *from, rp_settings *to) {
    for (int i = 0; i < rp_option_count; i++) {
        const rp_array *array = &from->arrays[i];
        if (!from->given[i])
            continue;
        rp_copy_option(&rp_options[i], &from->fields, &to->fields);
        clear(&to->arrays[i]);
        if (array->values)
            RP_TRY(rp_array_set(&to->arrays[i], array->values, array->rows, array->columns));
        mark(to, &rp_options[i]);
    }
    return REPHASE_OK;
}

/* Whether rephase_settings_get gives the option's text. */
static bool is_shown(const rp_settings *s, const rp_option *o) {
    const rephase_encoding *e = &s->fields.encoding;
    if ((o->rules & RP_MEL_ONLY) && !s->fields.mel && !e->n_mels)
        return false;
    if ((o->rules & RP_RANGE_ONLY) && e->range[0] == e->range[1])
        return false;
    const rp_fields defaults = rp_default_fields();
    if ((o->rules & RP_ALWAYS) || !rp_same_option(o, &s->fields, &defaults))
        return true;
    /* It is at its default. If files store it, it is left out even though it was given, since it
     * could raise a file's format version for nothing. */
    const bool is_stored = o->info.format_version != 0;
    return s->given[o - rp_options] && !is_stored;
}

rephase_status rephase_settings_get(const rephase_settings *settings, const char *name,
                                    rephase_option_value *value) {
    const rp_settings *s = (const rp_settings *)settings;
    RP_REQUIRE(s && value && value->size > sizeof(size_t),
               "the settings are NULL, or the rephase_option_value has no size");
    const rp_option *o = rp_find_option(name);
    if (!o)
        return REPHASE_ERROR_ARGUMENT;
    const rp_array *array = &s->arrays[o - rp_options];
    rephase_option_value own = {.array = array->values,
                                .rows = array->rows,
                                .columns = array->columns,
                                .given = s->given[o - rp_options]};
    if (!own.array && is_shown(s, o))
        rp_print_option(o, &s->fields, own.text, sizeof own.text);
    rp_struct_write(value, value->size, &own, sizeof own);
    return REPHASE_OK;
}

static bool same_array(const rp_array *a, const rp_array *b) {
    return a->rows == b->rows && a->columns == b->columns &&
           (!a->values || memcmp((const void *)a->values, (const void *)b->values,
                                 sizeof(double) * a->rows * a->columns) == 0);
}

/* Whether a solver depends on the option's field. It depends on those in the geometry, the encoding
 * and the solver's options, except that the sample rate only places mel bands. */
static bool affects_solver(const rp_option *o, bool has_mel_bands) {
    const size_t offset = o->field.offset;
    if (offset == offsetof(rp_fields, encoding.sample_rate))
        return has_mel_bands;
    return offset >= offsetof(rp_fields, geometry) && offset < offsetof(rp_fields, stream);
}

int rephase_settings_share_solver(const rephase_settings *a, const rephase_settings *b) {
    if (!a || !b)
        return false;
    const rp_settings *first = (const rp_settings *)a;
    const rp_settings *second = (const rp_settings *)b;
    for (int i = 0; i < rp_option_count; i++) {
        const rp_option *o = &rp_options[i];
        if (!same_array(&first->arrays[i], &second->arrays[i]))
            return false;
        if (affects_solver(o, a->encoding->n_mels != 0) &&
            !rp_same_option(o, &first->fields, &second->fields))
            return false;
    }
    return true;
}
