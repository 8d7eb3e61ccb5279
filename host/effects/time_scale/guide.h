/* What offline and streaming time-scaling share (Le Roux 2008, section 4.7.2).
 *
 * Only one guide spectrogram is solved: the sum of the channels, each turned by its own angle so
 * that neither equal nor opposite channels cancel. Each channel then turns as the guide did.
 *
 * The guide starts from the frames' own phase, with each spectral peak and its skirts turned to
 * carry on from the frame before (Laroche and Dolson, 1999). Left unturned, as in the paper, a
 * steady tone can settle a third of a bin off its pitch. */
#ifndef RP_GUIDE_H
#define RP_GUIDE_H

#include "stream/synthesis.h"

enum { RP_MAX_CHANNELS = 1024 };

typedef struct rp_guide {
    rephase_transform *transform;
    int channels;
    float *samples;    /* [win_length] */
    float *spectrum;   /* complex [bins]: the guide's */
    float *magnitudes; /* [bins] */
    float *start;      /* complex [bins]: the last frame's starting phase */
    float *earlier;    /* complex [bins]: the guide one hop before the frame in hand */
} rp_guide;

/* Validates the arguments, and gives the geometry that the output's frames have. */
rephase_status rp_stretch_geometry(const rephase_geometry *given, int channels, double speed,
                                   rephase_geometry *centered);
rephase_status rp_check_speed(double speed);

/* Free it whether or not this succeeds. */
rephase_status rp_guide_create(const rephase_geometry *geometry, int channels, rp_guide *guide);
void rp_guide_free(rp_guide *guide);

/* The first sample under the window that is centered on `center`. */
int64_t rp_guide_start(const rp_guide *guide, double center);

/* Analyses the window from sample `start` of audio [length][channels], zero outside. `spectra`
 * (or NULL) gets each channel's complex [bins], and then the guide's. */
void rp_guide_analyze(rp_guide *guide, const float *audio, int64_t length, int64_t start,
                      float *spectra);

/* rp_guide_analyze for frame after frame, which also sets guide->start. It reads from one hop
 * before `start`. */
void rp_guide_follow(rp_guide *guide, const float *audio, int64_t length, int64_t start, bool first,
                     float *spectra);

/* Turns `spectra` from rp_guide_analyze as the guide turned into `solved`, and adds them. */
void rp_guide_apply(rp_synthesis *synthesis, float *spectra, const float *solved);

#endif
