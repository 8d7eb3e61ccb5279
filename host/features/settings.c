#include "settings.h"

#include "option_values.h"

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
    *array = (rp_array){rows, columns, copy, NULL};
    return REPHASE_OK;
}

/* Notes that an option has just been set. */
static void mark(rp_settings *s, const rp_option *o) {
    s->given[o - rp_options] = true;
    if (strcmp(o->info.name, "quality") == 0)
        s->fields.options.quality_given = true;
    if (strcmp(o->info.name, "device") == 0 && !s->given[rp_place_of("backend")])
        s->fields.options.backend = REPHASE_BACKEND_OPENCL;
    if (o->info.array_axes) { /* they may point to the array before, until the next resolve */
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
    RP_TRY(o ? rp_parse_option(o, text, &s->fields) : REPHASE_ERROR_ARGUMENT);
    clear(&s->arrays[o - rp_options]);
    mark(s, o);
    return REPHASE_OK;
}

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
    return rp_array_set(&s->arrays[o - rp_options], numbers, flat ? 1 : rows,
                        flat ? (int)count : columns);
}

rephase_status rephase_settings_set_numbers(rephase_settings *settings, const char *name,
                                            const double *numbers, int rows, int columns) {
    rp_settings *s = (rp_settings *)settings;
    RP_REQUIRE(s && numbers && rows >= 0 && columns >= 0,
               "the settings or the numbers are NULL, or a size is negative");
    const rp_option *o = rp_find_option(name);
    if (!o)
        return REPHASE_ERROR_ARGUMENT;
    RP_TRY(o->info.array_axes ? set_array(s, o, numbers, rows, columns)
                              : rp_set_reals(o, numbers, (int64_t)rows * columns, &s->fields));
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

static bool is_shown(const rp_settings *s, const rp_option *o) {
    const rp_fields defaults = rp_default_fields();
    const rephase_encoding *e = &s->fields.encoding;
    if (((o->rules & RP_MEL_ONLY) && !s->fields.mel && !e->n_mels) ||
        ((o->rules & RP_RANGE_ONLY) && e->range[0] == e->range[1]))
        return false;
    return (o->rules & RP_ALWAYS) || !rp_same_option(o, &s->fields, &defaults) ||
           (s->given[o - rp_options] && !o->info.format_version);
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
    rephase_option_value v = {.array = array->values,
                              .rows = array->rows,
                              .columns = array->columns,
                              .given = s->given[o - rp_options]};
    if (!v.array && is_shown(s, o))
        rp_print_option(o, &s->fields, v.text, sizeof v.text);
    rp_struct_write(value, value->size, &v, sizeof v);
    return REPHASE_OK;
}

static bool same_array(const rp_array *a, const rp_array *b) {
    return a->rows == b->rows && a->columns == b->columns &&
           (!a->values || memcmp((const void *)a->values, (const void *)b->values,
                                 sizeof(double) * a->rows * a->columns) == 0);
}

int rephase_settings_share_solver(const rephase_settings *a, const rephase_settings *b) {
    const rp_settings *x = (const rp_settings *)a;
    const rp_settings *y = (const rp_settings *)b;
    bool same = a && b;
    for (int i = 0; same && i < rp_option_count; i++) {
        const size_t at = rp_options[i].field.offset;
        const bool matters =
            at >= offsetof(rp_fields, geometry) && at < offsetof(rp_fields, stream) &&
            (a->encoding->n_mels || at != offsetof(rp_fields, encoding.sample_rate));
        same = same_array(&x->arrays[i], &y->arrays[i]) &&
               (!matters || rp_same_option(&rp_options[i], &x->fields, &y->fields));
    }
    return same;
}
