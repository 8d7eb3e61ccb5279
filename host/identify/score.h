/* Tests settings by solving a few frames under them. Only under the true settings is there a
 * signal with just these magnitudes, so the error that a solve leaves tells how wrong they are.
 * The search (guesses.h) and the check for misfits both use this. */
#ifndef RP_SCORE_H
#define RP_SCORE_H

#include "logs.h"

/* How long a solve is. The first two are fast Griffin-Lim, and the deep one is RAAR. */
typedef enum rp_depth { RP_QUICK, RP_THOROUGH, RP_DEEP, RP_DEPTHS } rp_depth;

/* The frames that are solved. */
typedef struct rp_patch {
    const float *logs; /* [frames][bins], borrowed from an rp_logs */
    int frames, bins;
    int tile_bins; /* in each of the tiles that the error is averaged over; not texture.h's tiles */
    int margin; /* frames at each end that are not scored, since fewer neighbours constrain them */
    float peak, floor; /* the largest and the least of the logs */
} rp_patch;

/* The loudest run of frames that has about that many `cells` between its margins. `overlap` is
 * about win_length / hop, and sets the margins. `padding` is about n_fft / win_length, at least
 * 1, and widens the tiles. The logs must outlive the patch. */
rp_patch rp_choose_patch(const rp_logs *logs, int cells, double overlap, double padding);

/* Solves for the magnitudes exp(`slope` * logs) under `geometry`, whose padding is ignored. Sets
 * `db` to the mean over the tiles of their spectral convergence in dB, so lower is better. It is
 * Inf, with REPHASE_OK, if the geometry is invalid or no tile can be scored. It runs on the
 * calling thread, and several may score one patch at once. */
rephase_status rp_score(const rp_patch *patch, rephase_geometry geometry, double slope,
                        rp_depth depth, float *db);

#endif
