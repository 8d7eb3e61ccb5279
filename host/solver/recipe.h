/* Validates a solver's options and fills in every setting that the caller left open. */
#ifndef RP_RECIPE_H
#define RP_RECIPE_H

#include "tuning.h"

typedef struct rp_recipe {
    rephase_options options; /* with nothing left open but `init` and the choice of processor */
    rephase_init start;      /* for an item without a phase */
} rp_recipe;

/* `given` may be NULL. */
rephase_status rp_recipe_create(const rephase_options *given, const rp_geometry *g, bool mel,
                                rp_recipe *recipe);

#endif
