/* The inverse STFT one frame at a time, for any number of channels, into a bounded queue. */
#ifndef RP_SYNTHESIS_H
#define RP_SYNTHESIS_H

#include "stft/transform.h"

typedef struct rp_synthesis {
    rephase_transform *transform;
    int channels;
    float *sums;  /* [channels][win_length]: the overlap-add, from the next frame's start */
    float *queue; /* [capacity][channels] */
    int64_t capacity, queued;
    int64_t frames, steps; /* added, and passed: more once the tail has begun */
    int64_t written;       /* samples put into the queue */
} rp_synthesis;

/* Free it whether or not this succeeds. */
rephase_status rp_synthesis_create(const rephase_geometry *geometry, int channels,
                                   rp_synthesis *synthesis);
void rp_synthesis_free(rp_synthesis *synthesis);
void rp_synthesis_reset(rp_synthesis *synthesis);

/* Whether the queue has room for another step. */
bool rp_synthesis_has_room(const rp_synthesis *synthesis);

/* Adds one channel's complex [bins] to the frame in hand. */
void rp_synthesis_add(rp_synthesis *synthesis, int channel, const float *spectrum);

/* Ends the frame in hand, or with `tail` a step without one, and queues the samples that are now
 * whole, as far as they lie before `length`. */
void rp_synthesis_step(rp_synthesis *synthesis, bool tail, int64_t length);

/* Moves up to `room` samples out of the queue, and returns how many. */
int64_t rp_synthesis_take(rp_synthesis *synthesis, float *audio, int64_t room);

#endif
