/** @file
 * The short-time Fourier transform (STFT), its inverse, and measures of consistency.
 *
 * A rephase_geometry describes an STFT; solvers and streams take one too. A rephase_transform
 * computes that STFT on whole arrays, on the CPU. A frame has bins = n_fft / 2 + 1 bins, and a
 * complex array holds (real, imaginary) pairs of floats.
 *
 * A complex array H is consistent if it is the STFT of some signal. With G(H) = STFT(iSTFT(H)),
 * that is so when the residual F(H) = G(H) - H is zero. "Le Roux 2010" below is Le Roux, Kameoka,
 * Ono and Sagayama, "Fast signal reconstruction from magnitude STFT spectrogram based on
 * spectrogram consistency". Norms run over the stored bins, without their mirror images.
 */
#ifndef REPHASE_TRANSFORM_H
#define REPHASE_TRANSFORM_H

#include <rephase/status.h>

/** The built-in windows, for samples n = 0 to N - 1, where N is `win_length`. They are periodic, as
 * in librosa, except the sine window and Povey's, which are symmetric. */
typedef enum rephase_window {
    REPHASE_WINDOW_HANN,      /**< 0.5 - 0.5 cos(2 pi n / N); the default. */
    REPHASE_WINDOW_SINE,      /**< sin(pi (n + 1/2) / N). */
    REPHASE_WINDOW_SQRT_HANN, /**< sin(pi n / N). */
    REPHASE_WINDOW_HAMMING,   /**< 0.54 - 0.46 cos(2 pi n / N). */
    REPHASE_WINDOW_BLACKMAN,  /**< 0.42 - 0.5 cos(2 pi n / N) + 0.08 cos(4 pi n / N). */
    REPHASE_WINDOW_GAUSS,     /**< A Gaussian that falls to 0.01 at its ends. */
    REPHASE_WINDOW_RECT,      /**< 1 throughout. */
    REPHASE_WINDOW_POVEY      /**< Kaldi's: a symmetric Hann window to the power 0.85. */
} rephase_window;

/** Where a window that is shorter than the FFT sits in its frame. The rest is zero. */
typedef enum rephase_align {
    REPHASE_ALIGN_CENTER, /**< In the middle, as in librosa; the default. */
    REPHASE_ALIGN_LEFT    /**< At the start. */
} rephase_align;

/** How a signal is extended at its ends, which decides where its frames lie and how many it has. */
typedef enum rephase_pad {
    /** n_fft / 2 zeros on each side, so that frame m is centred on sample m * hop; the default. */
    REPHASE_PAD_CENTER,
    /** As CENTER, with the signal's mirror image in place of the zeros. */
    REPHASE_PAD_REFLECT,
    /** n_fft - hop zeros, half on each side, so that there is one frame for every hop. */
    REPHASE_PAD_SAME,
    /** Enough zeros that the first and last samples lie under as many windows as any other. */
    REPHASE_PAD_FULL,
    /** No padding: every frame of n_fft samples lies within the signal. */
    REPHASE_PAD_NONE,
    /** As SAME, with the signal's mirror image in place of the zeros. */
    REPHASE_PAD_SAME_REFLECT,
    /** As NONE, but only the window, which may be shorter than its frame, has to lie within it. */
    REPHASE_PAD_VALID,
    /** win_length / 2 zeros on each side, and more at the end to complete a last frame. */
    REPHASE_PAD_CENTER_FILL,
    /** As REFLECT, without the last frame, so that there is one frame for every hop. */
    REPHASE_PAD_REFLECT_TRIM
} rephase_pad;

/** The sizes, windows and padding of an STFT. Fill it with rephase_geometry_init() first. */
typedef struct rephase_geometry {
    size_t size;    /**< Of this struct, in bytes; set by rephase_geometry_init(). */
    int n_fft;      /**< The FFT's size in samples: 2 or more, and it may be odd. Default 1024. */
    int win_length; /**< The window's length in samples, up to n_fft; 0 means n_fft. */
    int hop;        /**< Samples from one frame to the next; 0 means win_length / 4. */
    rephase_window window;      /**< The analysis window, unless `window_samples` is given. */
    rephase_align window_align; /**< Matters only if win_length is less than n_fft. */
    rephase_pad pad;            /**< How the signal's ends are treated. */
    /** Your own analysis window [win_length], or NULL. It need not be symmetric. */
    const double *window_samples;
    /** Your own synthesis window [win_length], which the library scales so that the inverse undoes
     * the STFT; or NULL for the least-squares inverse. */
    const double *synthesis_samples;
    /** Nonzero allows windows that leave samples uncovered, which an inverse sets to zero. A
     * transform then even takes a `hop` longer than the window; solvers and streams never do. */
    int64_t allow_gaps;
} rephase_geometry;

