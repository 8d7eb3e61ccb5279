/** @file
 * Other uses of consistency: restoring bins, designing windows, and spectrograms that hide sound.
 *
 * These functions work on whole arrays, on the CPU. A spectrum is complex `[frames][bins]`, as
 * pairs of floats. G and F are the operators of rephase_project() and rephase_residual(). All
 * arrays stay the caller's, and no pointer to them is kept. After a failure, rephase_last_error()
 * says why.
 */
#ifndef REPHASE_EFFECTS_H
#define REPHASE_EFFECTS_H

#include <rephase/transform.h>

/** Restores the magnitude and phase of missing bins from the others.
 *
 * The missing bins get the values that minimise the inconsistency, the sum of `w |F(H)|^2` over all
 * bins. A bin's weight w is its entry in @p weights, times the largest magnitude among it and its
 * eight neighbours to the power @p magnitude_power. Weights help when the other bins are noisy.
 * Scattered bins come back almost exactly; a gap longer than the window cannot.
 *
 * @param transform The STFT that made the spectrum.
 * @param[in,out] spectrum Complex `[frames][bins]`. Only the missing bins change, also on failure.
 *     What they held is ignored.
 * @param missing `[frames][bins]`: nonzero for each bin to restore.
 * @param frames The number of frames, at least 1.
 * @param length The signal's length in samples, or -1 for the most that the frames can stand for.
 * @param weights `[bins]`, finite and not negative, or NULL for equal weights.
 * @param magnitude_power From 0 to 2. With 0, magnitudes play no part in the weights.
 * @param iterations The most iterations of conjugate gradients, or -1 for the default of 60. With
 *     either kind of weight, as many again follow those without.
 * @return REPHASE_OK; REPHASE_ERROR_ARGUMENT; REPHASE_ERROR_DATA if a bin that is not missing is
 * NaN or Inf; REPHASE_ERROR_LIMIT for too many frames or iterations; or REPHASE_ERROR_MEMORY.
 *
 * @par Thread safety
 * One thread at a time may use a transform.
 */
REPHASE_API rephase_status rephase_restore(rephase_transform *transform, float *spectrum,
                                           const uint8_t *missing, int64_t frames, int64_t length,
                                           const float *weights, double magnitude_power,
                                           int iterations);

/** Designs the window that loses least when the consistency operator is truncated.
 *
 * Among the symmetric windows that are their own synthesis window, it seeks the one that puts most
 * of the energy of G's coefficients into those of bins at most @p order apart.
 *
 * @param geometry Gives the sizes. Its own windows are not used.
 * @param order The bins on each side that count, from 0 to `n_fft / 2`.
 * @param[out] window `[win_length]`: the window.
 * @param[out] share The share of the energy that lies within @p order, from 0 to 1. May be NULL.
 * @return REPHASE_OK; REPHASE_ERROR_ARGUMENT; REPHASE_ERROR_LIMIT if a size is too large or the
 *     search would take too long; or REPHASE_ERROR_MEMORY.
 *
 * @par Thread safety
 * Any number of threads may call it at once.
 */
REPHASE_API rephase_status rephase_optimize_window(const rephase_geometry *geometry, int order,
                                                   double *window, double *share);

/** Makes a random window, to serve as the key of rephase_conceal().
 *
 * @param seed Chooses the window. A seed gives the same window in every release.
 * @param length The window's length in samples, at least 1.
 * @param[out] window `[length]`: the window, for rephase_geometry::window_samples.
 * @return REPHASE_OK or REPHASE_ERROR_ARGUMENT.
 *
 * @par Thread safety
 * Any number of threads may call it at once.
 */
REPHASE_API rephase_status rephase_key_window(uint64_t seed, int length, double *window);

/** Hides a sound in a spectrogram that only the same window reveals.
 *
 * The result is the STFT of @p audio plus a much louder jammer. The jammer cancels in
 * rephase_istft() with this transform, but not with another window. This is NOT secure encryption.
 *
 * @param transform The STFT whose window is the key.
 * @param audio `[length]`: the sound to hide.
 * @param length Its length in samples, which must fill at least one frame.
 * @param root `[root_length]`: the sound that the jammer is made from, repeated or cut to
 *     @p length. NULL stands for white noise.
 * @param root_length Its length in samples; ignored without a @p root.
 * @param gain From 0 to 1e6. The root is brought to an RMS of this times the audio's peak.
 * @param seed Chooses the jammer's phases and the noise. It is not needed to reveal the sound.
 * @param[out] spectrum Complex `[frames][bins]`, with rephase_transform_frames() frames.
 * @return REPHASE_OK; REPHASE_ERROR_ARGUMENT; REPHASE_ERROR_DATA for a NaN or Inf, too short a
 * sound or a silent root; REPHASE_ERROR_LIMIT for too many frames; or REPHASE_ERROR_MEMORY.
 *
 * @par Thread safety
 * One thread at a time may use a transform.
 */
REPHASE_API rephase_status rephase_conceal(rephase_transform *transform, const float *audio,
                                           int64_t length, const float *root, int64_t root_length,
                                           double gain, uint64_t seed, float *spectrum);

/** Turns a spectrum into one of nearly the same magnitudes whose inverse STFT is silence.
 *
 * The result is silent however few the sweeps and iterations. They bring its magnitudes nearer.
 *
 * @param transform The STFT whose inverse is to give silence.
 * @param[in,out] spectrum Complex `[frames][bins]`, best the STFT of a sound. A failure may leave
 *     it changed.
 * @param frames The number of frames, at least 1.
 * @param length The signal's length in samples, or -1 for the most that the frames can stand for.
 * @param sweeps Fast, approximate sweeps of the stencil, which run first; -1 for the default of 0.
 * @param iterations Exact iterations, which follow; -1 for the default of 200.
 * @param[out] sdr_db The energy of the magnitudes over that of their change, in dB. May be NULL.
 * @return REPHASE_OK; REPHASE_ERROR_ARGUMENT; REPHASE_ERROR_DATA for a NaN or Inf;
 *     REPHASE_ERROR_LIMIT for too many frames, sweeps or iterations; or REPHASE_ERROR_MEMORY.
 *
 * @par Thread safety
 * One thread at a time may use a transform.
 */
REPHASE_API rephase_status rephase_silence(rephase_transform *transform, float *spectrum,
                                           int64_t frames, int64_t length, int sweeps,
                                           int iterations, double *sdr_db);

/** Makes a silent spectrogram sound like another one, by changing only its phase.
 *
 * The result has the magnitudes of @p silent and the phase of `silent + lambda * other`. Its
 * inverse is silence for a @p lambda of 0, and for a small one roughly the other sound times
 * `lambda / 2`.
 *
 * @param transform Gives the number of bins.
 * @param silent Complex `[frames][bins]`, from rephase_silence().
 * @param other Complex `[frames][bins]`: the STFT of the sound to be heard.
 * @param frames The number of frames, at least 1.
 * @param lambda From 0 to 1e12.
 * @param[out] out Complex `[frames][bins]`. It may be the same array as @p silent or @p other.
 * @return REPHASE_OK; REPHASE_ERROR_ARGUMENT; REPHASE_ERROR_DATA for a NaN or Inf; or
 *     REPHASE_ERROR_LIMIT for too many frames.
 *
 * @par Thread safety
 * It only reads the transform, so several threads may call it at once with the same one.
 */
REPHASE_API rephase_status rephase_transfer(const rephase_transform *transform, const float *silent,
                                            const float *other, int64_t frames, double lambda,
                                            float *out);

#endif
