/* A spectrogram in a file: its array, what the axes are, and what the numbers mean. */
#ifndef IO_SPECTROGRAM_H
#define IO_SPECTROGRAM_H

#include "io/arrays/view.h"
#include "option_text.h"
#include "picture.h"

typedef struct spectrogram {
    array array;                  /* always of rank 4: items, channels, and the two of the layout */
    int rank;                     /* in the file, without the items */
    rephase_settings *convention; /* resolved */
    int64_t items, frames;
    int channels, rows;
    bool rate_assumed;
    rephase_settings *stored; /* what the file, or a look at its values, says; or NULL */
    picture_reading picture;
    bool is_complete; /* the file holds all its settings */
    bool has_preset;
    bool secret; /* its windows are a key, and are not stored */
} spectrogram;

/* `key` (or NULL) names an archive's member. With `batch` the first axis is items. Free the
 * spectrogram whether or not this succeeds. */
bool spectrogram_open(const char *path, const rephase_settings *given, const char *key, bool batch,
                      spectrogram *s);
void spectrogram_free(spectrogram *s);

/* The same in two steps. In between, `array` is as the file has it. `found` are a candidate's
 * options, or NULL. */
bool spectrogram_load(const char *path, const rephase_settings *given, const char *key,
                      spectrogram *s);
bool spectrogram_interpret(const rephase_settings *given, const char *found, bool batch,
                           spectrogram *s);

/* The values in a frame once they are decoded. */
static inline int plain_rows(const rephase_settings *c) {
    return c->encoding->n_mels ? c->encoding->n_mels : c->bins;
}

/* Whether the values are an STFT's own, so that a complex array of them can be used as it is. */
bool is_plain_stft(const rephase_settings *c);

/* Resolves the settings for audio at `rate`. Destroy them whether or not this succeeds. */
bool settings_for_audio(const rephase_settings *given, int rate, rephase_settings **c);

view spectrogram_view(const spectrogram *s, int64_t item, int channel);

/* The same part of an array that gives a phase or a mask for each of the spectrogram's bins. An
 * array without items or channels serves them all. */
bool companion_view(const spectrogram *s, const array *companion, int64_t item, int channel,
                    view *v);

/* The first item, whole: [channels][frames][rows]. */
bool spectrogram_read_into(const spectrogram *s, reading how, float *values);

/* The same into new memory, or NULL. Free it. */
float *spectrogram_read(const spectrogram *s, reading how);

#endif
