/* Solves a few frames under one guess, and tells how consistent they came out. */
#ifndef RP_SCORE_H
#define RP_SCORE_H

#include "logs.h"

typedef enum rp_depth { RP_QUICK, RP_THOROUGH, RP_DEEP, RP_DEPTHS } rp_depth;

/* Frames of logs, and the bins of each that a tile spans. */
typedef struct rp_patch {
    const float *logs; /* [frames][bins] */
    int frames, bins, tile_bins;
    int margin; /* frames at each end that do not count, since fewer neighbours hold them */
    float peak, floor;
} rp_patch;

/* The loudest frames of the logs, about that many `cells`. */
rp_patch rp_choose_patch(const rp_logs *logs, int cells, double overlap, double padding);

/* The mean over the tiles of their spectral convergence in dB, with the logs times `slope`. It is
 * Inf for a geometry with no inverse. */
rephase_status rp_score(const rp_patch *patch, rephase_geometry geometry, double slope,
                        rp_depth depth, float *db);

#endif
