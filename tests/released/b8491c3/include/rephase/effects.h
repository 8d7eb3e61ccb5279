/* Other uses of consistency: restoring bins, designing windows, and spectrograms that hide sound.
 * Spectra are complex [frames][bins]. `length` is the signal's, or -1, as for rephase_project. */
#ifndef REPHASE_EFFECTS_H
#define REPHASE_EFFECTS_H

#include <rephase/transform.h>

/* Replaces the bins where `missing` [frames][bins] is nonzero by those that minimise the weighted
 * criterion, sum w |F(H)|^2. A bin's w is its `weights` [bins] (NULL: 1) times the magnitude around
 * it to the `magnitude_power` (0 to 2; 0: not at all). `iterations` may be -1. */
REPHASE_API rephase_status rephase_restore(rephase_transform *transform, float *spectrum,
                                           const uint8_t *missing, int64_t frames, int64_t length,
                                           const float *weights, double magnitude_power,
                                           int iterations);

/* The symmetric window [win_length] that is its own synthesis window and puts most weight into the
 * coefficients with |p| <= order. The geometry's own window is not used. `share` (may be NULL) gets
 * that part of the coefficients' energy. */
REPHASE_API rephase_status rephase_optimize_window(const rephase_geometry *geometry, int order,
                                                   double *window, double *share);

/* A random window [length] to conceal with. A seed gives the same window in every release. */
REPHASE_API rephase_status rephase_key_window(uint64_t seed, int length, double *window);

/* The STFT of `audio` under a jammer that cancels in this transform's inverse alone, so
 * rephase_istft reveals it. The jammer is rooted in `root`, repeated as needed, or for NULL in
 * white noise; the root is brought to an RMS of `gain` times the audio's peak. This is NOT secure
 * encryption. */
REPHASE_API rephase_status rephase_conceal(rephase_transform *transform, const float *audio,
                                           int64_t length, const float *root, int64_t root_length,
                                           double gain, uint64_t seed, float *spectrum);

/* Turns the spectrum into one of nearly the same magnitudes whose inverse is silence: by `sweeps`
 * of the stencil, then exact `iterations`. Either may be -1. `sdr_db` (may be NULL) gets how near
 * the magnitudes are. */
REPHASE_API rephase_status rephase_silence(rephase_transform *transform, float *spectrum,
                                           int64_t frames, int64_t length, int sweeps,
                                           int iterations, double *sdr_db);

/* out = the magnitudes of `silent` with the phase of silent + lambda * other. It may be either. */
REPHASE_API rephase_status rephase_transfer(const rephase_transform *transform, const float *silent,
                                            const float *other, int64_t frames, double lambda,
                                            float *out);

#endif
