/* Which of an array's axes holds the frames, and whether the other fits the options. */
#ifndef RP_SHAPE_H
#define RP_SHAPE_H

#include "option_table.h"

/* Sets fields->shown.frames_first, unless the layout is `fixed`, and .rows. */
rephase_status rp_fit_shape(rp_fields *fields, bool fixed, int axes, const int64_t *shape);

#endif
