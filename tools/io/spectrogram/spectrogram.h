/* A spectrogram in a file: its array, what the axes are, and what the numbers mean.
 *
 * arrays/ finds the array in its container. This module gathers what is known of it from the
 * caller, the file (stored.h, picture.h) and its values, has the library resolve that into complete
 * settings, and gives views from which frames are read. Only a picture is loaded whole. */
#ifndef IO_SPECTROGRAM_H
#define IO_SPECTROGRAM_H

#include "axes.h"
#include "option_text.h"
#include "picture.h"

/* Once it is open, several threads may read it at once. */
typedef struct spectrogram {
    /* Of rank 4: items, channels, and then rows and frames in the order of the layout. */
    array array;
    arrangement arrangement; /* how the file's axes became the array's */
    /* With --join, the array is the first of so many patches, which lie so many bytes apart.
     * Else 1. */
    int64_t patches, patch_stride;
    int rank; /* in the file, without any axis of items, patches or parts: 2, or 3 with channels */
    rephase_settings *convention;  /* resolved: all that says what the values mean */
    int64_t items, frames;         /* frames: of all the patches together */
    int channels, rows;            /* rows: the values in a frame, as stored */
    bool rate_assumed;             /* nothing gave a sample rate, so it is the default */
    rephase_settings *stored;      /* what the file, or a look at its values, says; or NULL */
    picture_reading picture;       /* zero unless the values came from pixels */
    bool is_complete;              /* the file holds all its settings, so nothing is guessed */
    bool has_preset;               /* the caller or `stored` names one */
    rephase_warning shape_warning; /* if the channels or the frames are odd for a sound */
    bool secret;                   /* for writing: its windows are a key, and are not stored */
} spectrogram;

/* `given` are the caller's settings, which override the file's. `key` (or NULL) names an archive's
 * member. With `batch` the first axis is items. Free the spectrogram whether or not this
 * succeeds. */
bool spectrogram_open(const char *path, const rephase_settings *given, const char *key, bool batch,
                      spectrogram *s);
void spectrogram_free(spectrogram *s);

/* The two steps of spectrogram_open, for a caller that identifies the array in between. The first
 * is spectrogram_load_batch with `batch`, and else spectrogram_load. After it, only `array`,
 * `arrangement`, `stored`, `picture` and `is_complete` are set. The array then has its matrix in
 * the last two axes, and the file's others before those. `found` are the options of a
 * rephase_candidate, or NULL. */
bool spectrogram_load(const char *path, const rephase_settings *given, const char *key,
                      spectrogram *s);
bool spectrogram_load_batch(const char *path, const rephase_settings *given, const char *key,
                            spectrogram *s);
bool spectrogram_interpret(const rephase_settings *given, const char *found, bool batch,
                           spectrogram *s);

/* The values in a frame once they are decoded, for resolved settings. */
static inline int plain_rows(const rephase_settings *convention) {
    return convention->encoding->n_mels ? convention->encoding->n_mels : convention->bins;
}

/* NULL if the values are an STFT's own, so that a complex array of them can be used as it is.
 * Otherwise the first setting by which they are not, in words for a message. */
const char *departure_from_stft(const rephase_settings *convention);

/* Resolves the settings for audio at `rate` Hz, and refuses another rate in `given`. Destroy them
 * whether or not this succeeds. */
bool settings_for_audio(const rephase_settings *given, int rate, rephase_settings **convention);

/* One channel of one item, by frames. The view must be freed, and before the spectrogram is. */
view spectrogram_view(const spectrogram *s, int64_t item, int channel);

/* The same part of an array that gives a phase or a mask for each of the spectrogram's bins, in its
 * layout. Where that array has no axis of items or channels, or one of size 1, it serves them
 * all. It may have the file's own shape, with its parts, its channels last or its patches. */
bool companion_view(const spectrogram *s, const array *companion, int64_t item, int channel,
                    view *v);

/* Reads the first item whole, into [channels][frames][rows] floats, or for AS_PHASE pairs. */
bool spectrogram_read_into(const spectrogram *s, reading how, float *values);

/* The same into new memory, which the caller frees; NULL on failure. */
float *spectrogram_read(const spectrogram *s, reading how);

#endif
