/* The audio containers that are read and written, and the limit on channels. Both the readers
 * (read.h) and the writer (write.h) stand on libsndfile, which this includes. */
#ifndef IO_CONTAINERS_H
#define IO_CONTAINERS_H

#include "io/base/common.h"

#include <sndfile.h>

/* Word lists of extensions. An output's extension chooses its container: write.c has a table in the
 * order of AUDIO_OUTPUTS. An input's container is told by its content, and AUDIO_INPUTS only says
 * which files are taken for audio, as in a folder. */
#define AUDIO_OUTPUTS "wav|flac|aiff|aif|caf|w64|rf64|au|ogg"
#define AUDIO_INPUTS AUDIO_OUTPUTS "|aifc|snd|oga|opus|mp3|sph|nist|voc|gsm|vox"

enum { MAX_CHANNELS = 1024 }; /* libsndfile's limit */

#endif
