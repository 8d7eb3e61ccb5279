/* Validates a solver's options, and fills in each one that the caller left open from tuning.h.
 *
 * To users a recipe is what a `quality` runs, as opposed to a named `method`. An rp_recipe
 * describes either, completely enough for plan.c to make steps of it. */
#ifndef RP_RECIPE_H
#define RP_RECIPE_H

#include "tuning.h"

typedef struct rp_recipe {
    rephase_options options; /* with nothing left open but `init` and the choice of processor */
    rephase_init start;      /* for an item without a phase */
    rp_kind kind;
    bool tuned;      /* it is a `quality`'s: no method was named or implied */
    bool open_ended; /* cycles of RAAR follow its counts, until `target_db` is reached */
    bool watched;    /* the caller set `monitor`; `target_db` alone also turns that option on */
    /* As in rp_tuning, after the caller's `iterations`. */
    rp_counts counts, downmix_counts;
    int end_iterations;
    rp_detail_level detail_level;
    rp_mel_fit fit;
    double easing;
} rp_recipe;

/* `given` has this release's size. `detail` is NULL unless the input is mel bands. The recipe owns
 * nothing. */
rephase_status rp_recipe_create(const rephase_options *given, const rp_geometry *g,
                                const rp_detail *detail, rp_kind kind, rp_recipe *recipe);

/* The name of an option that makes a named method run in place of the recipe for `quality`, or
 * NULL if the recipe runs. */
const char *rp_option_displacing_recipe(const rephase_options *given);

/* Leaves a few iterations of each sort, and no measuring: enough to try out a device's kernels. */
void rp_recipe_shorten(rp_recipe *recipe);

#endif
