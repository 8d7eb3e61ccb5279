/* Time-scaling as the samples arrive, with attacks, steady tones and the rest each at its own
 * resolution.
 *
 *     input -> attacks --------------------------------------+-> output
 *                 \-> usual window -> blend -> refinement --/
 *                  \-> long window --/  (as steadiness says)
 */
#ifndef RP_SCALER_H
#define RP_SCALER_H

#include "attacks.h"
#include "formants.h"
#include "steadiness.h"
#include "vocoder.h"

typedef struct rp_scaling {
    const rephase_geometry *geometry; /* one resolution; or NULL */
    int sample_rate, channels;
    double speed, slowest, fastest;
    double formant_ratio;           /* by which the frequencies will be scaled; 1: no matter */
    const rephase_options *offline; /* or NULL, with: */
    const rephase_stream_options *stream;
} rp_scaling;

typedef struct rp_scaler {
    rp_track input;
    rp_time_map map;
    int64_t length; /* of the output, once the input has ended; else -1 */
    int reach;      /* how far before its center a frame reads the input */

    bool has_attacks;
    rp_attacks attacks;
    rp_track moved; /* the attacks, in the output; `written` counts what has been taken of that */

    bool has_tones;
    rp_vocoder tones; /* under the long window */
    rp_track tonal;   /* its output */
    rp_steadiness steadiness;
    int foresight; /* long frames by which a choice of window comes early */

    rp_vocoder usual;
    rp_formants formants;
    float *shares; /* [bins] of the longest window */
    float *block;  /* [a long hop][channels] */
} rp_scaler;

/* Free it whether or not this succeeds. It must stay where it is. */
rephase_status rp_scaler_create(const rp_scaling *how, rp_scaler *s);
void rp_scaler_free(rp_scaler *s);
void rp_scaler_reset(rp_scaler *s);

/* Takes as much of audio [length][channels] as there is room for, and returns how much. */
int64_t rp_scaler_feed(rp_scaler *s, const float *audio, int64_t length);
void rp_scaler_end(rp_scaler *s);

/* Works until it needs input, or until its output is to be taken. */
rephase_status rp_scaler_work(rp_scaler *s);

/* Moves out up to `room` of the samples that are ready, and returns how many. */
int64_t rp_scaler_take(rp_scaler *s, float *audio, int64_t room);

#endif
