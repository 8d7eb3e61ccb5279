#include "preset.h"

#include "option_values.h"

#include <stdio.h>

#define PRESET(name, options) options,
static const char *const presets[] = {
#include "presets.def"
};

rephase_status rp_apply_preset(int preset, rp_fields *fields, bool *given) {
    char name[32];
    char text[32];
    int length;
    for (const char *at = presets[preset]; sscanf(at, " %31[^=]=%31s%n", name, text, &length) == 2;
         at += length) {
        const rp_option *option = rp_find_option(name);
        RP_TRY(option ? rp_parse_option(option, text, fields) : REPHASE_ERROR_ARGUMENT);
        if (given)
            given[option - rp_options] = true;
    }
    return REPHASE_OK;
}

rephase_status rephase_preset(const char *name, rephase_geometry *geometry,
                              rephase_encoding *encoding) {
    rp_fields f = rp_default_fields();
    RP_REQUIRE(name, "the `preset` is NULL");
    RP_TRY(rp_struct_read(&f.geometry, sizeof f.geometry, geometry, "rephase_geometry"));
    RP_TRY(rp_struct_read(&f.encoding, sizeof f.encoding, encoding, "rephase_encoding"));
    f = rp_default_fields(); /* both are well formed, and nothing of them is kept */
    RP_TRY(rp_parse_option(rp_find_option("preset"), name, &f));
    RP_TRY(rp_apply_preset(f.preset, &f, NULL));
    rp_struct_write(geometry, geometry->size, &f.geometry, sizeof f.geometry);
    rp_struct_write(encoding, encoding->size, &f.encoding, sizeof f.encoding);
    return REPHASE_OK;
}
