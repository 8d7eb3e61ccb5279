/* Turns a recipe into a list of backend steps (steps.h). Every algorithm is written here, once, for
 * all backends: sweeps, RAAR, Griffin-Lim and its variants, linked channels and mixtures. */
#ifndef RP_PLAN_H
#define RP_PLAN_H

#include "model.h"
#include "steps.h"

/* Also sets the model's `operations` and `signals`. Free the plan whether or not this succeeds. */
rephase_status rp_plan_create(const rp_recipe *recipe, rp_model *model, rp_plan *plan);
void rp_plan_free(rp_plan *plan);

#endif
