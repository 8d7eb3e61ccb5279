/* Arithmetic on output samples: their level, and their conversion to integers. write.c uses both
 * for audio files, and the command for raw samples on a pipe. Full scale is +-1, and here a count
 * is of all channels together. */
#ifndef IO_AUDIO_SAMPLES_H
#define IO_AUDIO_SAMPLES_H

#include "io/base/common.h"

/* The level of the samples so far. It starts zeroed. */
typedef struct audio_level {
    int64_t samples; /* how many there are */
    int64_t beyond;  /* how many are at or beyond full scale */
    float peak;      /* the largest absolute value */
} audio_level;

void add_to_level(audio_level *level, const float *samples, int64_t count);

/* Converts samples to integers of `bits` bits (16 or 24), and puts each in the top bits of an
 * int32_t. It rounds to the nearest, with halves away from zero and no dither, and clips. Returns
 * how many samples were at or beyond full scale. */
int64_t quantize(const float *samples, int64_t count, int bits, int32_t *out);

#endif
