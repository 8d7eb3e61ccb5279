/* One frame of all of a track's channels. */
#ifndef RP_SPECTRA_H
#define RP_SPECTRA_H

#include "stft/transform.h"
#include "track.h"

typedef struct rp_spectra {
    rephase_transform *transform;
    int channels, bins;
    float *samples; /* [win_length] */
    float *values;  /* complex [channels][bins] */
    double *power;  /* [bins], summed over the channels. Doubles hold the square of any float. */
} rp_spectra;

/* A Hann window of four hops. */
static inline rephase_geometry rp_hann_geometry(int hop) {
    return (rephase_geometry){.size = sizeof(rephase_geometry), .n_fft = 4 * hop};
}

/* Free it whether or not this succeeds. */
rephase_status rp_spectra_create(const rephase_geometry *geometry, int channels, rp_spectra *s);
void rp_spectra_free(rp_spectra *s);

/* Sets the values, under the window that is centered on that sample. */
void rp_spectra_analyze(rp_spectra *s, const rp_track *track, int64_t center);

/* Sets the power from the values. */
void rp_spectra_sum(rp_spectra *s);

/* The sample after that window. */
static inline int64_t rp_spectra_end(const rp_spectra *s, int64_t center) {
    return center - s->transform->g.front_pad + s->transform->g.win_length;
}

static inline float *rp_spectra_channel(const rp_spectra *s, int channel) {
    return s->values + 2 * (ptrdiff_t)channel * s->bins;
}

#endif
