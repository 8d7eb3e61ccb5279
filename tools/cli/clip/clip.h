/* A clip is one input, audio or spectrogram, in the form that the commands outside a batch work on:
 * a spectrogram in memory, with its convention and a transform for it. The effects, `compare` and
 * `invert --missing` load its values whole. `analyze` and `invert --stream` only have it described,
 * and read the values in blocks themselves. A clip is for one thread at a time. */
#ifndef CLI_CLIP_H
#define CLI_CLIP_H

#include "facts.h"
#include "io/audio/read.h"
#include "io/spectrogram/spectrogram.h"

typedef struct clip {
    /* For audio only the convention, channels, frames and rows are set. The convention's `length`
     * is always set. */
    spectrogram file;
    sound audio; /* zeroed if the input is a spectrogram */
    rephase_transform *transform;
    bool complex;
    float *values; /* [channels][frames][rows], of pairs if complex; NULL if only described */
} clip;

/* What a command needs a clip's values to be. The complex kinds need a plain STFT: no mel bands,
 * logarithms or the like. Audio can give any kind. */
typedef enum value_kind {
    ENCODED,   /* real, as the convention says; of a complex array, its magnitudes */
    OWN_PHASE, /* complex; a real array is refused */
    ANY_PHASE  /* complex; a real array gets the solver's starting phase */
} value_kind;

/* After any of the next four functions, free the clip whether or not it succeeded. Their errors do
 * not name the path. */

/* Loads audio or a spectrogram, whichever the file holds. */
bool clip_open(const char *path, const arguments *args, value_kind kind, clip *c);

/* Loads a file that has to be audio. */
bool clip_from_audio(const char *path, const arguments *args, value_kind kind, clip *c);

/* Opens a spectrogram's file, and prints which settings were assumed, but reads no values. */
bool clip_describe(const char *path, const arguments *args, value_kind kind, clip *c);

/* Works out the convention and the sizes for a sound, but does not analyse it. The clip takes over
 * audio->samples, which may be NULL. */
bool clip_describe_audio(const sound *audio, const arguments *args, value_kind kind, clip *c);

/* A zeroed clip may be freed too. */
void clip_free(clip *c);

/* Analyses any audio [length] into the clip's kind of values: as many frames as
 * rephase_transform_frames gives, of clip_frame_floats each. */
bool clip_analyze(const clip *c, const float *audio, int64_t length, float *out);

static inline const rephase_settings *clip_convention(const clip *c) {
    return c->file.convention;
}

static inline int64_t clip_frame_floats(const clip *c) {
    return (int64_t)c->file.rows * (c->complex ? 2 : 1);
}

/* The values of one channel. */
static inline float *clip_channel(const clip *c, int channel) {
    return c->values + channel * c->file.frames * clip_frame_floats(c);
}

/* Writes a complex clip to -o: as it is to .npy or .npz, and otherwise as audio by the inverse
 * STFT. Then it concludes the command with `facts` (facts.h), which may be NULL, and so frees
 * them. */
bool clip_write(const clip *c, const arguments *args, cJSON *facts);

#endif
