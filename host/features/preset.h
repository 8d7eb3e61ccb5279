/* Sets the options that a preset stands for. */
#ifndef RP_PRESET_H
#define RP_PRESET_H

#include "option_table.h"

/* `options` are as in presets.def. `given` [rp_option_count] (or NULL) marks what they set. */
rephase_status rp_apply_options(const char *options, rp_fields *fields, bool *given);

/* The same for a place in presets.def. */
rephase_status rp_apply_preset(int preset, rp_fields *fields, bool *given);
int rp_preset_count(void);

#endif
