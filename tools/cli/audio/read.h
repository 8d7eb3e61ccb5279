/* Reads audio files whole, through libsndfile. */
#ifndef CLI_READ_H
#define CLI_READ_H

#include "containers.h"

typedef struct sound {
    int channels, rate;
    int64_t length;
    float *samples; /* [channels][length] */
} sound;

/* Free sound->samples whether or not this succeeds. */
bool sound_read(const char *path, sound *s);

/* [rows][columns] -> a new [columns][rows], or NULL. Free it. */
float *transposed(const float *values, int64_t rows, int64_t columns);

/* Whether libsndfile takes the file for audio. */
bool is_audio(const char *path);

#endif
