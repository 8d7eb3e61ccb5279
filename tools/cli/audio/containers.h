/* What reading and writing audio through libsndfile share. */
#ifndef CLI_CONTAINERS_H
#define CLI_CONTAINERS_H

#include "base/common.h"

#include <sndfile.h>

#define AUDIO_OUTPUTS "wav|flac|aiff|aif|caf|w64|rf64|au|ogg"
#define AUDIO_INPUTS AUDIO_OUTPUTS "|aifc|snd|oga|opus|mp3|sph|nist|voc"

enum { MAX_CHANNELS = 1024 };

/* The seek of libsndfile's virtual files. */
static inline sf_count_t seek_within(int64_t *position, int64_t size, sf_count_t offset,
                                     int whence) {
    const int64_t origin = whence == SEEK_SET ? 0 : whence == SEEK_CUR ? *position : size;
    if (offset < -origin || offset > INT64_MAX / 2 - origin)
        return -1;
    return *position = origin + offset;
}

#endif
