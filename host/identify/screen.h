/* A quick look at an item's texture, for signs that it does not fit its settings. */
#ifndef RP_SCREEN_H
#define RP_SCREEN_H

#include "solver/setup.h"
#include "texture.h"

/* What noise gives under the settings, and at half and twice their hop. */
typedef struct rp_screen {
    const rp_codec *codec;
    int frame_step, row_step;  /* between the cells of a strip */
    int columns, width, tiles; /* of a strip */
    float overlap;
    rp_texture *expected; /* [3][tiles] */
} rp_screen;

/* The codec must outlive it. Free it whether or not this succeeds. */
rephase_status rp_screen_create(const rp_codec *codec, const rp_geometry *g, rp_screen *t);
void rp_screen_free(rp_screen *t);

/* Other settings that would explain the texture better. */
typedef struct rp_suspicion {
    rephase_misfit misfit;
    bool is_certain; /* no trial is needed */
    bool unscaled;   /* the values are no logs */
    double slope;    /* of the true logs, over those as decoded; or over those of the values, if
                        unscaled */
    double hop;      /* the true one, over the given */
} rp_suspicion;

rephase_status rp_screen_item(const rp_screen *t, const rp_examined *item, rp_suspicion *found);

#endif
