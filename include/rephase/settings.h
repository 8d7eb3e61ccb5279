/** @file
 * Options by name, for front ends. The command and the Python package are built on this table; a
 * program that fills the structs itself does not need it.
 *
 * Set options as text, resolve them against a spectrogram's shape, and hand the structs on:
 *
 *     rephase_settings *given, *s;
 *     rephase_settings_create(&given);
 *     rephase_settings_set(given, "preset", "hifigan");
 *     rephase_settings_resolve(given, NULL, 2, shape, 0, &s);
 *     rephase_solver_create(s->geometry, s->encoding, s->options, &solver);
 *     rephase_settings_destroy(s);
 *     rephase_settings_destroy(given);
 */
#ifndef REPHASE_SETTINGS_H
#define REPHASE_SETTINGS_H

#include <rephase/stream.h>

/** The kind of value that an option takes, and its form as text. */
typedef enum rephase_option_type {
    REPHASE_OPTION_FLAG,    /**< "1" or "0". */
    REPHASE_OPTION_INTEGER, /**< A whole number, such as "256" or "1e3". */
    REPHASE_OPTION_REAL,    /**< One number, such as "0.97". */
    REPHASE_OPTION_REALS,   /**< Numbers with commas between them, such as "-4,4". */
    REPHASE_OPTION_CHOICE,  /**< One word of `values`, in either case, with "_" or "-". */
    REPHASE_OPTION_ARRAY,   /**< No text: use rephase_settings_set_numbers(). */
    REPHASE_OPTION_INTEGERS /**< One index, a list or all, such as "0", "0,2" or "all". */
} rephase_option_type;

/** The description of one option. The library owns it, and may add fields at its end. */
typedef struct rephase_option_info {
    const char *name;         /**< Such as "n_fft". */
    rephase_option_type type; /**< What it takes. */
    /** A choice's words, as "a|b"; or else a placeholder for help texts, such as "HZ". */
    const char *values;
    /** What the option concerns, by which a front end selects those that it offers. It is empty, or
     * some of these words with "|" between them:
     * - stft: the geometry;
     * - values: what a spectrogram's numbers mean;
     * - input: only the reading of a spectrogram;
     * - picture: how pixels become a spectrogram, which is left to the front end;
     * - solver: how the phase is found;
     * - stencil: only the stencil methods;
     * - machine: the processor that does the work;
     * - stream: a stream takes it. */
    const char *groups;
    const char *help;  /**< One line, in which other options' names stand in backquotes. */
    const char *alias; /**< librosa's name for it, which is accepted too; or NULL. */
    int array_axes;    /**< The axes, 1 or 2, of the array that it can take; or 0. */
    /** The first version of the .npz format that stores it; 0 if it is not stored. */
    int format_version;
} rephase_option_info;

/** Lists the options. Later releases may order them differently.
 *
 * @param index From 0 up.
 * @return The option's description, which is static and must not be freed; or NULL if there is no
 *     option with that index.
 *
 * @par Thread safety
 * Safe from any thread.
 */
REPHASE_API const rephase_option_info *rephase_option_at(int index);

/** The values of all the options. Only the library can make one, since it keeps more behind these
 * fields and may add others at the end. It owns all that the pointers lead to.
 *
 * `options` and `stream_options` are always ready to use. The rest is complete only in the settings
 * that rephase_settings_resolve() makes, whose structs the caller may then edit. */
typedef struct rephase_settings {
    rephase_geometry *geometry;             /**< For a transform, a solver or a stream. */
    rephase_encoding *encoding;             /**< What the values mean. */
    rephase_options *options;               /**< For a solver. */
    rephase_stream_options *stream_options; /**< For a stream. */
    int64_t length;   /**< The signal's length in samples; -1 if it was not given. */
    int frames_first; /**< 1 if the array's shape is (frames, rows); 0 if it is (rows, frames). */
    int bins;         /**< n_fft / 2 + 1. */
    int rows;         /**< The values in a frame of the array: see rephase_encoding. */
    /** A warning for the user if the shape was read in a way that may be wrong; or else NULL. */
    const char *doubt;
} rephase_settings;

/** Creates settings in which no option has been set.
 *
 * @param[out] settings Receives them, or NULL after a failure. The caller frees them with
 *     rephase_settings_destroy().
 * @return REPHASE_OK, REPHASE_ERROR_ARGUMENT for a NULL pointer, or REPHASE_ERROR_MEMORY.
 *
 * @par Thread safety
 * Safe from any thread.
 */
REPHASE_API rephase_status rephase_settings_create(rephase_settings **settings);

/** Frees settings, with their structs and arrays. Handles that were created from them stay valid.
 *
 * @param settings The settings, or NULL, which is ignored.
 *
 * @par Thread safety
 * No other thread may be using the settings.
 */
REPHASE_API void rephase_settings_destroy(rephase_settings *settings);

