/* Reads audio files, into memory or into a storage. */
#ifndef IO_READ_H
#define IO_READ_H

#include "decode.h"

/* Free sound->samples whether or not this succeeds. */
bool sound_read(const char *path, sound *s);

/* A sound of any length, decoded into a storage. */
typedef struct spooled {
    sound about; /* without samples */
    storage spool;
} spooled;

/* Free its spool whether or not this succeeds. */
bool spooled_open(const char *path, spooled *s);

/* From any thread. Past the end come zeros. */
bool spooled_read(const spooled *s, int channel, int64_t first, int64_t count, float *out);

/* All channels, interleaved. */
bool spooled_read_mixed(const spooled *s, int64_t first, int64_t count, float *out);

/* [rows][columns] -> a new [columns][rows], or NULL. Free it. */
float *transposed(const float *values, int64_t rows, int64_t columns);

/* Whether libsndfile takes the file for audio. */
bool is_audio(const char *path);

#endif
