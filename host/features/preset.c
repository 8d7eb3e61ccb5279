/* A preset's options are kept as text, and are parsed like a user's each time it is applied. */
#include "preset.h"

#include "option_values.h"
#include "shape.h"

#include <assert.h>
#include <stdio.h>

/* Each preset's options, in the order of the choices of the option `preset`. */
#define PRESET(name, options) options,
static const char *const presets[] = {
#include "presets.def"
};

/* Notes that an option's value is only a default. Only these three can be. */
static void mark_loose(const char *name, rp_fields *fields) {
    if (strcmp(name, "n_fft") == 0)
        fields->loose.n_fft = true;
    else if (strcmp(name, "n_mels") == 0)
        fields->loose.n_mels = true;
    else if (strcmp(name, "mel") == 0)
        fields->loose.mel = true;
}

/* Sets either the options that are only for linear bins, unless they are given already, or all the
 * others. */
static rephase_status apply(const char *options, bool for_bins, rp_fields *fields, bool *given) {
    char name[32];
    char separator; /* =, ~ or ? */
    char text[64];
    int length;
    while (sscanf(options, " %31[^=~?]%c%63s%n", name, &separator, text, &length) == 3) {
        const rp_option *option = rp_find_option(name);
        if (!option)
            return REPHASE_ERROR_ARGUMENT;
        options += length;
        if ((separator == '?') != for_bins || (for_bins && given[option - rp_options]))
            continue;
        RP_TRY(rp_parse_option(option, text, fields));
        if (given)
            given[option - rp_options] = true;
        if (separator == '~')
            mark_loose(name, fields);
    }
    return REPHASE_OK;
}

rephase_status rp_apply_options(const char *options, rp_fields *fields, bool *given) {
    return apply(options, false, fields, given);
}

rephase_status rp_apply_preset(int preset, rp_fields *fields, bool *given) {
    assert(preset >= 0 && preset < rp_preset_count());
    return rp_apply_options(presets[preset], fields, given);
}

rephase_status rp_apply_preset_for_bins(int preset, rp_fields *fields, bool *given) {
    assert(preset >= 0 && preset < rp_preset_count() && given);
    return apply(presets[preset], true, fields, given);
}

int rp_preset_count(void) {
    return sizeof presets / sizeof *presets;
}

/* Refuses the caller's structs unless their _init functions have filled them. */
static rephase_status check_structs(const rephase_geometry *geometry,
                                    const rephase_encoding *encoding) {
    rp_fields unused = rp_default_fields();
    RP_TRY(rp_struct_read(&unused.geometry, sizeof unused.geometry, geometry, "rephase_geometry"));
    return rp_struct_read(&unused.encoding, sizeof unused.encoding, encoding, "rephase_encoding");
}

/* Whether a caller's older struct of `size` bytes can hold the encoding: it can if all the fields
 * past its end are at their defaults. */
static bool fits_in(const rephase_encoding *encoding, size_t size) {
    const rp_fields defaults = rp_default_fields();
    if (size >= sizeof *encoding)
        return true;
    return memcmp((const char *)encoding + size, (const char *)&defaults.encoding + size,
                  sizeof *encoding - size) == 0;
}

rephase_status rephase_preset(const char *name, rephase_geometry *geometry,
                              rephase_encoding *encoding) {
    RP_REQUIRE(name, "the `preset` is NULL");
    RP_TRY(check_structs(geometry, encoding));
    rp_fields fields = rp_default_fields();
    RP_TRY(rp_parse_option(rp_find_option("preset"), name, &fields));
    RP_TRY(rp_apply_preset(fields.preset, &fields, NULL));
    RP_REQUIRE(fits_in(&fields.encoding, encoding->size),
               "the `preset` %s needs a newer rephase_encoding than the caller's", name);
    /* The geometry has no field for `round_fft` or `overlap`, so turn them into sizes. */
    if (!fields.geometry.n_fft)
        fields.geometry.n_fft = (int)rp_n_fft_for_window(&fields);
    if (fields.overlap)
        fields.geometry.hop = fields.geometry.n_fft / fields.overlap;
    rp_struct_write(geometry, geometry->size, &fields.geometry, sizeof fields.geometry);
    rp_struct_write(encoding, encoding->size, &fields.encoding, sizeof fields.encoding);
    return REPHASE_OK;
}