/** Fills a geometry with the defaults: centred Hann windows of 1024 samples, 256 apart.
 *
 * @param[out] geometry The struct to fill.
 * @param size `sizeof(rephase_geometry)`.
 *
 * @par Thread safety
 * Safe from any thread.
 */
REPHASE_API void rephase_geometry_init(rephase_geometry *geometry, size_t size);

/** An STFT of one geometry, with its windows, its FFT plans and one frame of working memory. */
typedef struct rephase_transform rephase_transform;

/** Creates a transform. The geometry and its windows are copied.
 *
 * @param geometry The STFT to compute.
 * @param[out] transform Receives the transform, which the caller frees with
 *     rephase_transform_destroy(); or NULL after a failure.
 * @return REPHASE_OK; REPHASE_ERROR_ARGUMENT for a NULL pointer or an invalid geometry, such as one
 *     whose windows leave gaps; REPHASE_ERROR_LIMIT past REPHASE_MAX_N_FFT; REPHASE_ERROR_MEMORY.
 *
 * @par Thread safety
 * Safe from any thread. The library locks only its own calls to FFTW's planner: if your threads
 * make single-precision FFTW plans meanwhile, call `fftwf_make_planner_thread_safe` first.
 */
REPHASE_API rephase_status rephase_transform_create(const rephase_geometry *geometry,
                                                    rephase_transform **transform);

/** Frees a transform.
 *
 * @param transform The transform, or NULL, which is ignored.
 *
 * @par Thread safety
 * No other thread may be using the transform. It calls FFTW's planner, as
 * rephase_transform_create() does.
 */
REPHASE_API void rephase_transform_destroy(rephase_transform *transform);

/** Counts the frames in the STFT of a signal.
 *
 * @param transform The transform.
 * @param length The signal's length in samples.
 * @return The number of frames; 0 if the signal is too short for one, or an argument is NULL or
 *     negative.
 *
 * @par Thread safety
 * It only reads the transform, so several threads may call it at once.
 */
REPHASE_API int64_t rephase_transform_frames(const rephase_transform *transform, int64_t length);

/** Gives the usual length of the signal behind a spectrogram. Up to `hop` different lengths give
 * the same number of frames; this is the customary one for the padding, such as
 * (frames - 1) * hop for centred frames.
 *
 * @param transform The transform.
 * @param frames The spectrogram's number of frames.
 * @return The length in samples; 0 if the transform is NULL or `frames` is not between 1 and
 *     REPHASE_MAX_FRAMES.
 *
 * @par Thread safety
 * It only reads the transform, so several threads may call it at once.
 */
REPHASE_API int64_t rephase_transform_length(const rephase_transform *transform, int64_t frames);

/** Computes the STFT of a signal. The caller owns both arrays.
 *
 * @param transform The transform.
 * @param audio The signal [length].
 * @param length Its number of samples.
 * @param[out] spectrum Complex [frames][bins], with as many frames as rephase_transform_frames()
 *     gives for `length`.
 * @return REPHASE_OK; REPHASE_ERROR_ARGUMENT for a NULL pointer or a negative length;
 *     REPHASE_ERROR_DATA if the signal holds a NaN or an Inf, or is too short for one frame;
 *     REPHASE_ERROR_LIMIT past REPHASE_MAX_FRAMES.
 *
 * @par Thread safety
 * One thread at a time for each transform.
 */
REPHASE_API rephase_status rephase_stft(rephase_transform *transform, const float *audio,
                                        int64_t length, float *spectrum);

/** Computes the inverse STFT, by weighted overlap-add. The caller owns both arrays.
 *
 * @param transform The transform.
 * @param spectrum Complex [frames][bins].
 * @param frames Its number of frames, at least 1.
 * @param[out] audio The signal [length]. Samples under no window are set to zero.
 * @param length The number of samples wanted; rephase_transform_length() gives the usual one.
 * @return REPHASE_OK; REPHASE_ERROR_ARGUMENT for a NULL pointer, a negative length or no frames;
 *     REPHASE_ERROR_DATA for a NaN or an Inf; REPHASE_ERROR_LIMIT past REPHASE_MAX_FRAMES.
 *
 * @par Thread safety
 * One thread at a time for each transform.
 */
REPHASE_API rephase_status rephase_istft(rephase_transform *transform, const float *spectrum,
                                         int64_t frames, float *audio, int64_t length);

/** The `order` that asks for the exact operator, computed through FFTs, instead of a truncated
 * sum. */
#define REPHASE_EXACT (-1)

