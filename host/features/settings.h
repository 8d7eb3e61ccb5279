/* The state behind the public rephase_settings: the options' fields (option_table.h), the arrays of
 * those that take one, and a record of which were given. That record lets resolve.h lay one set of
 * options over another. */
#ifndef RP_SETTINGS_H
#define RP_SETTINGS_H

#include "option_table.h"

#include <assert.h>

/* An option's array, which owns its memory. It is all zeros if the option has none. */
typedef struct rp_array {
    int rows, columns; /* an array of one axis has one row */
    double *values;    /* [rows][columns] */
    float *floats;     /* a resolved `filterbank` or `stats` as the encoding takes it; or NULL */
} rp_array;

/* The caller's rephase_settings is the start of this, so a pointer to one is cast to the other. It
 * holds pointers into itself, so it must not be copied or moved. */
typedef struct rp_settings {
    rp_fields fields;
    bool *given;                 /* [rp_option_count]: whether each option has been set */
    rp_array *arrays;            /* [rp_option_count] */
    char doubt[RP_MESSAGE_SIZE]; /* the text behind rephase_settings.doubt, or "" */
} rp_settings;

static_assert(offsetof(rp_settings, fields.shown) == 0, "rephase_settings must come first");

/* An option's index in rp_options, and so in `given` and `arrays`. The name must be in the
 * table. */
static inline int rp_option_index(const char *name) {
    const rp_option *option = rp_find_option(name);
    assert(option);
    return (int)(option - rp_options);
}

/* Replaces an array by a copy of `values` [rows][columns], or by zeros if that is NULL. If memory
 * runs out, the array stays as it was. */
rephase_status rp_array_set(rp_array *array, const double *values, int rows, int columns);

/* Copies each option that was given in `from`, with its array, to `to`, and marks it as given
 * there. If memory runs out, only some have been copied. */
rephase_status rp_settings_overlay(const rp_settings *from, rp_settings *to);

#endif
