/** @file
 * What the axes of an array are, where it has more than two.
 *
 * Usually the last two hold the rows and the frames, and the one before them the channels. But
 * Keras puts the channels last, and a format without complex numbers gives their two parts an axis.
 * These rules are for a program that reads arrays of unknown origin. The command and the Python
 * package both go by them. Later releases may refine their answers.
 */
#ifndef REPHASE_AXES_H
#define REPHASE_AXES_H

#include <rephase/identify.h>

/** How to bring an array into the usual form: first merge its parts, and then move its channels. */
typedef struct rephase_axes {
    size_t size; /**< Set it to sizeof(rephase_axes). */
    /** The axis, of size 2, that holds the real and then the imaginary parts; or -1. */
    int64_t parts_axis;
    /** Nonzero if the last of the other axes holds the channels, of which there may be just one. */
    int channels_last;
    /** Nonzero if the two axes before such channels are (frames, rows), though no option says so.
     * Add that to the stored settings, as `layout`. */
    int frames_first;
} rephase_axes;

/** Reads some frames of one matrix in the array that rephase_find_axes() looks at.
 *
 * @param user The pointer that was given with the callback.
 * @param start The index [rank] of the first value to read. It is 0 along `row_axis`.
 * @param frame_axis The axis along which to read `frames` frames.
 * @param row_axis The axis that is read whole, for each frame.
 * @param frames How many to read.
 * @param[out] values [frames][rows].
 * @return 0 for success.
 */
typedef int (*rephase_matrix_reader)(void *user, const int64_t *start, int frame_axis, int row_axis,
                                     int64_t frames, float *values);

/** Finds channels on an array's last axis, and the parts of complex numbers on an axis of 2. Call
 * it before rephase_find_mirror() and rephase_settings_resolve().
 *
 * Channels are found from the shape alone. There are at most 8, and the two axes before them are
 * longer than that. Where the last axis could as well hold frames, it does, unless that gives no
 * samples or over 32 channels.
 *
 * Parts are looked for on the last axis, the third from the end, and the first, but only if the
 * settings would refuse negative values. A few frames must then be real in their first and last
 * bins, or have signs that vary as an STFT's do, which those of logarithms do not.
 *
 * @param given The caller's settings.
 * @param stored Those that came with the array, or NULL.
 * @param rank The number of axes, without any leading ones that are known to count items.
 * @param shape Their sizes [rank].
 * @param may_be_batch Nonzero if the third axis from the end would count items, and not channels.
 * @param read Called on this thread, and not kept. NULL for no search for parts, as in an array
 *     that is complex already.
 * @param user Passed to `read`.
 * @param[in,out] axes A struct with its `size` set, which is overwritten.
 * @return REPHASE_OK, also for the usual form; REPHASE_ERROR_ARGUMENT for a NULL pointer or a
 *     missing `size`; REPHASE_ERROR_DATA for `stats` of a wrong shape; REPHASE_ERROR_CALLBACK if
 *     `read` failed; or REPHASE_ERROR_MEMORY.
 *
 * @par Thread safety
 * Any threads may call it at once, while none changes the settings.
 */
REPHASE_API rephase_status rephase_find_axes(const rephase_settings *given,
                                             const rephase_settings *stored, int rank,
                                             const int64_t *shape, int may_be_batch,
                                             rephase_matrix_reader read, void *user,
                                             rephase_axes *axes);

/** Judges the shape of one sound, which is odd if its array's axes were misread.
 *
 * @param encoding What its values mean, or NULL for plain magnitudes.
 * @param channels How many it has.
 * @param frames How many each of them has.
 * @return The first of these that applies: REPHASE_WARNING_FEW_FRAMES,
 *     REPHASE_WARNING_MANY_CHANNELS, REPHASE_WARNING_ODD_CHANNELS, REPHASE_WARNING_NONE.
 *
 * @par Thread safety
 * Any threads may call it at once.
 */
REPHASE_API rephase_warning rephase_shape_warning(const rephase_encoding *encoding,
                                                  int64_t channels, int64_t frames);

#endif
