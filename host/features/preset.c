#include "preset.h"

#include "option_values.h"
#include "shape.h"

#include <stdio.h>

#define PRESET(name, options) options,
static const char *const presets[] = {
#include "presets.def"
};

rephase_status rp_apply_options(const char *options, rp_fields *fields, bool *given) {
    char name[32];
    char text[64];
    char sign;
    for (int length; sscanf(options, " %31[^=~]%c%63s%n", name, &sign, text, &length) == 3;
         options += length) {
        const rp_option *option = rp_find_option(name);
        RP_TRY(option ? rp_parse_option(option, text, fields) : REPHASE_ERROR_ARGUMENT);
        if (given)
            given[option - rp_options] = true;
        fields->loose.n_fft |= sign == '~' && strcmp(name, "n_fft") == 0;
        fields->loose.n_mels |= sign == '~' && strcmp(name, "n_mels") == 0;
        fields->loose.mel |= sign == '~' && strcmp(name, "mel") == 0;
    }
    return REPHASE_OK;
}

rephase_status rp_apply_preset(int preset, rp_fields *fields, bool *given) {
    return rp_apply_options(presets[preset], fields, given);
}

int rp_preset_count(void) {
    return sizeof presets / sizeof *presets;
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
    const rp_fields usual = rp_default_fields();
    const size_t known = RP_MIN(encoding->size, sizeof f.encoding);
    RP_REQUIRE(memcmp((const char *)&f.encoding + known, (const char *)&usual.encoding + known,
                      sizeof f.encoding - known) == 0,
               "the `preset` %s needs a newer rephase_encoding than the caller's", name);
    f.geometry.n_fft = f.geometry.n_fft ? f.geometry.n_fft : rp_n_fft_for_window(&f);
    if (f.overlap)
        f.geometry.hop = f.geometry.n_fft / f.overlap;
    rp_struct_write(geometry, geometry->size, &f.geometry, sizeof f.geometry);
    rp_struct_write(encoding, encoding->size, &f.encoding, sizeof f.encoding);
    return REPHASE_OK;
}
