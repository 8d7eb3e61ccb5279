/* The recent samples of a signal, by their place in the whole. */
#ifndef RP_TRACK_H
#define RP_TRACK_H

#include "base/base.h"

typedef struct rp_track {
    int channels;
    int64_t capacity; /* a power of two */
    int64_t written;
    float *samples; /* [channels][capacity], a ring */
} rp_track;

/* It holds at least `capacity` samples. Free it whether or not this succeeds. */
rephase_status rp_track_create(int channels, int64_t capacity, rp_track *track);
void rp_track_free(rp_track *track);

/* audio: [count][channels] */
void rp_track_append(rp_track *track, const float *audio, int64_t count);

/* Samples before 0 and from `written` on are zero. */
void rp_track_read(const rp_track *track, int channel, int64_t start, int count, float *out);

/* Adds to the samples from `start` on, as far as they lie between `first` and `end`. */
void rp_track_add(rp_track *track, int channel, int64_t start, int count, const float *values,
                  int64_t first, int64_t end);

static inline float *rp_track_at(const rp_track *track, int channel, int64_t time) {
    return track->samples + channel * track->capacity + (time & (track->capacity - 1));
}

#endif
