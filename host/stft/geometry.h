/* The library's own form of a rephase_geometry: validated, with its defaults filled in, its windows
 * computed, and its padding reduced to two numbers. Every stage reads one, by convention as `g`.
 * It never changes once it is created, so threads share it freely.
 *
 * Frame m has n_fft samples, which are zero outside its window. The window starts `offset` samples
 * into the frame, and at sample m * hop - front_pad of the signal. */
#ifndef RP_GEOMETRY_H
#define RP_GEOMETRY_H

#include "base/base.h"

#include <complex.h>

/* An overlap-add is divided by the sum of the windows' weights, which is 1 inside a signal and
 * falls towards 0 at its ends. rp_edge_gain holds that divisor above one of these floors. */
#define RP_FLOOR_EXACT 1e-10F /* only keeps the result finite, for a true inverse */
#define RP_FLOOR_SMOOTH 0.02F /* fades the ends, where inconsistent frames would give a spike */

typedef struct rp_geometry {
    int n_fft, win_length, hop; /* in samples */
    int bins;                   /* n_fft / 2 + 1 */
    int overlap;   /* the most windows over one sample: ceil(win_length / hop), the papers' Q */
    int offset;    /* samples from the start of a frame to that of its window */
    int front_pad; /* samples by which frame 0's window starts before the signal; may be negative */
    int padding;   /* in all: L samples have 1 + (L + padding - n_fft) / hop frames */
    rephase_pad pad;
    bool reflect;       /* outside the signal lies its mirror image, not zeros */
    bool allows_gaps;   /* samples may lie under no window */
    bool least_squares; /* no synthesis window was given, so it is the analysis window, scaled */
    double *analysis;   /* [win_length] */
    /* [win_length], scaled so that the products analysis * synthesis over any one sample add up to
     * 1 (Le Roux 2010, section 2.1); 0 in a gap. */
    double *synthesis;
    float *analysis_f;       /* [win_length]: `analysis` in single precision */
    float *synthesis_f;      /* [win_length]: synthesis / n_fft, for an unnormalised inverse FFT */
    float *weight_f;         /* [win_length]: analysis * synthesis */
    double complex *twiddle; /* [n_fft]: exp(-j 2 pi k / n_fft) */
} rp_geometry;

/* Sample n of a built-in window of `length` samples. */
double rp_window_sample(rephase_window window, int n, int length);

/* Checks the caller's geometry and fills `g`, which keeps no pointer into it. Call rp_geometry_free
 * afterwards whether or not this succeeds. */
rephase_status rp_geometry_create(const rephase_geometry *given, rp_geometry *g);

/* Frees the arrays and zeroes `g`, so that a second call is harmless. */
void rp_geometry_free(rp_geometry *g);

/* Refuses a hop longer than the window. With `allow_gaps`, rp_geometry_create lets one pass for a
 * transform's sake, so solvers and streams call this as well. */
rephase_status rp_check_overlap(const rp_geometry *g);

/* A public geometry from which `g` can be created again, as for an inner solver or transform. Its
 * windows point into `g`. If the hop is longer than the window, it lacks `allow_gaps`, and will be
 * refused. */
rephase_geometry rp_geometry_describe(const rp_geometry *g);

/* The frames in the STFT of `length` samples; 0 if those are too few for one. */
int64_t rp_frames_of(const rp_geometry *g, int64_t length);

/* The samples that an inversion of `frames` frames gives unless it is told a length. */
int64_t rp_default_length(const rp_geometry *g, int64_t frames);

/* Of the lengths whose STFT has `frames` frames, the nearest to `length`. Pass 0 for the shortest,
 * and INT64_MAX for the longest. */
int64_t rp_fitting_length(const rp_geometry *g, int64_t frames, int64_t length);

/* The factor that corrects one sample of an overlap-add near a signal's ends. The synthesis window
 * is scaled for a full overlap, but only frames 0 to frames - 1 exist, so this is 1 over the sum of
 * their weights, or 1 / `floor` if that sum is smaller. The sample lies `sample` (0 to hop - 1)
 * after the start of the window of `frame`, which may itself be past the last frame. */
float rp_edge_gain(const rp_geometry *g, int64_t frame, int64_t frames, int sample, float floor);

/* Multiplies `out` [hop], which starts where the window of `frame` does, by those factors. */
void rp_apply_edge_gains(const rp_geometry *g, int64_t frame, int64_t frames, float floor,
                         float *out);

/* The index in a signal of `length` > 0 samples that position t shows, if the signal is mirrored
 * again and again about its first and last samples, as by NumPy's "reflect". */
static inline int64_t rp_reflect(int64_t t, int64_t length) {
    if (length == 1)
        return 0;
    const int64_t period = 2 * (length - 1);
    t = (t < 0 ? -t : t) % period;
    return t < length ? t : period - t;
}

/* (index + step) % n_fft without a division, for stepping through `twiddle`. It needs
 * 0 <= index < n_fft and 0 <= step <= n_fft. */
static inline int rp_add_modulo_fft(const rp_geometry *g, int index, int step) {
    return index + (index < g->n_fft - step ? step : step - g->n_fft);
}

#endif
