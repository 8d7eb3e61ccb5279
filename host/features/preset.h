/* Sets the options that a preset stands for. */
#ifndef RP_PRESET_H
#define RP_PRESET_H

#include "option_table.h"

/* `preset` is a place in presets.def. `given` [rp_option_count] (or NULL) marks what it sets. */
rephase_status rp_apply_preset(int preset, rp_fields *fields, bool *given);

#endif
