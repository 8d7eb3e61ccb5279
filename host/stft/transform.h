/* The STFT and its inverse behind the public rephase_transform, frame by frame through FFTW.
 * Analysis, the measures, the effects and a stream's synthesis use it; the solver's iterations use
 * a backend's transforms instead.
 *
 * Except for rp_check_signal, these functions trust their arguments. They share the handle's
 * working memory, so it serves one thread at a time. Frames here are plain, not rotated. */
#ifndef RP_TRANSFORM_H
#define RP_TRANSFORM_H

#include "fft.h"
#include "geometry.h"

struct rephase_transform {
    rp_geometry g;
    rp_fft *fft;    /* a plain one, of n_fft samples */
    float *samples; /* [n_fft]: working memory */
    float *bins;    /* complex [bins]: working memory */
};

/* Returns the complex [bins] of the frame whose window starts at sample `start` of `audio`
 * [length]. The window may reach outside the signal, which is extended as the padding says. The
 * result lies in the handle, and is valid until its next use. */
const float *rp_analyze_at(rephase_transform *t, const float *audio, int64_t length, int64_t start);

/* Takes the unnormalised inverse FFT of a complex `spectrum` [bins], and returns the samples
 * [win_length] under the window, ready to be multiplied by `synthesis_f`. The whole frame starts
 * `offset` samples earlier. It lies in the handle, and is valid until its next use. */
const float *rp_invert_frame(rephase_transform *t, const float *spectrum);

/* Sets `magnitudes` [count] to those of complex `spectrum` [count]. The squares are taken in double
 * precision, where they cannot overflow. */
void rp_magnitudes(const float *spectrum, int64_t count, float *magnitudes);

/* Sets complex `spectrum` [frames][bins] to the first `frames` frames of `audio` [length]. */
void rp_stft(rephase_transform *t, const float *audio, int64_t length, float *spectrum,
             int64_t frames);

/* Sets `audio` [length] to the overlap-add of complex `spectrum` [frames][bins], and to zero under
 * no window. `floor` is RP_FLOOR_EXACT or RP_FLOOR_SMOOTH. */
void rp_istft(rephase_transform *t, const float *spectrum, int64_t frames, float *audio,
              int64_t length, float floor);

/* The checks of a public function that analyses audio. Refuses a NULL transform, and audio that is
 * not finite or that gives no frames or too many. */
rephase_status rp_check_signal(const rephase_transform *t, const float *audio, int64_t length);

#endif
