/* Time-scaling at one resolution (Le Roux 2008, section 4.7.2).
 *
 * Each frame starts from its own phase, with each spectral peak and its skirts turned to carry on
 * from the frame before (Laroche and Dolson, 1999). Left unturned, as in the paper, a steady tone
 * can settle a third of a bin off its pitch.
 *
 * Only one guide spectrogram is then refined: the sum of the channels, each turned by its own angle
 * so that neither equal nor opposite channels cancel. All channels turn as the guide did. */
#ifndef RP_VOCODER_H
#define RP_VOCODER_H

#include "refiner.h"
#include "spectra.h"
#include "stream/synthesis.h"
#include "width.h"

typedef struct rp_vocoder {
    rp_spectra frame;  /* the one in hand */
    rp_spectra other;  /* what it is compared or blended with */
    float *previous;   /* complex [channels][bins] */
    float *magnitudes; /* [bins] */
    float *held;       /* a ring of the frames in the refiner */
    rp_refiner refiner;
    rp_width width; /* for several channels */
    rp_synthesis synthesis;
    int64_t pushed, popped; /* frames */
    bool ended;
} rp_vocoder;

/* With `offline` options the solver refines it, else a stream's block. Free it whether or not this
 * succeeds. It must stay where it is. */
rephase_status rp_vocoder_create(const rephase_geometry *geometry, int channels,
                                 const rephase_options *offline,
                                 const rephase_stream_options *stream, rp_vocoder *v);
void rp_vocoder_free(rp_vocoder *v);
void rp_vocoder_reset(rp_vocoder *v);

static inline const rp_geometry *rp_vocoder_geometry(const rp_vocoder *v) {
    return &v->frame.transform->g;
}

/* Where the next frame is centered in the output. */
static inline int64_t rp_vocoder_time(const rp_vocoder *v) {
    return v->pushed * rp_vocoder_geometry(v)->hop;
}

/* Takes the next frame in hand, with its power. It reads from one hop before its window. */
void rp_vocoder_analyze(rp_vocoder *v, const rp_track *input, int64_t center);

/* Moves each bin of that frame, by its share, to what another version of the output has there. */
void rp_vocoder_blend(rp_vocoder *v, const rp_track *output, const float *shares);

/* Hands it to the refiner, which leaves each bin's phase alone by its share in `fixed`. `gains`
 * (or NULL) multiply the bins. */
rephase_status rp_vocoder_push(rp_vocoder *v, const float *fixed, const float *gains, bool is_last);

/* Synthesises a frame that the refiner has finished, if there is one. The output has `length`. */
bool rp_vocoder_pop(rp_vocoder *v, int64_t length);

#endif
