/* The capacity is a power of two, so that a mask finds a time's place in the ring. */
#include "track.h"

#include <assert.h>

rephase_status rp_track_create(int channels, int64_t capacity, rp_track *track) {
    *track = (rp_track){.channels = channels, .capacity = 1};
    while (track->capacity < capacity)
        track->capacity *= 2;
    track->samples = rp_alloc(track->capacity, channels * sizeof(float));
    return track->samples ? REPHASE_OK : RP_NO_MEMORY();
}

void rp_track_free(rp_track *track) {
    rp_free(track->samples);
}

void rp_track_append(rp_track *track, const float *audio, int64_t count) {
    for (int channel = 0; channel < track->channels; channel++)
        for (int64_t i = 0; i < count; i++)
            *rp_track_at(track, channel, track->written + i) = audio[i * track->channels + channel];
    track->written += count;
}

void rp_track_read(const rp_track *track, int channel, int64_t start, int count, float *out) {
    const int64_t end = RP_MIN(start + count, track->written);
    if (start < 0 || end < start + count)
        memset(out, 0, count * sizeof *out);
    int64_t time = RP_MAX(start, 0);
    while (time < end) { /* twice if the samples wrap around the ring's end */
        assert(time >= track->written - track->capacity);
        const int64_t until_wrap = track->capacity - (time & (track->capacity - 1));
        const int64_t part = RP_MIN(end - time, until_wrap);
        memcpy(out + (time - start), rp_track_at(track, channel, time), part * sizeof *out);
        time += part;
    }
}

void rp_track_add(rp_track *track, int channel, int64_t start, int count, const float *values,
                  int64_t first, int64_t end) {
    for (int64_t time = RP_MAX(start, first); time < RP_MIN(start + count, end); time++)
        *rp_track_at(track, channel, time) += values[time - start];
}
