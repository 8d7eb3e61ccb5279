/* Writes audio files, through libsndfile. */
#ifndef IO_WRITE_H
#define IO_WRITE_H

#include "containers.h"
#include "io/base/output.h"

#define SAMPLE_FORMATS "pcm16|pcm24|float"
typedef enum sample_format { PCM16, PCM24, FLOAT32 } sample_format;

/* As a length: WAV is then written as RF64 only if it comes to need it. */
#define UNKNOWN_LENGTH (-1)

/* libsndfile's format for a file's extension; WAV becomes RF64 past 4 GiB. 0, with the error set,
 * if there is none. */
int audio_format(const char *path, sample_format format, int channels, int rate, int64_t length);

typedef struct audio_level {
    int64_t samples, beyond; /* all, and those at or beyond +-1.0 */
    float peak;
} audio_level;

void add_to_level(audio_level *level, const float *samples, int64_t count);

typedef struct audio_writer {
    output_file out;
    SNDFILE *file;
    sample_format format;
    int container, channels;
    float *held; /* Ogg only: Vorbis depends on the sizes of the writes, so they are made equal */
    int held_count;
    int64_t clipped; /* samples at or beyond +-1.0, unless the format is float */
    audio_level level;
    bool failed; /* libsndfile overlooks some failed writes */
} audio_writer;

/* The writer must stay where it is. Close it whether or not this succeeds. */
bool audio_open(audio_writer *w, const char *path, sample_format format, int channels, int rate,
                int64_t length);

/* samples: [count][channels] */
bool audio_write(audio_writer *w, const float *samples, int64_t count);

/* As output_close. */
bool audio_close(audio_writer *w, bool whole);

/* Rounds to integers of `bits` bits, in the top of each int32_t. Returns how many saturated. */
int64_t quantize(const float *samples, int64_t count, int bits, int32_t *out);

#endif
