/* Tests settings by solving a few frames under them. Only under the true settings is there a
 * signal with just these magnitudes, so the error that a solve leaves tells how wrong they are.
 * The search (identify/guesses.h) and the check for misfits both use this. */
#ifndef RP_SCORE_H
#define RP_SCORE_H

#include "logs.h"

/* How long a solve is. The first two are fast Griffin-Lim, and the deep ones are RAAR. */
typedef enum rp_depth { RP_QUICK, RP_THOROUGH, RP_DEEP, RP_DEEPEST, RP_DEPTHS } rp_depth;

/* The frames that are solved. */
typedef struct rp_patch {
    const float *logs; /* [frames][bins], borrowed from an rp_logs */
    int first;         /* the index of its first frame in those logs */
    int frames, bins;
    int tile_bins; /* in each of the tiles that the error is averaged over; not texture.h's tiles */
    int margin; /* frames at each end that are not scored, since fewer neighbours constrain them */
    float peak, floor; /* the largest and the least of the logs */
} rp_patch;

/* The loudest run of frames that has about that many `cells` between its margins. `overlap` is
 * about win_length / hop, and sets the margins. `padding` is about n_fft / win_length, at least
 * 1, and widens the tiles. The logs must outlive the patch. */
rp_patch rp_choose_patch(const rp_logs *logs, int cells, double overlap, double padding);

/* The same frames of other logs of the same size. */
rp_patch rp_same_patch(rp_patch patch, const rp_logs *logs);

/* Spectral convergences in dB, so lower is better. */
typedef struct rp_score {
    float mean_db;    /* the mean of the tiles', in which quiet parts count as much as loud ones */
    float best_db;    /* that of the best tiles, which no local minimum has held up */
    float overall_db; /* that of all the tiles together, which the loudest decide */
} rp_score;

/* Solves for the magnitudes exp(`slope` * logs) under `geometry`, whose padding is ignored. The
 * scores are Inf, with REPHASE_OK, if the geometry is invalid or no tile can be scored. It runs on
 * the calling thread, and several may score one patch at once. */
rephase_status rp_score_patch(const rp_patch *patch, rephase_geometry geometry, double slope,
                              rp_depth depth, rp_score *score);

#endif
