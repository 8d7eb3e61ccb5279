/* A starting phase from magnitudes alone, by phase-gradient heap integration (PGHI: Prusa, Balazs
 * and Sondergaard, 2017), in a form that goes frame by frame.
 *
 * With a Gaussian window, the slope of an STFT's phase along time is proportional to the slope of
 * its log-magnitude along frequency, and the other way about. Other windows are treated as the
 * nearest Gaussian. PGHI adds these slopes up along paths through the strongest bins, where they
 * are most reliable. Here each bin's path comes from some bin of the frame before: it takes one
 * step in time, and then runs up or down the frame. Of those paths it takes the one whose weakest
 * bin is strongest, which is what the paper's heap finds.
 *
 * Angles are those of rotated frames (stft/stencil.h), as uint32_t in 2^-32 turns. Their sums are
 * thus exact in any order, which lets cpu/simd/pghi.h and kernels/pghi.cl form them in parallel.
 * The CPU backend and streams drive this module, and start.h turns its angles into complex bins. */
#ifndef RP_PGHI_H
#define RP_PGHI_H

#include "stft/geometry.h"

/* A whole turn, in the unit of angles. */
#define RP_TURN 4294967296.0F

/* What PGHI needs to know of the window. A step between two bins is the sum of a half step from
 * each (the trapezoid rule). A half step is a gain times the difference between the logs on either
 * side of the bin, clamped to a limit. */
typedef struct rp_pghi_gains {
    float time;      /* turns towards the next frame, per unit of log(bin above / bin below) */
    float frequency; /* turns towards the next bin, per unit of log(frame after / frame before) */
    float time_limit, frequency_limit; /* of those half steps, in turns; below 0.5 */
    double center;                     /* samples from the frame's start to the window's centre */
} rp_pghi_gains;

/* Fits a Gaussian to the window, so call it once and keep the result. */
rp_pghi_gains rp_pghi_gains_of(const rp_geometry *g);

typedef struct rp_pghi rp_pghi;

/* The part of rp_pghi_step that a backend may replace by vector code, which must give the same
 * bits. For a frame other than frame 0, once the logs and the step's fields are set, it updates
 * `advance`, `angle` and, if the angles are relative, `origin`. */
typedef void rp_pghi_kernel(const rp_pghi *pghi);

/* The state of one integration, for one thread at a time.
 *
 * A bin's angle is that of one bin of the frame before, plus a sum that depends on magnitudes
 * alone. So a chunk of frames can be integrated before the angles of the frame that precedes it are
 * known, and threads need not wait for each other. The angles are then called relative: the true
 * angle of bin n is angle[n] plus the unknown angle of bin origin[n] in that preceding frame.
 *
 * Every array has room to read and write whole vectors of 16 past its end. */
struct rp_pghi {
    const rp_geometry *g;
    rp_pghi_gains gains;
    rp_pghi_kernel *integrate;

    /* [-1 to bins]: log2 of the magnitudes, in fixed point, of the frame before, this frame and the
     * next. Elements -1 and `bins` are the spectrum's mirror images. */
    int32_t *before, *now, *after;
    bool has_after; /* `after` is set, for the next step to take as its `now` */

    /* Set for each step. */
    const int32_t *later,
        *earlier;      /* `after` and `before`; `now` in place of one that is missing */
    float slope;       /* the gain for later - earlier */
    uint32_t rotation; /* the step from bin to bin of an impulse at the window's centre */

    /* The results of the last step, from which the next goes on. */
    uint32_t *angle;   /* [bins] */
    uint32_t *advance; /* [bins]: each bin's half step in time */
    bool relative;     /* from an rp_pghi_resume without angles, until one with them or a frame 0 */
    uint32_t *origin;  /* [bins], if relative */

    /* Working memory. A path that enters this frame at bin k gives bin n the angle
     * offset[k] + ramp[n]. The pairs are for the best path from below bin n, and from above. */
    uint32_t *ramp;    /* [bins]: the sum of the steps from bin 0 up to each bin */
    uint32_t *offset;  /* [bins] */
    int32_t *keys;     /* [bins][2]: the log of the weakest bin on the path */
    uint32_t *offsets; /* [bins][2]: `offset` at the bin where the path enters the frame */
    uint32_t *origins; /* [bins][2]: likewise `origin` */

    void *memory; /* the one allocation that holds all the arrays */
};

/* Fits a multiple of the Gaussian exp(-pi t^2 / gamma) to the analysis window. Returns gamma, in
 * samples squared, and sets `center` to the position of t = 0, in samples from the window's
 * start. */
double rp_fit_gaussian(const rp_geometry *g, double *center);

/* `g` must outlive `pghi`. A NULL `kernel` selects plain C. It can fail only for lack of memory,
 * and rp_pghi_free is harmless after that. */
rephase_status rp_pghi_create(const rp_geometry *g, rp_pghi_gains gains, rp_pghi_kernel *kernel,
                              rp_pghi *pghi);
void rp_pghi_free(rp_pghi *pghi);

/* Sets pghi->angle for the frame with number `frame` and magnitudes `magnitude` [bins]. Frame 0
 * starts an item afresh. Any other must follow a step for the frame before it, or rp_pghi_resume,
 * or rp_pghi_follow.
 *
 * `next` [bins] is the following frame's magnitudes, or NULL if there is none yet. Past frame 0,
 * `magnitude` is not read if its logs were kept from the `next` of the step before, or from
 * rp_pghi_resume. */
void rp_pghi_step(rp_pghi *pghi, int64_t frame, const float *magnitude, const float *next);

/* Prepares to go on in the middle of an item, with a step for the frame that has `magnitude`
 * [bins]. The frame before that one has the magnitudes `before` [bins] and the `angles` [bins]. If
 * `angles` is NULL, the steps that follow give relative angles. */
void rp_pghi_resume(rp_pghi *pghi, const float *before, const float *magnitude,
                    const uint32_t *angles);

/* Sets `out` to the true angles of a frame, from its relative `angles` and their `origins`.
 * `entering` is the angles that rp_pghi_resume was not given. All are [bins], and `out` must not be
 * `entering`. */
void rp_pghi_resolve(int bins, const uint32_t *entering, const uint32_t *origins,
                     const uint32_t *angles, uint32_t *out);

/* For streams: makes the next step go on from the angles of `bins`, complex [bins] and rotated,
 * which is the newest frame as the sweeps have improved it. `magnitude` [bins] is that frame's, and
 * may be NULL if the last step was for that frame. */
void rp_pghi_follow(rp_pghi *pghi, const float *magnitude, const float *bins);

#endif
