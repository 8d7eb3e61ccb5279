/* The whole-signal STFT behind the public handle. These functions do not validate. */
#ifndef RP_TRANSFORM_H
#define RP_TRANSFORM_H

#include "fft.h"
#include "geometry.h"

struct rephase_transform {
    rp_geometry g;
    rp_fft *fft;
    float *samples; /* [n_fft] */
    float *bins;    /* complex [bins] */
};

/* The spectrum of the frame whose window starts at sample `start`; valid until the next call. */
const float *rp_analyze_at(rephase_transform *t, const float *audio, int64_t length, int64_t start);

/* The samples under the window, times n_fft; valid until the next call. */
const float *rp_invert_frame(rephase_transform *t, const float *spectrum);

void rp_magnitudes(const float *spectrum, int64_t count, float *magnitudes);

void rp_stft(rephase_transform *t, const float *audio, int64_t length, float *spectrum,
             int64_t frames);
void rp_istft(rephase_transform *t, const float *spectrum, int64_t frames, float *audio,
              int64_t length, float floor);

/* Refuses audio that is not finite or gives no frame. */
rephase_status rp_check_signal(const rephase_transform *t, const float *audio, int64_t length);

#endif
