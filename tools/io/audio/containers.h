/* What reading and writing audio through libsndfile share. */
#ifndef IO_CONTAINERS_H
#define IO_CONTAINERS_H

#include "io/base/common.h"

#include <sndfile.h>

#define AUDIO_OUTPUTS "wav|flac|aiff|aif|caf|w64|rf64|au|ogg"
#define AUDIO_INPUTS AUDIO_OUTPUTS "|aifc|snd|oga|opus|mp3|sph|nist|voc|gsm|vox"

enum { MAX_CHANNELS = 1024 };

#endif
