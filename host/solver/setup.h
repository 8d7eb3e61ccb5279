/* All that a solver decides before a run, which only reads it. */
#ifndef RP_SETUP_H
#define RP_SETUP_H

#include "features/encoding.h"
#include "plan.h"

typedef enum rp_purpose {
    RP_FOR_CALLER,
    RP_FOR_STRETCHING, /* a given phase is only a start */
    RP_FOR_CANCELLING  /* it seeks the phase that resynthesises to silence */
} rp_purpose;

/* An item whose values have passed rp_decode. */
typedef struct rp_examined {
    rephase_status (*read)(const void *user, int64_t first, int frames,
                           float *values); /* unfolded */
    const void *user;
    int64_t frames, loud; /* the latter is one of them */
} rp_examined;

/* Tells whether items fit their settings, on any threads at once. */
typedef struct rp_examiner {
    rephase_status (*examine)(struct rp_examiner *self, const rp_examined *item,
                              rephase_misfit *misfit);
    void (*destroy)(struct rp_examiner *self);
} rp_examiner;

typedef struct rp_setup {
    rp_geometry geometry;
    rp_codec codec;
    rp_fill fill;
    rp_examiner *examiner; /* or NULL; the setup owns it */
    rephase_options given;
    rp_purpose purpose;
    /* For one kind of item. */
    rp_recipe recipe;
    rp_model model;
    rp_plan plan;
} rp_setup;

/* `setup` must be zeroed, and stay where it is. Free it whether or not this succeeds. */
rephase_status rp_setup_create(const rephase_geometry *geometry, const rephase_encoding *encoding,
                               const rephase_options *options, rp_purpose purpose, rp_setup *setup);

/* Plans anew, once no backend uses the model. After a failure it has to be called again. */
rephase_status rp_setup_replan(rp_setup *setup, rp_kind kind);

void rp_setup_free(rp_setup *setup);

/* Calls the options' `log`. */
void rp_warn(const rp_setup *setup, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
