/* Makes the rp_model (backend.h) of a recipe: all that a backend needs to know before the first
 * step, to lay out its memory and to compile its kernels. */
#ifndef RP_MODEL_H
#define RP_MODEL_H

#include "backend.h"
#include "recipe.h"

/* What the sweeps seek. */
typedef enum rp_purpose {
    RP_TO_RECONSTRUCT, /* the most consistent phase */
    RP_TO_CANCEL       /* the least consistent one, which resynthesises to silence */
} rp_purpose;

/* The model's `geometry`, `codec`, `mel`, `fill` and `detail` must be set. This fills in the rest,
 * but for `operations` and `signals`, which follow from the plan. Free its stencil whether or not
 * this succeeds. */
rephase_status rp_model_create(const rp_recipe *recipe, rp_purpose purpose, rp_model *model);

/* Sets only the model's `record`, from its geometry, mel bank and `detail_level`. Streams need
 * no more. */
void rp_model_set_record(rp_model *model);

#endif
