/* All that a solver decides before a run: the validated settings, and the recipe, model and plan
 * that follow from them (tuning.h has the order). While items are solved it is only read, so all
 * threads share it without a lock. */
#ifndef RP_SETUP_H
#define RP_SETUP_H

#include "features/encoding.h"
#include "plan.h"

typedef struct rp_setup {
    rp_geometry geometry;
    rp_codec codec;
    rp_fill fill;
    rp_detail detail;
    rephase_options given; /* as the caller set them; recipe.options has them completed */
    rp_purpose purpose;
    /* These are for one kind of item, recipe.kind. */
    rp_recipe recipe;
    rp_model model; /* points to the geometry, codec, fill and detail above */
    rp_plan plan;
} rp_setup;

/* Validates the settings, plans for RP_ALONE, and logs what is doubtful about them. `encoding` and
 * `options` may be NULL. `setup` must be zeroed, and stay where it is. Free it whether or not this
 * succeeds. */
rephase_status rp_setup_create(const rephase_geometry *geometry, const rephase_encoding *encoding,
                               const rephase_options *options, rp_purpose purpose, rp_setup *setup);

/* Plans for another kind of item. No backend may be open on the model. After a failure, call it
 * again before a run. */
rephase_status rp_setup_replan(rp_setup *setup, rp_kind kind);

void rp_setup_free(rp_setup *setup);

/* Calls the options' `log`, if there is one. Only the caller's thread may. */
void rp_warn(const rp_setup *setup, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
