/* Every algorithm, written once as a list of backend steps. */
#ifndef RP_PLAN_H
#define RP_PLAN_H

#include "backend.h"
#include "recipe.h"

/* Steps that move along the rows together, each trailing the one before. */
typedef struct rp_pass {
    int first, count;  /* steps */
    int64_t lag;       /* rows by which the finished ones trail the newest */
    int iteration;     /* how many are done after this pass */
    bool measures;     /* it ends in RP_MEASURE */
    int signal, plane; /* where its result is */
} rp_pass;

/* One pass does everything, unless the solver monitors: then iterating and measuring passes
 * alternate over an item that is held whole. */
typedef struct rp_plan {
    rp_step *steps;
    int64_t *lags; /* for each step: rows by which it trails the newest */
    rp_pass *passes;
    int step_count, pass_count;
    int iterations;
    int unit; /* items and ranges start on multiples of this many rows */
    int gap;  /* at least this many silent rows follow an item */
} rp_plan;

/* Also fills the model, whose geometry, codec and mel bank must be set. Free both whether or not
 * this succeeds. `cancelling` seeks the phase that resynthesises to silence instead. */
rephase_status rp_plan_create(const rp_recipe *recipe, bool cancelling, rp_model *model,
                              rp_plan *plan);
void rp_plan_free(rp_plan *plan);

/* Lays out the model's records. */
void rp_model_set_record(rp_model *model);

#endif
