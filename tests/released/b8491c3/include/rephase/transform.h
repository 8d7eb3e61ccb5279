/* The STFT, its inverse, and Le Roux's consistency operators and measures. */
#ifndef REPHASE_TRANSFORM_H
#define REPHASE_TRANSFORM_H

#include <rephase/status.h>

/* Windows are periodic, except the sine window sin(pi (n + 1/2) / win_length) and Povey's. */
typedef enum rephase_window {
    REPHASE_WINDOW_HANN,
    REPHASE_WINDOW_SINE,
    REPHASE_WINDOW_SQRT_HANN,
    REPHASE_WINDOW_HAMMING,
    REPHASE_WINDOW_BLACKMAN,
    REPHASE_WINDOW_GAUSS, /* 0.01 at its ends */
    REPHASE_WINDOW_RECT,
    REPHASE_WINDOW_POVEY /* Kaldi's: a symmetric Hann window to the power 0.85 */
} rephase_window;

/* Where a window shorter than the FFT sits in its frame. */
typedef enum rephase_align { REPHASE_ALIGN_CENTER, REPHASE_ALIGN_LEFT } rephase_align;

typedef enum rephase_pad {
    REPHASE_PAD_CENTER,       /* n_fft / 2 zeros on each side */
    REPHASE_PAD_REFLECT,      /* the same, mirrored */
    REPHASE_PAD_SAME,         /* n_fft - hop zeros in all: frames * hop samples */
    REPHASE_PAD_FULL,         /* every sample lies under a full overlap */
    REPHASE_PAD_NONE,         /* the first frame starts at the first sample */
    REPHASE_PAD_SAME_REFLECT, /* as SAME, mirrored */
    REPHASE_PAD_VALID,        /* as NONE, but of the window, which may be shorter than its frame */
    REPHASE_PAD_CENTER_FILL,  /* win_length / 2 zeros on each side, and more to fill a last frame */
    REPHASE_PAD_REFLECT_TRIM  /* as REFLECT, without the last frame: frames * hop samples */
} rephase_pad;

typedef struct rephase_geometry {
    size_t size;
    int n_fft;      /* samples, 2 or more, odd too; default 1024 */
    int win_length; /* samples, up to n_fft; 0: n_fft */
    int hop;        /* samples; 0: win_length / 4 */
    rephase_window window;
    rephase_align window_align;
    rephase_pad pad;
    const double *window_samples;    /* [win_length] in place of `window`, or NULL */
    const double *synthesis_samples; /* [win_length], scaled here to invert; NULL: least squares */
    /* Nonzero: windows may leave samples uncovered, which an inverse sets to zero. A `hop` beyond
     * the window then suits a transform, but no solver or stream. */
    int64_t allow_gaps;
} rephase_geometry;

REPHASE_API void rephase_geometry_init(rephase_geometry *geometry, size_t size);

typedef struct rephase_transform rephase_transform;

REPHASE_API rephase_status rephase_transform_create(const rephase_geometry *geometry,
                                                    rephase_transform **transform);
REPHASE_API void rephase_transform_destroy(rephase_transform *transform);

/* The frames in the STFT of `length` samples, and the samples that `frames` frames stand for. */
REPHASE_API int64_t rephase_transform_frames(const rephase_transform *transform, int64_t length);
REPHASE_API int64_t rephase_transform_length(const rephase_transform *transform, int64_t frames);

/* audio [length] -> complex spectrum [rephase_transform_frames(length)][bins] */
REPHASE_API rephase_status rephase_stft(rephase_transform *transform, const float *audio,
                                        int64_t length, float *spectrum);

/* complex spectrum [frames][bins] -> audio [length]; samples under no window are zero. */
REPHASE_API rephase_status rephase_istft(rephase_transform *transform, const float *spectrum,
                                         int64_t frames, float *audio, int64_t length);

/* In the functions below, `order` is the papers' l: only bins up to l apart interact.
 * REPHASE_EXACT computes through FFTs instead, for a signal of `length` samples (-1: the most that
 * the frames can stand for). Norms run over the stored bins. */
#define REPHASE_EXACT (-1)

/* The complex coefficient alpha(q, p) of frames q apart and bins p apart (Le Roux 2010, eq. 3). */
REPHASE_API rephase_status rephase_coefficient(const rephase_transform *transform, int q, int p,
                                               double alpha[2]);

/* G(H) = STFT(iSTFT(H)) and F(H) = G(H) - H, for complex [frames][bins] arrays that do not overlap.
 */
REPHASE_API rephase_status rephase_project(rephase_transform *transform, const float *spectrum,
                                           int64_t frames, int64_t length, int order, float *out);
REPHASE_API rephase_status rephase_residual(rephase_transform *transform, const float *spectrum,
                                            int64_t frames, int64_t length, int order, float *out);

/* criterion: I = |F(H)|^2 (I_l for an order). db: C = 10 log10(I / |H|^2). Either may be NULL. */
REPHASE_API rephase_status rephase_inconsistency(rephase_transform *transform,
                                                 const float *spectrum, int64_t frames,
                                                 int64_t length, int order, double *criterion,
                                                 double *db);

/* SC = 20 log10(| |STFT(audio)| - A | / |A|), for magnitudes A [frames][bins]. */
REPHASE_API rephase_status rephase_spectral_convergence(rephase_transform *transform,
                                                        const float *magnitudes, int64_t frames,
                                                        const float *audio, int64_t length,
                                                        double *db);

#endif