/** Sets an option from text, after checking it against the option's range. A failure changes
 * nothing. Whether options fit each other is checked later, when they are resolved or used.
 *
 * @param[in,out] settings The settings.
 * @param name The option's name or alias.
 * @param text Its value, as rephase_option_type describes. Numbers have a decimal point in any
 *     locale.
 * @return REPHASE_OK; REPHASE_ERROR_ARGUMENT for a NULL pointer, an unknown option or an invalid
 *     value; REPHASE_ERROR_LIMIT for a size or a count past one of the library's limits.
 *
 * @par Thread safety
 * No other thread may be using the settings.
 */
REPHASE_API rephase_status rephase_settings_set(rephase_settings *settings, const char *name,
                                                const char *text);

/** Sets an option from numbers, which are copied. This serves the options that take an array, and
 * those of the types REAL and REALS. The latter are checked against their range, but unlike text
 * they may also be the default that leaves the choice to the library, such as -1. A failure changes
 * nothing.
 *
 * @param[in,out] settings The settings.
 * @param name The option's name or alias.
 * @param numbers [rows][columns].
 * @param rows The size of the first axis; 1 for a plain list.
 * @param columns The size of the second axis.
 * @return REPHASE_OK; REPHASE_ERROR_ARGUMENT for a NULL pointer, a negative size, an option that is
 *     unknown or takes only text, or an invalid value; REPHASE_ERROR_DATA for an array that is
 *     empty or has too many axes; REPHASE_ERROR_LIMIT for one that is too large;
 *     REPHASE_ERROR_MEMORY.
 *
 * @par Thread safety
 * No other thread may be using the settings.
 */
REPHASE_API rephase_status rephase_settings_set_numbers(rephase_settings *settings,
                                                        const char *name, const double *numbers,
                                                        int rows, int columns);

/** The value of one option, as text or as an array. If it has neither, the option does not apply
 * to these settings, or is at a default that need not be stated. */
typedef struct rephase_option_value {
    size_t size;    /**< The caller sets this to `sizeof(rephase_option_value)`. */
    char text[256]; /**< In the form of rephase_settings_set(); or empty. */
    /** [rows][columns], or NULL. The settings own it, until the option is set again. */
    const double *array;
    int rows;    /**< Of `array`; 1 if it has one axis. */
    int columns; /**< Of `array`. */
    /** Nonzero if the option was set: directly, by the stored settings, or by a preset. */
    int64_t given;
} rephase_option_value;

/** Reads an option's value.
 *
 * @param settings The settings.
 * @param name The option's name or alias.
 * @param[in,out] value Receives the value. Set its `size` first.
 * @return REPHASE_OK; or REPHASE_ERROR_ARGUMENT for a NULL pointer, an unknown option, or a `value`
 *     without its size.
 *
 * @par Thread safety
 * It only reads the settings, so several threads may call it at once.
 */
REPHASE_API rephase_status rephase_settings_get(const rephase_settings *settings, const char *name,
                                                rephase_option_value *value);

/** Makes new, complete settings for one array. Each option comes from the first of these that has
 * it: `given`, `stored`, the preset, the array's shape, the default. If `stored` has a `preset`,
 * that one is used; if it has none but has `n_fft`, it counts as complete, and a `preset` in
 * `given` is ignored. A shape that does not fit the options, or that looks like another
 * convention's, is refused.
 *
 * @param given The options that the user set.
 * @param stored The settings that came with the array's file, or NULL.
 * @param axes 2 for a spectrogram, 1 for a single frame, or 0 for audio that is to be analysed.
 * @param shape The sizes [axes] of the array's last axes, in their own order. It may be NULL if
 *     `axes` is 0.
 * @param is_complex Nonzero if the array is complex, which only a plain STFT can be.
 * @param[out] resolved Receives the new settings, which share no memory with the others; or NULL
 *     after a failure. The caller frees them with rephase_settings_destroy().
 * @return REPHASE_OK; REPHASE_ERROR_ARGUMENT for an invalid argument, or options that contradict
 *     each other; REPHASE_ERROR_DATA for a shape that is refused; REPHASE_ERROR_LIMIT for a size
 *     past one of the library's limits; REPHASE_ERROR_MEMORY.
 *
 * @par Thread safety
 * It only reads `given` and `stored`, so several threads may call it at once.
 */
REPHASE_API rephase_status rephase_settings_resolve(const rephase_settings *given,
                                                    const rephase_settings *stored, int axes,
                                                    const int64_t *shape, int is_complex,
                                                    rephase_settings **resolved);

/** Tells whether one solver can serve two resolved settings. It can if their geometries, encodings
 * and solver's options are equal. Their lengths and layouts may differ, and so may their sample
 * rates unless they have mel bands.
 *
 * @param a Resolved settings.
 * @param b Other resolved settings.
 * @return Nonzero if it can; 0 if it cannot, or if either is NULL.
 *
 * @par Thread safety
 * It only reads the settings, so several threads may call it at once.
 */
REPHASE_API int rephase_settings_share_solver(const rephase_settings *a, const rephase_settings *b);

#endif
