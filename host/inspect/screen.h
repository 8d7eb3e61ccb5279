/* The first step of the check for misfits (misfit.h): a quick look at an item's texture.
 *
 * Much of any recording varies from cell to cell as Gaussian noise does, and that texture depends
 * on the window and the hop alone (texture.h). The screen measures it in a few strips of frames,
 * and compares it with what noise gives under the item's settings. Variation of the wrong size
 * points to another scale, and too much or too little of it along time to another hop. */
#ifndef RP_SCREEN_H
#define RP_SCREEN_H

#include "solver/setup.h"
#include "texture.h"

/* What a solver works out once for all its items. Screening only reads it. */
typedef struct rp_screen {
    const rp_codec *codec;
    const rp_geometry *geometry;
    /* A strip takes every frame_step'th frame and every row_step'th row, since at a high overlap or
     * under zero padding the nearest cells barely differ. */
    int frame_step, row_step;
    int columns;   /* the rows that a strip takes */
    int width;     /* of a tile, in columns */
    int tiles;     /* in a strip; 0: these settings cannot be screened */
    float overlap; /* win_length / hop */
    /* [3][tiles]: the texture of noise at the given hop, at half of it, and at twice it. */
    rp_texture *expected;
} rp_screen;

/* The codec and the geometry must outlive it. Free it whether or not this succeeds. */
rephase_status rp_screen_create(const rp_codec *codec, const rp_geometry *g, rp_screen *screen);
void rp_screen_free(rp_screen *screen);

/* Other settings that would explain the texture better. */
typedef struct rp_suspicion {
    rephase_misfit misfit; /* NONE: there is no suspicion */
    bool is_certain;       /* no trial is needed, and the rest is not set */
    bool unscaled;         /* the values are no logs, though the scale says so */
    /* The true logs over those as decoded; if `unscaled`, over the logs of the values
     * themselves. */
    double slope;
    double hop; /* the true one over the given */
} rp_suspicion;

/* Looks at some frames around `loud_frame`, of an item as for rp_find_misfit. */
rephase_status rp_screen_item(const rp_screen *screen, const rephase_item *item, int64_t loud_frame,
                              rp_suspicion *found);

#endif
