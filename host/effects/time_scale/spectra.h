/* One STFT frame of all the channels of a track (track.h), taken at any sample. Every analysis in
 * time-scaling goes through this, each with a window of its own. */
#ifndef RP_SPECTRA_H
#define RP_SPECTRA_H

#include "stft/transform.h"
#include "track.h"

typedef struct rp_spectra {
    rephase_transform *transform; /* owned; its geometry is `transform->g` */
    int channels, bins;
    float *samples; /* scratch, [win_length] */
    float *values;  /* complex [channels][bins] */
    double *power;  /* [bins], summed over the channels. Doubles hold the square of any float. */
} rp_spectra;

/* A centered Hann window of four hops, which is what a geometry's zero fields mean. */
static inline rephase_geometry rp_hann_geometry(int hop) {
    return (rephase_geometry){.size = sizeof(rephase_geometry), .n_fft = 4 * hop};
}

/* The geometry must be centered. Call rp_spectra_free whether or not this succeeds. */
rephase_status rp_spectra_create(const rephase_geometry *geometry, int channels, rp_spectra *s);
void rp_spectra_free(rp_spectra *s);

/* Sets `values` to the frame that is centered on the track's time `center`. `power` is left as it
 * is. */
void rp_spectra_analyze(rp_spectra *s, const rp_track *track, int64_t center);

/* Sets `power` from `values`. */
void rp_spectra_find_power(rp_spectra *s);

/* The first sample after the window that is centered on `center`. */
static inline int64_t rp_spectra_end(const rp_spectra *s, int64_t center) {
    return center - s->transform->g.front_pad + s->transform->g.win_length;
}

/* One channel of `values`, complex [bins]. */
static inline float *rp_spectra_channel(const rp_spectra *s, int channel) {
    return s->values + 2 * (ptrdiff_t)channel * s->bins;
}

#endif
