/* The quality measures over a file's channels together. */
#ifndef CLI_SCORE_H
#define CLI_SCORE_H

#include "io/spectrogram/spectrogram.h"

/* Sums of squares: of an error, and of what it is an error in. */
typedef struct ratio {
    double part, whole;
} ratio;

double ratio_db(ratio r);

/* Magnitudes [frames][plain_rows], or mel bands on the same footing: from one channel's encoded
 * values, and from audio, which is padded if it is short. NULL on failure; free them. */
float *decode_magnitudes(const rephase_transform *t, const rephase_settings *c, const float *values,
                         int64_t frames);
float *analyze_magnitudes(rephase_transform *t, const rephase_settings *c, const float *audio,
                          int64_t length, int64_t frames);

/* The encoding up to where a log would be taken. */
rephase_encoding linear_encoding(const rephase_settings *c);

/* That of audio once it is padded to give `frames` or more. */
int64_t padded_length(const rephase_transform *t, int64_t length, int64_t frames);

void add_errors(const float *found, const float *wanted, int64_t count, ratio *sum);

/* Adds one channel's spectral convergence, over the mel bands if `values` are such. */
bool add_convergence(rephase_transform *t, const rephase_settings *c, const float *values,
                     int64_t frames, const float *audio, int64_t length, ratio *sum);

/* Adds one channel's inconsistency. */
bool add_inconsistency(rephase_transform *t, const rephase_settings *c, const float *spectrum,
                       int64_t frames, int order, ratio *sum);

#endif
