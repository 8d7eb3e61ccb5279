/* Turns a picture's pixels into a spectrogram's values, and works out what they stand for.
 *
 * arrays/pixels.h decodes the file, and spectrogram.c calls this. Only a picture that carries a
 * note says what it is. For the others, the kind is guessed from the pixels and the caller's
 * settings, and a remark tells the user what was assumed. */
#ifndef IO_PICTURE_H
#define IO_PICTURE_H

#include "plot.h"

/* Whether the caller's settings have an option that only a picture can take. */
bool has_picture_options(const rephase_settings *given);

typedef enum picture_kind {
    PICTURE_NONE,      /* the array is no picture */
    PICTURE_OWN,       /* written by `analyze`; its note holds all its settings */
    PICTURE_RIFFUSION, /* dark is loud; it may have a note, from its EXIF tags */
    PICTURE_RAW,       /* the caller gave a scale other than dB, and the levels are the values */
    PICTURE_GUESSED    /* any other: taken for decibels, with no range or level of its own */
} picture_kind;

/* What a picture is taken for. All zero stands for no picture. */
typedef struct picture_reading {
    picture_kind kind;
    float top;      /* the highest level that a value can have: 255 or 65535 */
    double span_db; /* PICTURE_GUESSED only: from level 0 to that */
    bool is_mel;    /* PICTURE_GUESSED only: its rows are taken for mel bands */
    plot_grid grid; /* zero unless it is a plot, which was resampled */
    char *note;     /* the array's, which picture_settings alone reads; or NULL. Free it. */
    char remark[MESSAGE_BYTES];  /* what was assumed, to follow the word "assuming"; or "" */
    char warning[MESSAGE_BYTES]; /* to follow the file's name; or "" */
} picture_reading;

static inline bool is_plot(const picture_reading *r) {
    return r->grid.hop > 0;
}

/* Replaces an array that is_picture by float32 (channels, rows, frames), with the picture's bottom
 * row first and levels from 0 to `top`. `given` are the caller's settings, and `r` must start
 * zeroed. Free the array and the note whether or not this succeeds. */
bool picture_read(array *a, const rephase_settings *given, picture_reading *r);

/* Sets what the picture stands for in `*settings`, which it makes if they are NULL; for no picture
 * it does nothing. With `identifying`, it leaves out a scale that rephase_identify is to measure
 * instead. Destroy the settings whether or not this succeeds. */
bool picture_settings(const picture_reading *r, bool identifying, rephase_settings **settings);

#endif
