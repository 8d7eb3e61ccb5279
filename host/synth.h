/* The inverse STFT one frame at a time, for any number of channels, into a bounded queue. */
#ifndef RP_SYNTH_H
#define RP_SYNTH_H

#include "transform.h"

typedef struct rp_synth {
    rephase_transform *transform;
    int channels;
    float *sums;  /* [channels][win_length]: the overlap-add, from the next frame's start */
    float *queue; /* [capacity][channels] */
    int64_t capacity, queued;
    int64_t frames, steps; /* added, and passed: more once the tail has begun */
    int64_t written;       /* samples put into the queue */
} rp_synth;

/* Free it whether or not this succeeds. */
rephase_status rp_synth_create(const rephase_geometry *geometry, int channels, rp_synth *synth);
void rp_synth_free(rp_synth *synth);
void rp_synth_reset(rp_synth *synth);

/* Whether the queue has room for another step. */
bool rp_synth_has_room(const rp_synth *synth);

/* Adds one channel's complex [bins] to the frame in hand. */
void rp_synth_add(rp_synth *synth, int channel, const float *spectrum);

/* Ends the frame in hand, or with `tail` a step without one, and queues the samples that are now
 * whole, as far as they lie before `length`. */
void rp_synth_step(rp_synth *synth, bool tail, int64_t length);

/* Moves up to `room` samples out of the queue, and returns how many. */
int64_t rp_synth_take(rp_synth *synth, float *audio, int64_t room);

#endif
