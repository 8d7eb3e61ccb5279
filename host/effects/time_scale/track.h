/* A track is a ring with the latest samples of a signal, in all its channels. They are addressed by
 * their time, which is their index in the whole signal. The scaler's paths (scaler.h) pass audio to
 * each other through tracks. A track does not know who still needs its samples: its owner must make
 * it large enough. */
#ifndef RP_TRACK_H
#define RP_TRACK_H

#include "base/base.h"

typedef struct rp_track {
    int channels;
    int64_t capacity; /* samples of each channel; a power of two */
    int64_t written;  /* samples appended so far; set it to 0 to start again */
    float *samples;   /* [channels][capacity]; time t lies at t % capacity */
} rp_track;

/* A silent track for at least `capacity` samples. Call rp_track_free whether or not this
 * succeeds. */
rephase_status rp_track_create(int channels, int64_t capacity, rp_track *track);
void rp_track_free(rp_track *track);

/* Appends audio [count][channels], in place of the oldest samples. */
void rp_track_append(rp_track *track, const float *audio, int64_t count);

/* out [count] = one channel from the time `start` on. Times before 0 and from `written` on read as
 * silence. The others must still be in the ring. */
void rp_track_read(const rp_track *track, int channel, int64_t start, int count, float *out);

/* Adds values [count] to one channel from the time `start` on, but leaves out those whose time is
 * before `first`, or `end` or later. */
void rp_track_add(rp_track *track, int channel, int64_t start, int count, const float *values,
                  int64_t first, int64_t end);

/* The place in the ring for that time, whichever sample it holds at present. */
static inline float *rp_track_at(const rp_track *track, int channel, int64_t time) {
    return track->samples + channel * track->capacity + (time & (track->capacity - 1));
}

#endif
