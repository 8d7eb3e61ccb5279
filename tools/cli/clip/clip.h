/* One input, audio or spectrogram, held whole as a spectrogram with its transform. */
#ifndef CLI_CLIP_H
#define CLI_CLIP_H

#include "base/json.h"
#include "io/audio/read.h"
#include "io/spectrogram/spectrogram.h"
#include "options/arguments.h"

typedef struct clip {
    spectrogram file; /* for audio, just the convention and the sizes; the length is always set */
    sound audio;      /* no samples: the input was a spectrogram */
    rephase_transform *transform;
    bool complex;
    float *values; /* [channels][frames][rows], of pairs if complex */
} clip;

/* What the values become. ANY_PHASE gives real input a first guess at one; OWN_PHASE refuses it. */
typedef enum wanted { ENCODED, OWN_PHASE, ANY_PHASE } wanted;

/* Free the clip whether or not these succeed. They leave the path out of their errors. */
bool clip_open(const char *path, const arguments *args, wanted what, clip *c);
bool clip_from_audio(const char *path, const arguments *args, wanted what, clip *c);
void clip_free(clip *c);

/* The same without the values: for a spectrogram's file, and for audio, which it takes over. */
bool clip_describe(const char *path, const arguments *args, wanted what, clip *c);
bool clip_describe_audio(const sound *audio, const arguments *args, wanted what, clip *c);

/* The clip's kind of values, from any audio. */
bool clip_analyze(const clip *c, const float *audio, int64_t length, float *out);

static inline const rephase_settings *clip_convention(const clip *c) {
    return c->file.convention;
}

static inline float *clip_channel(const clip *c, int channel) {
    return c->values + channel * c->file.frames * c->file.rows * (1 + c->complex);
}

/* Writes a complex clip to -o: as it is to .npy or .npz, else as its inverse. With --json it prints
 * `facts`, which may be NULL, with the output's. Either way it frees them. */
bool clip_write(const clip *c, const arguments *args, cJSON *facts);

/* The keys of invert --json, for one input that the CPU has done. */
cJSON *describe_inversion(const arguments *args, int64_t frames);

/* The last step of a command with one output: prints `facts` if --json asks, and frees them. */
bool conclude(const arguments *args, bool done, cJSON *facts);

#endif
