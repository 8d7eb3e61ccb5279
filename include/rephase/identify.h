/** @file
 * Works out what an array is, when its settings are not known or may be wrong.
 *
 * rephase_identify() searches for all the settings. Only at the true ones can magnitudes be made
 * consistent, so candidates are solved and compared. Mel bands fit any settings; they are ranked by
 * their range, texture and harmonics. Nothing in an array tells its sample rate or its padding, and
 * seldom its level.
 *
 * The other functions are quick rules for a program that reads arrays or pictures of unknown
 * origin. The command and the Python package both go by them. Later releases may refine their
 * answers.
 */
#ifndef REPHASE_IDENTIFY_H
#define REPHASE_IDENTIFY_H

#include <rephase/settings.h>

/** The most candidates that rephase_identify() returns. */
#define REPHASE_MAX_CANDIDATES 8

/** Settings that may be a spectrogram's. */
typedef struct rephase_candidate {
    size_t size; /**< Set it to sizeof(rephase_candidate), in the first of an array. */
    /** A cautious estimate of the probability that it is right, so those of one call sum to 1 at
     * most. Under 0.5 it is only a guess. */
    double confidence;
    /** Names and values for rephase_settings_set(), as "n_fft=1024 hop=256 ...". Options that the
     * caller gave are left out. */
    char options[512];
    /** Only in the first, and there even if nothing fits: a warning for the user that the array may
     * be of a kind which is not supported, with options in backquotes; or else NULL. The library
     * owns it. */
    const char *doubt;
} rephase_candidate;

/** Finds the likeliest settings of a spectrogram from its values. It takes about a second.
 *
 * The caller owns all the memory, and nothing is kept.
 *
 * @param given What is set in these is taken as known, and their `threads` apply. May be NULL.
 * @param values [shape[0]][shape[1]] in either layout, at best a few seconds or more.
 * @param shape The array's two sizes.
 * @param[in,out] candidates Room for `*count`, with `size` set in the first. Filled best first.
 * @param[in,out] count The room in `candidates`, and then how many it holds. 0: nothing fits.
 * @return REPHASE_OK, also if nothing fits; REPHASE_ERROR_ARGUMENT for a NULL array, no room or a
 * missing `size`; REPHASE_ERROR_DATA for an array that is too small or holds a NaN;
 * REPHASE_ERROR_LIMIT; or REPHASE_ERROR_MEMORY.
 *
 * @par Thread safety
 * Any threads may call it at once, while none changes `given`.
 */
REPHASE_API rephase_status rephase_identify(const rephase_settings *given, const float *values,
                                            const int64_t shape[2], rephase_candidate *candidates,
                                            int *count);

/** Tells whether frames hold the negative frequencies too, and in which order.
 *
 * The magnitudes of a real signal's FFT are mirrored about bin 0. They stay so on any scale, such
 * as decibels.
 *
 * @param values Some frames, [frames][rows].
 * @param frames How many there are; a handful is enough.
 * @param rows The values in each.
 * @return The order that the mirror shows. REPHASE_SIDES_ONE if there is no mirror, if `values` is
 * NULL, or if there are fewer than 8 rows.
 *
 * @par Thread safety
 * Any threads may call it at once.
 */
REPHASE_API rephase_sides rephase_find_sides(const float *values, int frames, int rows);

/** Tells which colour planes of a Riffusion picture hold its channels.
 *
 * Riffusion draws stereo with red at zero, the left channel in green and the right in blue. It
 * reads any other picture as mono, from red alone.
 *
 * @param mean The means of red, green and blue over the whole picture, in any one unit.
 * @param[out] planes For each channel its plane: 0 red, 1 green, 2 blue.
 * @return The number of channels, 1 or 2.
 *
 * @par Thread safety
 * Any threads may call it at once.
 */
REPHASE_API int rephase_riffusion_planes(const double mean[3], int planes[2]);

