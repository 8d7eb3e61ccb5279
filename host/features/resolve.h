/* From the options that were given to complete settings. */
#ifndef RP_RESOLVE_H
#define RP_RESOLVE_H

#include "settings.h"

/* The first step of rephase_settings_resolve: into new settings, all that needs no shape. */
rephase_status rp_settings_combine(const rp_settings *given, const rp_settings *stored,
                                   rp_settings *s);

#endif
