/* Options by name: the table that the command and the Python package are built on.
 *
 * Set options as text, resolve them against a spectrogram's shape, and hand the structs on:
 *
 *     rephase_settings_set(given, "preset", "hifigan");
 *     rephase_settings_resolve(given, NULL, 2, shape, 0, &s);
 *     rephase_solver_create(s->geometry, s->encoding, s->options, &solver);
 */
#ifndef REPHASE_SETTINGS_H
#define REPHASE_SETTINGS_H

#include <rephase/stream.h>

typedef enum rephase_option_type {
    REPHASE_OPTION_FLAG, /* "1" or "0" */
    REPHASE_OPTION_INTEGER,
    REPHASE_OPTION_REAL,
    REPHASE_OPTION_REALS,   /* "-4,4" */
    REPHASE_OPTION_CHOICE,  /* one word of `values`, in any case, and with _ or - */
    REPHASE_OPTION_ARRAY,   /* no text */
    REPHASE_OPTION_INTEGERS /* "0", "0,2" or "all" */
} rephase_option_type;

/* Owned by the library, which may add fields at its end. */
typedef struct rephase_option_info {
    const char *name; /* "n_fft" */
    rephase_option_type type;
    const char *values; /* the choices as "a|b", or a placeholder such as "HZ" */
    /* Some of these, between bars: stft; values (what the numbers mean); input (only for reading a
     * spectrogram); solver; stencil; machine; stream (a stream takes it). */
    const char *groups;
    const char *help;
    const char *alias;  /* librosa's name, or NULL */
    int array_axes;     /* 1 or 2: it takes an array; else 0 */
    int format_version; /* of the .npz files that first stored it; 0: it is not stored */
} rephase_option_info;

/* NULL past the last. Later releases may order the options differently. */
REPHASE_API const rephase_option_info *rephase_option_at(int index);

/* Made by the library alone, which may add fields at its end. `options` and `stream_options` are
 * always ready to use; the rest is complete once it has been resolved, and may then be edited. */
typedef struct rephase_settings {
    rephase_geometry *geometry;
    rephase_encoding *encoding;
    rephase_options *options;
    rephase_stream_options *stream_options;
    int64_t length;    /* samples; -1: not given */
    int frames_first;  /* the array is (frames, rows), not (rows, frames) */
    int bins, rows;    /* of a frame; rows are as encoding.h says */
    const char *doubt; /* a warning, if the shape was taken for something unusual; else NULL */
} rephase_settings;

REPHASE_API rephase_status rephase_settings_create(rephase_settings **settings);
REPHASE_API void rephase_settings_destroy(rephase_settings *settings);

/* Both check the value against the option's range. Text has a decimal point in any locale. Numbers
 * [rows][columns] are copied; they serve arrays, and reals, which may then also be the value that
 * leaves the struct's field open, such as -1. */
REPHASE_API rephase_status rephase_settings_set(rephase_settings *settings, const char *name,
                                                const char *text);
REPHASE_API rephase_status rephase_settings_set_numbers(rephase_settings *settings,
                                                        const char *name, const double *numbers,
                                                        int rows, int columns);

/* With neither text nor an array, the option has no part in these settings. */
typedef struct rephase_option_value {
    size_t size;         /* set it to sizeof(rephase_option_value) */
    char text[256];      /* as rephase_settings_set takes it */
    const double *array; /* [rows][columns], valid until the option is set again; or NULL */
    int rows, columns;
    int64_t given; /* nonzero: it was set, here, in the stored settings or by the preset */
} rephase_option_value;

REPHASE_API rephase_status rephase_settings_get(const rephase_settings *settings, const char *name,
                                                rephase_option_value *value);

/* Makes new, complete settings. What was set in `given` overrides `stored`, the settings that came
 * with a file, which may be NULL. Those override the preset, and replace it if they hold `n_fft`.
 * What is still open follows from the `shape` of the last `axes`: 2 for a spectrogram, 1 for a
 * single frame, and 0 for audio. A shape that does not fit the options, or that looks like another
 * convention's, is refused. */
REPHASE_API rephase_status rephase_settings_resolve(const rephase_settings *given,
                                                    const rephase_settings *stored, int axes,
                                                    const int64_t *shape, int is_complex,
                                                    rephase_settings **resolved);

/* Whether one solver serves both resolved settings. */
REPHASE_API int rephase_settings_share_solver(const rephase_settings *a, const rephase_settings *b);

#endif
