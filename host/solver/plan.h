/* Every algorithm, written once as a list of backend steps. */
#ifndef RP_PLAN_H
#define RP_PLAN_H

#include "model.h"

/* Steps that move along the rows together, each trailing the one before. */
typedef struct rp_pass {
    int first, count;  /* steps */
    int64_t lag;       /* rows by which the finished ones trail the newest */
    int iteration;     /* how many are done after this pass */
    bool measures;     /* it ends in RP_MEASURE */
    bool ends_round;   /* of those that go on while they gain */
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

/* Also sets the model's `operations` and `signals`. Free the plan whether or not this succeeds. */
rephase_status rp_plan_create(const rp_recipe *recipe, rp_model *model, rp_plan *plan);
void rp_plan_free(rp_plan *plan);

#endif
