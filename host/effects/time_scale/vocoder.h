/* Time-scaling at one resolution: a phase vocoder whose result is then made more consistent (Le
 * Roux 2008, section 4.7.2). The scaler (scaler.h) has one or two, and decides where in the input
 * each frame is read. Output frames always lie one hop apart. A frame goes through these calls:
 *
 * 1. rp_vocoder_analyze reads it. It starts from its own phase, with each spectral peak and its
 *    skirts rotated as one to continue the frame before (Laroche and Dolson, 1999). Left unrotated,
 *    as in Le Roux's paper, a steady tone can settle a third of a bin off its pitch.
 *    At high speeds, rp_vocoder_gather does this for several windows, and makes one frame of them.
 * 2. rp_vocoder_blend, if wanted, replaces some of its bands by another vocoder's result.
 * 3. rp_vocoder_push hands it to the refiner (refiner.h). However many channels there are, only one
 *    spectrogram is refined, the guide. That is the sum of the channels, each rotated by an
 *    angle of its own so that neither equal nor opposite channels cancel.
 * 4. rp_vocoder_pop, some frames later, rotates each bin of every channel as the refiner rotated
 *    the guide's, and synthesises the frame into the queue of `synthesis`.
 *
 * All channels thus get the same rotations, which keeps their phase differences and so the stereo
 * image. width.h makes up for what that costs where the channels differ. */
#ifndef RP_VOCODER_H
#define RP_VOCODER_H

#include "refiner.h"
#include "spectra.h"
#include "stream/synthesis.h"
#include "width.h"

typedef struct rp_vocoder {
    rp_spectra frame; /* the frame in hand, from its analysis to its push */
    rp_spectra other; /* scratch: what it is compared or blended with */
    float *previous;  /* complex [channels][bins]: the last one pushed, without gains or refining */
    float *summed;    /* scratch, complex [channels][bins]: the parts of a gathered frame */
    double *summed_power; /* scratch, [bins]: their power */
    float *magnitudes;    /* scratch, [bins]: the guide's */
    float *held;          /* a ring of `refiner.delay` frames, which wait for their refined guide */
    rp_refiner refiner;
    rp_width width;         /* used only with several channels */
    rp_synthesis synthesis; /* the caller takes the output from its queue */
    int64_t pushed, popped; /* frames so far */
    bool ended;             /* the last frame has been pushed */
} rp_vocoder;

/* The geometry must be centered. With `offline` options the solver refines the frames; if they are
 * NULL, a sliding block does, with the options `stream`. Call rp_vocoder_reset before the first
 * frame, and rp_vocoder_free whether or not this succeeds. The vocoder must not be moved. */
rephase_status rp_vocoder_create(const rephase_geometry *geometry, int channels,
                                 const rephase_options *offline,
                                 const rephase_stream_options *stream, rp_vocoder *v);
void rp_vocoder_free(rp_vocoder *v);
void rp_vocoder_reset(rp_vocoder *v);

static inline const rp_geometry *rp_vocoder_geometry(const rp_vocoder *v) {
    return &v->frame.transform->g;
}

/* The output sample on which the next frame to be pushed is centered. */
static inline int64_t rp_vocoder_time(const rp_vocoder *v) {
    return v->pushed * rp_vocoder_geometry(v)->hop;
}

/* Sets the values and the power of `frame` from the input around the sample `center`. It also reads
 * the hop of input before that window. */
void rp_vocoder_analyze(rp_vocoder *v, const rp_track *input, int64_t center);

/* In place of rp_vocoder_analyze, for a frame that stands for more input than its window covers.
 * Call this with `part` from 0 to `parts` - 1, each with a center of its own. After the last,
 * `frame` has the parts' mean power in each bin, and the phase of their sum. Each part has been
 * rotated to continue the frame before, so those of a steady tone agree. */
void rp_vocoder_gather(rp_vocoder *v, const rp_track *input, int64_t center, int part, int parts);

/* Crossfades each bin of `frame` towards the same frame of `output`, which holds another version of
 * the stretched sound. In shares [bins], 0 keeps a bin and 1 replaces it. The frame's `power` stays
 * that from before the blend. */
void rp_vocoder_blend(rp_vocoder *v, const rp_track *output, const float *shares);

/* Multiplies `frame` by gains [bins], unless they are NULL, and hands it to the refiner. In
 * fixed [bins], 0 gives a bin its refined phase and 1 keeps the phase that it has. Pop all finished
 * frames first. It fails if the refiner does. */
rephase_status rp_vocoder_push(rp_vocoder *v, const float *fixed, const float *gains, bool is_last);

/* Synthesises the next frame if the refiner has finished it, and returns whether it had. The queue
 * of `synthesis` must have room. The output is cut at `length` samples, which may be INT64_MAX. */
bool rp_vocoder_pop(rp_vocoder *v, int64_t length);

#endif