/** Computes a consistency coefficient, alpha(q, p) of Le Roux 2010, eq. 3. Apart from a factor of
 * modulus 1, it is the weight of H(m - q, n - p) in the residual F(H) at frame m and bin n.
 *
 * @param transform The transform.
 * @param q The distance in frames. The coefficient is 0 if the two windows do not overlap.
 * @param p The distance in bins, which is taken modulo n_fft.
 * @param[out] alpha The real and the imaginary part.
 * @return REPHASE_OK, or REPHASE_ERROR_ARGUMENT for a NULL pointer.
 *
 * @par Thread safety
 * It only reads the transform, so several threads may call it at once.
 */
REPHASE_API rephase_status rephase_coefficient(const rephase_transform *transform, int q, int p,
                                               double alpha[2]);

/** Projects an array onto the consistent ones: G(H) = STFT(iSTFT(H)). The caller owns both arrays.
 *
 * @param transform The transform.
 * @param spectrum H, complex [frames][bins].
 * @param frames Its number of frames, at least 1.
 * @param length With REPHASE_EXACT, the length in samples of the signal between the two transforms.
 *     The nearest length that has `frames` frames is used, and -1 means the longest. Otherwise it
 *     is ignored.
 * @param order REPHASE_EXACT; or l, 0 or more, for the sum of Le Roux 2010, eq. 2, over only the
 *     bins up to l apart. That sum takes frames outside the array as zero and ignores the padding,
 *     so near the first and last frames it differs from the exact result at any order.
 * @param[out] out G(H), complex [frames][bins]. It must not overlap `spectrum`.
 * @return REPHASE_OK; REPHASE_ERROR_ARGUMENT for a NULL pointer, `out` equal to `spectrum`, no
 *     frames or an invalid order; REPHASE_ERROR_DATA for a NaN or an Inf; REPHASE_ERROR_LIMIT past
 *     REPHASE_MAX_FRAMES; REPHASE_ERROR_MEMORY.
 *
 * @par Thread safety
 * One thread at a time for each transform.
 */
REPHASE_API rephase_status rephase_project(rephase_transform *transform, const float *spectrum,
                                           int64_t frames, int64_t length, int order, float *out);

/** Computes the residual F(H) = G(H) - H (Le Roux 2010, eq. 1). The caller owns both arrays.
 *
 * @param transform The transform.
 * @param spectrum H, complex [frames][bins].
 * @param frames Its number of frames, at least 1.
 * @param length As for rephase_project().
 * @param order As for rephase_project().
 * @param[out] out F(H), complex [frames][bins]. It must not overlap `spectrum`.
 * @return REPHASE_OK, or the errors of rephase_project().
 *
 * @par Thread safety
 * One thread at a time for each transform.
 */
REPHASE_API rephase_status rephase_residual(rephase_transform *transform, const float *spectrum,
                                            int64_t frames, int64_t length, int order, float *out);

/** Measures how far a complex array is from being an STFT.
 *
 * @param transform The transform.
 * @param spectrum H, complex [frames][bins].
 * @param frames Its number of frames, at least 1.
 * @param length As for rephase_project().
 * @param order As for rephase_project().
 * @param[out] criterion Receives I = |F(H)|^2 (Le Roux 2010, eq. 4; or eq. 5 with an order). It
 *     may be NULL.
 * @param[out] db Receives 10 log10(I / |H|^2), held between -300 and 300. It may be NULL.
 * @return REPHASE_OK, or the errors of rephase_project().
 *
 * @par Thread safety
 * One thread at a time for each transform.
 */
REPHASE_API rephase_status rephase_inconsistency(rephase_transform *transform,
                                                 const float *spectrum, int64_t frames,
                                                 int64_t length, int order, double *criterion,
                                                 double *db);

/** Measures how well a signal matches given magnitudes A. The spectral convergence is
 * 20 log10(norm(|STFT(audio)| - A) / norm(A)); lower is better.
 *
 * @param transform The transform.
 * @param magnitudes A [frames][bins].
 * @param frames Its number of frames, at least 1. Just these frames of the signal are compared.
 * @param audio The signal [length]. If it is too short, it is extended as the padding says.
 * @param length Its number of samples.
 * @param[out] db Receives the spectral convergence, held between -300 and 300.
 * @return REPHASE_OK; REPHASE_ERROR_ARGUMENT for a NULL pointer, a negative length or no frames;
 *     REPHASE_ERROR_DATA for a NaN or an Inf; REPHASE_ERROR_LIMIT past REPHASE_MAX_FRAMES.
 *
 * @par Thread safety
 * One thread at a time for each transform.
 */
REPHASE_API rephase_status rephase_spectral_convergence(rephase_transform *transform,
                                                        const float *magnitudes, int64_t frames,
                                                        const float *audio, int64_t length,
                                                        double *db);

#endif
