/* Presets: the conventions of other libraries and of vocoders, each of which is just a list of
 * options in presets.def. resolve.h applies one beneath the user's own options. This module also
 * implements rephase_preset, which applies one straight to the public structs. */
#ifndef RP_PRESET_H
#define RP_PRESET_H

#include "option_table.h"

/* Sets the `options`, a list such as "n_fft~2048 overlap=4" in the form of presets.def. Unless
 * `given` [rp_option_count] is NULL, each option that is set is marked in it. It stops at an
 * unknown option or an invalid value, and those before stay set. It is for the library's own lists:
 * text that is not of that form ends the list without an error. */
rephase_status rp_apply_options(const char *options, rp_fields *fields, bool *given);

/* The same for the options of a preset, by its index in presets.def. */
rephase_status rp_apply_preset(int preset, rp_fields *fields, bool *given);

/* Adds the options that a preset has only for an array of linear bins ("?" in presets.def), which
 * the two above pass over. Those that are marked in `given` already stay as they are. */
rephase_status rp_apply_preset_for_bins(int preset, rp_fields *fields, bool *given);

int rp_preset_count(void);

#endif
