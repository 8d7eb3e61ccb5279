/* Phase-gradient heap integration (Prusa, Balazs and Sondergaard, 2017), frame by frame. */
#ifndef RP_PGHI_H
#define RP_PGHI_H

#include "stft/geometry.h"

/* What PGHI takes from the window. Angles are in 2^-32 turns, so that sums wrap by themselves. */
typedef struct rp_pghi_gains {
    float time, frequency; /* turns for each unit of difference in the logs */
    float time_limit, frequency_limit;
    double center; /* of the window in its frame, in samples */
} rp_pghi_gains;

rp_pghi_gains rp_pghi_gains_of(const rp_geometry *g);

/* The last part of a step, past frame 0: sets `advance`, `angle` and, if they are relative,
 * `origin`. All give the same bits. */
typedef struct rp_pghi rp_pghi;
typedef void rp_pghi_kernel(const rp_pghi *pghi);

#define RP_TURN 4294967296.0F

/* A bin's angle is that of one bin of the frame before, plus a sum that depends on magnitudes
 * alone. So frames can be stepped through before the angles that lead into them are known: bin n
 * then has angle[n] plus the unknown angle of bin origin[n]. The sums are integers, so this is
 * exact. */
struct rp_pghi {
    const rp_geometry *g;
    rp_pghi_gains gains;
    rp_pghi_kernel *integrate;
    const int32_t *later, *earlier; /* the logs that the slope along frequency comes from */
    float slope;                    /* the gain for their difference */
    uint32_t rotation;              /* from bin to bin */
    bool relative;                  /* the angles are such, until the next frame 0 */
    uint32_t *origin;               /* [bins] */
    uint32_t *origins;              /* [bins][2], as `offsets` */
    int32_t *before, *now, *after;  /* [-1 to bins]: log2 of three frames' magnitudes */
    uint32_t *angle;                /* [bins]: the last frame's, rotated */
    uint32_t *advance;              /* [bins]: half of its turn from frame to frame */
    uint32_t *ramp, *offset;
    int32_t *keys; /* [bins][2]: the weakest bin on the best path from the left, and the right */
    uint32_t *offsets; /* [bins][2]: the offset where that path enters the frame */
    void *memory;
};

/* The gamma of the Gaussian exp(-pi t^2 / gamma) that is nearest to the analysis window, in
 * samples squared, and its center in the window. */
double rp_fit_gaussian(const rp_geometry *g, double *center);

/* The kernel may be NULL, for plain C. */
rephase_status rp_pghi_create(const rp_geometry *g, rp_pghi_gains gains, rp_pghi_kernel *kernel,
                              rp_pghi *pghi);
void rp_pghi_free(rp_pghi *pghi);

/* Sets pghi->angle for one frame; frames come in order, from 0 for each item. `next` holds the
 * following frame's magnitudes, or is NULL if they are not known. */
void rp_pghi_step(rp_pghi *pghi, int64_t frame, const float *magnitude, const float *next);

/* Makes the next step, for `magnitude`, follow a frame with the magnitudes `before` and the
 * `angles` [bins], or for NULL with unknown ones. */
void rp_pghi_resume(rp_pghi *pghi, const float *before, const float *magnitude,
                    const uint32_t *angles);

/* out [bins] = relative `angles` with their `origins`, now that those `entering` are known. */
void rp_pghi_resolve(int bins, const uint32_t *entering, const uint32_t *origins,
                     const uint32_t *angles, uint32_t *out);

/* Makes the next step follow a frame whose refined `bins`, complex and rotated, are known. Give its
 * `magnitude` too, unless the last step was for that frame. */
void rp_pghi_follow(rp_pghi *pghi, const float *magnitude, const float *bins);

#endif
