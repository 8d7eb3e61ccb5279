/* The pieces from which `measure` and `compare` work out spectral convergence: the energy of the
 * difference between an audio's magnitudes and a spectrogram's, over the energy of the latter.
 *
 * The library has such a measure for one whole array of plain magnitudes. These also serve encoded
 * values and mel bands, and their sums can be carried across blocks and channels. */
#ifndef CLI_SCORE_H
#define CLI_SCORE_H

#include "io/spectrogram/spectrogram.h"

/* Two sums of squares. Start them at 0. */
typedef struct ratio {
    double error, reference;
} ratio;

/* error / reference in dB, kept within +-300 so that it is finite. No error at all gives -300. */
double ratio_db(ratio r);

/* Adds `count` values to the sums, with `wanted` as the reference. */
void add_errors(const float *found, const float *wanted, int64_t count, ratio *sum);

/* The next two give one channel's magnitudes [frames][plain_rows] on the same scale, so that they
 * can be compared. For a mel spectrogram those are its bands, or the roots of bands that sum
 * powers. They return NULL with the error set on failure. Free the result. */

/* From encoded values [frames][rows]. */
float *decode_magnitudes(const rephase_transform *transform, const rephase_settings *convention,
                         const float *values, int64_t frames);

/* From audio [length], which is padded with zeros if it is too short for `frames`. */
float *analyze_magnitudes(rephase_transform *transform, const rephase_settings *convention,
                          const float *audio, int64_t length, int64_t frames);

/* The convention's encoding without its logarithm and all that follows it, and with a row for every
 * bin or band. It shares the convention's filterbank. */
rephase_encoding linear_encoding(const rephase_settings *convention);

/* `length` if that many samples give at least `frames` frames, or else a greater one that does. */
int64_t padded_length(const rephase_transform *transform, int64_t length, int64_t frames);

#endif
