/* A validated STFT geometry with its windows, and where frames lie in a signal. */
#ifndef RP_GEOMETRY_H
#define RP_GEOMETRY_H

#include "base/base.h"

#include <complex.h>

/* The overlap-add divides by the summed window weight, which is 1 inside a signal and falls towards
 * its ends. The divisor is held above one of these: the first only keeps the result finite; the
 * second also keeps inconsistent frames from ending in a spike. */
#define RP_FLOOR_EXACT 1e-10F
#define RP_FLOOR_SMOOTH 0.02F

typedef struct rp_geometry {
    int n_fft, bins, win_length, hop;
    int overlap;   /* ceil(win_length / hop), the papers' Q */
    int offset;    /* of the window in its frame */
    int front_pad; /* frame m's window starts at sample m * hop - front_pad */
    int padding;   /* samples added to both ends together */
    rephase_pad pad;
    bool reflect, allows_gaps;
    bool least_squares;      /* the synthesis window is the analysis window's canonical dual */
    double *analysis;        /* [win_length] */
    double *synthesis;       /* [win_length], scaled so that the overlap-add inverts */
    float *analysis_f;       /* [win_length] */
    float *synthesis_f;      /* synthesis / n_fft, for an unnormalised inverse FFT */
    float *weight_f;         /* analysis * synthesis */
    double complex *twiddle; /* [n_fft]: exp(-j 2 pi k / n_fft) */
} rp_geometry;

double rp_window_sample(rephase_window window, int n, int length);

/* Free the geometry whether or not this succeeds. */
rephase_status rp_geometry_create(const rephase_geometry *given, rp_geometry *g);
void rp_geometry_free(rp_geometry *g);

/* Refuses a hop beyond the window, which only a transform can take. */
rephase_status rp_check_overlap(const rp_geometry *g);

/* What would create it again. This points into `g`. */
rephase_geometry rp_geometry_describe(const rp_geometry *g);

int64_t rp_frames_of(const rp_geometry *g, int64_t length);
int64_t rp_default_length(const rp_geometry *g, int64_t frames);

/* The length nearest to `length` whose STFT has `frames` frames. */
int64_t rp_fitting_length(const rp_geometry *g, int64_t frames, int64_t length);

/* The factor that mends the overlap-add at `sample` (0 to hop - 1) from the start of the window of
 * `frame`, where frames before 0 or from `frames` on are missing. */
float rp_edge_gain(const rp_geometry *g, int64_t frame, int64_t frames, int sample, float floor);

/* Sample t of a signal mirrored at both ends; length > 0. */
static inline int64_t rp_reflect(int64_t t, int64_t length) {
    if (length == 1)
        return 0;
    const int64_t period = 2 * (length - 1);
    t = (t < 0 ? -t : t) % period;
    return t < length ? t : period - t;
}

#endif
