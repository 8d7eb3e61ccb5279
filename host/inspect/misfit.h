/* Tells whether an item's values plainly do not fit the hop or the scale that they were solved
 * with. The public solver asks this of each item (api/rounds.c), so that a wrong setting gives a
 * warning.
 *
 * It takes two steps. The screen (screen.h) looks at the texture of some cells, which costs little.
 * Only if that raises a suspicion, a few frames are solved with the suspected settings (score.h).
 * The answer depends on the item and the settings alone, not on other items or on threads. */
#ifndef RP_MISFIT_H
#define RP_MISFIT_H

#include "screen.h"

/* `item` has passed rp_check_item, and its values are valid. The frames around `loud_frame` are
 * read again. Several threads may call it at once with one screen. */
rephase_status rp_find_misfit(const rp_screen *screen, const rephase_item *item, int64_t loud_frame,
                              rephase_misfit *misfit);

#endif
