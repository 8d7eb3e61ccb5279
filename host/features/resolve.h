/* Resolving: from the options that were given to complete settings for one array. This module
 * implements rephase_settings_resolve, in these steps:
 *
 * 1. It layers the preset, the settings stored with the file, and the user's options.
 * 2. It matches them with the array's shape (shape.h).
 * 3. It derives the sizes that are still unknown, and a key's window.
 * 4. It points the public structs at the windows, the filter bank and the statistics. */
#ifndef RP_RESOLVE_H
#define RP_RESOLVE_H

#include "settings.h"

/* Step 1 alone, for a caller that has no shape to go by. `combined` must be fresh from
 * rephase_settings_create, and `stored` may be NULL. In the result, the preset has been replaced by
 * its options, and all of those count as given. After a failure, `combined` can only be
 * destroyed. */
rephase_status rp_settings_combine(const rp_settings *given, const rp_settings *stored,
                                   rp_settings *combined);

#endif
