/* What backends need to know of a recipe. */
#ifndef RP_MODEL_H
#define RP_MODEL_H

#include "backend.h"
#include "recipe.h"

/* Fills all but the geometry, the codec, the mel bank and the fill, which must be set, and what
 * follows from the plan. Free its stencil whether or not this succeeds. `cancelling` seeks the
 * phase that resynthesises to silence instead. */
rephase_status rp_model_create(const rp_recipe *recipe, bool cancelling, rp_model *model);

/* Lays out the model's records. */
void rp_model_set_record(rp_model *model);

#endif