/** Reads frames of the matrix that rephase_find_mirror() looks at.
 *
 * @param user The pointer that was given with the callback.
 * @param frames_first Nonzero: take the matrix as (frames, rows). Zero: as (rows, frames).
 * @param first_frame The first frame to read.
 * @param frames How many to read.
 * @param[out] values [frames][rows] in either case; of complex numbers, their magnitudes.
 * @return 0 for success.
 */
typedef int (*rephase_frame_reader)(void *user, int frames_first, int64_t first_frame,
                                    int64_t frames, float *values);

/** Looks along both axes of a matrix for frames that hold the negative frequencies too.
 *
 * Call it before rephase_settings_resolve(), and add what it finds to the stored settings as
 * `sides` and `layout`. It runs rephase_find_sides() on a few frames from the middle. It reads
 * nothing if the settings already say what the rows are. It tries (rows, frames) first, and stops
 * without a further read at an axis that has the size of a one-sided FFT.
 *
 * @param given The caller's settings.
 * @param stored Those that came with the matrix, or NULL. Their `layout` and `preset` count.
 * @param shape The matrix's two sizes.
 * @param read Called on this thread, twice at most, and not kept.
 * @param user Passed to `read`.
 * @param[out] sides The order of the rows; REPHASE_SIDES_ONE if no mirror was found.
 * @param[out] frames_first With a mirror, nonzero if the matrix is (frames, rows); otherwise 0.
 * @return REPHASE_OK, also without a mirror; REPHASE_ERROR_ARGUMENT for a NULL pointer;
 * REPHASE_ERROR_CALLBACK if `read` failed; or REPHASE_ERROR_MEMORY.
 *
 * @par Thread safety
 * Any threads may call it at once, while none changes the settings.
 */
REPHASE_API rephase_status rephase_find_mirror(const rephase_settings *given,
                                               const rephase_settings *stored,
                                               const int64_t shape[2], rephase_frame_reader read,
                                               void *user, rephase_sides *sides, int *frames_first);

/** A sign that audio is not what its spectrogram stood for. Each rephase_misfit is one too, with
 * the same number. Later releases may add others, all below 32. */
typedef enum rephase_warning {
    REPHASE_WARNING_NONE = REPHASE_MISFIT_NONE,   /**< Nothing is amiss. */
    REPHASE_WARNING_HOP = REPHASE_MISFIT_HOP,     /**< The values do not fit the hop. */
    REPHASE_WARNING_SCALE = REPHASE_MISFIT_SCALE, /**< The values do not fit the scale. */
    REPHASE_WARNING_NEARLY_SILENT = 16,           /**< The peak is below -40 dB of full scale. */
    REPHASE_WARNING_CLIPPED,                      /**< Over a fifth of the samples would clip. */
    REPHASE_WARNING_FEW_FRAMES,                   /**< There are almost no samples. */
    REPHASE_WARNING_MANY_CHANNELS,                /**< There are more channels than a sound has. */
    /** Only a notice: the channels may well be separate items, or patches of one sound. */
    REPHASE_WARNING_ODD_CHANNELS,
    REPHASE_WARNING_PADDING /**< Only a notice: rephase_item::padded_frames is not 0. */
} rephase_warning;

/** Judges the level of inverted audio, which is far off if the scale or the gain was wrong.
 *
 * Judge all the channels together, since one of them may well be silent.
 *
 * @param peak The largest absolute sample; full scale is 1.
 * @param beyond How many samples are at or beyond full scale.
 * @param samples How many there are in all.
 * @return REPHASE_WARNING_NEARLY_SILENT, REPHASE_WARNING_CLIPPED or REPHASE_WARNING_NONE.
 *
 * @par Thread safety
 * Any threads may call it at once.
 */
REPHASE_API rephase_warning rephase_level_warning(float peak, int64_t beyond, int64_t samples);

/** Puts a warning into words for the user, with the options to check in backquotes.
 *
 * @param warning A rephase_warning or a rephase_misfit.
 * @return A constant string, which the library owns; "" for no warning, or an unknown one.
 *
 * @par Thread safety
 * Any threads may call it at once.
 */
REPHASE_API const char *rephase_warning_text(int warning);

#endif
