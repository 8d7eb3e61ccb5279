/* The state behind rephase_settings. */
#ifndef RP_SETTINGS_H
#define RP_SETTINGS_H

#include "option_table.h"

typedef struct rp_array {
    int rows, columns;
    double *values; /* [rows][columns], or NULL */
    float *floats;  /* the same, once resolved, for a struct that takes floats */
} rp_array;

typedef struct rp_settings {
    rp_fields fields; /* starts with the caller's rephase_settings */
    bool *given;      /* [rp_option_count] */
    rp_array *arrays; /* [rp_option_count] */
    char doubt[RP_MESSAGE_SIZE];
} rp_settings;

/* An option's place in `given` and `arrays`. The name must be one of the table's. */
static inline int rp_place_of(const char *name) {
    return (int)(rp_find_option(name) - rp_options);
}

/* Replaces an array by a copy of `values`, or for NULL by zeros. */
rephase_status rp_array_set(rp_array *array, const double *values, int rows, int columns);

/* Sets in `to` each option that was set in `from`. */
rephase_status rp_settings_overlay(const rp_settings *from, rp_settings *to);

#endif
