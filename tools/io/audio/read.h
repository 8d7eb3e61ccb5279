/* The two ways to read an audio file. sound_read holds it whole in memory. spooled_open decodes it
 * into a storage, the spool, from which any range can be read, so memory stays small however long
 * the file is. Both decode through decode.h, which says what happens to a damaged file. */
#ifndef IO_READ_H
#define IO_READ_H

#include "decode.h"

/* Reads a file, or standard input for "-". Free s->samples whether or not this succeeds. */
bool sound_read(const char *path, sound *s);

typedef struct spooled {
    sound about;   /* its `samples` is NULL */
    storage spool; /* the samples, as read.c lays them out; in TMPDIR if they are many */
} spooled;

/* Decodes a file, or standard input for "-". Call storage_free on s->spool whether or not this
 * succeeds. */
bool spooled_open(const char *path, spooled *s);

/* Reads `count` samples of one channel from sample `first` on, which must not be negative. Those
 * past the end are zeros. Threads may read one spool at once. */
bool spooled_read(const spooled *s, int channel, int64_t first, int64_t count, float *out);

/* As spooled_read, for all channels interleaved: out[count][channels]. */
bool spooled_read_interleaved(const spooled *s, int64_t first, int64_t count, float *out);

/* Copies values[rows][columns] into a new [columns][rows], which the caller frees. NULL if memory
 * has run out. */
float *transposed(const float *values, int64_t rows, int64_t columns);

/* Whether libsndfile can open the file, or its extension is one of AUDIO_INPUTS. A pipe goes by its
 * extension alone, since a look would use up its bytes. It sets no error. */
bool is_audio(const char *path);

#endif
