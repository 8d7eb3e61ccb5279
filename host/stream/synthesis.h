/* The inverse STFT one frame at a time, for any number of channels. It is the last stage of a
 * stream (stream.c) and of a vocoder (effects/time_scale/vocoder.h).
 *
 * For each frame, call rp_synthesis_add for every channel and then rp_synthesis_end_frame. That
 * completes one hop of samples, which wait in a bounded queue for rp_synthesis_take. After the last
 * frame, rp_synthesis_step_tail brings out the rest. Counts are in samples of each channel. After
 * creation nothing allocates, and one thread at a time may use it. */
#ifndef RP_SYNTHESIS_H
#define RP_SYNTHESIS_H

#include "stft/transform.h"

typedef struct rp_synthesis {
    rephase_transform *transform; /* owned; its geometry is `transform->g` */
    int channels;
    float *sums;  /* [channels][win_length]: the overlap-add under the next frame's window */
    float *queue; /* [capacity][channels], with the oldest sample first */
    int64_t capacity, queued;
    int64_t frames;  /* ended so far */
    int64_t hops;    /* passed so far: one for each frame, and one for each step of the tail */
    int64_t written; /* samples that have ever been queued */
} rp_synthesis;

/* It refuses a hop that is longer than the window. Call rp_synthesis_free whether or not this
 * succeeds. */
rephase_status rp_synthesis_create(const rephase_geometry *geometry, int channels,
                                   rp_synthesis *synthesis);
void rp_synthesis_free(rp_synthesis *synthesis);
void rp_synthesis_reset(rp_synthesis *synthesis);

/* Whether the queue has room for another hop, as the end of a frame or a step of the tail needs. */
bool rp_synthesis_has_room(const rp_synthesis *synthesis);

/* Overlap-adds one channel of the next frame, complex [bins]. */
void rp_synthesis_add(rp_synthesis *synthesis, int channel, const float *spectrum);

/* Queues the samples that no later frame reaches. It drops those in the padding before the signal,
 * and those from `length` on, which may be INT64_MAX while the length is not known. */
void rp_synthesis_end_frame(rp_synthesis *synthesis, int64_t length);

/* The same for a hop without a frame, after the last one. Repeat it until `written` is `length`. */
void rp_synthesis_step_tail(rp_synthesis *synthesis, int64_t length);

/* Moves the oldest samples of the queue into audio [room][channels], and returns how many. */
int64_t rp_synthesis_take(rp_synthesis *synthesis, float *audio, int64_t room);

#endif
