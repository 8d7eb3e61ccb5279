/* Validates a solver's options and fills in every setting that the caller left open. */
#ifndef RP_RECIPE_H
#define RP_RECIPE_H

#include "tuning.h"

typedef struct rp_recipe {
    rephase_options options; /* with nothing left open but `init` and the choice of processor */
    rephase_init start;      /* for an item without a phase */
    rp_kind kind;
    bool tuned;      /* no method was named */
    bool open_ended; /* it goes on past its stages, until `target_db` */
    bool watched;    /* the caller asked for `monitor` */
    rp_stages stages, downmix;
    int end_iterations;
    rp_mel_fit fit;
    double easing; /* as in rp_tuning */
} rp_recipe;

/* `given` is whole, and of our size. */
rephase_status rp_recipe_create(const rephase_options *given, const rp_geometry *g, bool mel,
                                rp_kind kind, rp_recipe *recipe);

/* The name of an option that makes a named method run in place of the recipe for `quality`, or
 * NULL if the recipe runs. */
const char *rp_option_displacing_recipe(const rephase_options *given);

/* Leaves a few iterations of each stage, and no measuring. */
void rp_recipe_shorten(rp_recipe *recipe);

#endif
