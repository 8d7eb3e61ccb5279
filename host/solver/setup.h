/* All that a solver decides before its first run. Runs only read it. */
#ifndef RP_SETUP_H
#define RP_SETUP_H

#include "features/encoding.h"
#include "plan.h"

typedef struct rp_setup {
    rp_geometry geometry;
    rp_codec codec;
    rp_recipe recipe;
    rp_model model;
    rp_plan plan;
} rp_setup;

/* `setup` must be zeroed, and stay where it is. Free it whether or not this succeeds. `cancelling`
 * is rp_plan_create's. */
rephase_status rp_setup_create(const rephase_geometry *geometry, const rephase_encoding *encoding,
                               const rephase_options *options, bool cancelling, rp_setup *setup);
void rp_setup_free(rp_setup *setup);

/* Calls the options' `log`. */
void rp_warn(const rp_setup *setup, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
