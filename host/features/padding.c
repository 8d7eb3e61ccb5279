/* Every frame of a log spectrogram passes through here, so each test of flatness ends at the first
 * row that differs, which for sound is the second. */
#include "padding.h"

/* With fewer values in a frame, sound could make them equal by chance. */
enum { FEWEST_ROWS = 8 };

/* How far values may differ, as a share of their size, and still count as equal. The first allows
 * for the rounding in a click's FFT. The second is for values that were normalised row by row, and
 * may then have been stored as float16. */
#define GIVEN_TOLERANCE 1e-5F
#define NORMALIZED_TOLERANCE 1e-3F

/* A log this little above the encoding's floor is the floor, rounded. */
#define FLOOR_TOLERANCE 1e-3

rp_padding_rule rp_padding_rule_of(const rp_codec *codec) {
    const bool zero_is_silence = codec->log2_per_unit == 0 && !codec->gain;
    if (zero_is_silence || codec->given_rows < FEWEST_ROWS)
        return RP_PADDED_NOWHERE;
    const bool has_range = codec->slope != 0;
    return codec->mel.bands && !has_range ? RP_PADDED_ANYWHERE : RP_PADDED_AT_ENDS;
}

static bool is_flat_as_given(const rp_codec *codec, const float *given) {
    const float tolerance = isfinite(given[0]) ? GIVEN_TOLERANCE * fabsf(given[0]) : 0;
    for (int row = 0; row < codec->given_rows; row++)
        if (given[row] != given[0] && !(fabsf(given[row] - given[0]) <= tolerance))
            return false;
    return true;
}

/* Whether rp_decode still has to undo the normalisation of unfolded values. */
static bool is_still_normalized(const rp_codec *codec) {
    return codec->gain && !codec->folded;
}

static float value_on_scale(const rp_codec *codec, const float *unfolded, int row) {
    return is_still_normalized(codec) ? rp_unnormalized(codec, row, unfolded[row]) : unfolded[row];
}

/* Whether one constant lies within the tolerance of every row's value on the codec's scale. A row
 * whose deviation is 0 does not tell its value. */
static bool is_flat_on_scale(const rp_codec *codec, const float *unfolded) {
    const bool is_normalized = is_still_normalized(codec);
    float lowest = -INFINITY; /* that the constant can be */
    float highest = INFINITY;
    int told = 0;
    for (int row = 0; row < codec->rows; row++) {
        if (is_normalized && codec->gain[row] == 0)
            continue;
        const float value = value_on_scale(codec, unfolded, row);
        const float mean = is_normalized ? codec->bias[row] : 0;
        const float tolerance =
            NORMALIZED_TOLERANCE * fabsf(value - mean) + GIVEN_TOLERANCE * fabsf(mean);
        lowest = RP_MAX(lowest, value - tolerance);
        highest = RP_MIN(highest, value + tolerance);
        if (!isfinite(value) || lowest > highest)
            return false;
        told++;
    }
    return told >= FEWEST_ROWS;
}

/* Whether no value lies above that which the encoding gives to silence. */
static bool is_silence(const rp_codec *codec, const float *unfolded) {
    const bool is_log = codec->log2_per_unit != 0;
    const double silence = rp_to_scale(codec, 0) + (is_log ? FLOOR_TOLERANCE : 0);
    for (int row = 0; row < codec->rows; row++)
        if (value_on_scale(codec, unfolded, row) > silence)
            return false;
    return true;
}

float rp_flat_value(const rp_codec *codec, const float *given, const float *unfolded) {
    const bool rows_differ_in_form = codec->has_stats || codec->encoding.n_mfcc;
    if (!is_flat_as_given(codec, given) &&
        !(rows_differ_in_form && is_flat_on_scale(codec, unfolded)))
        return NAN;
    if (is_silence(codec, unfolded))
        return -INFINITY;
    return isfinite(given[0]) ? given[0] : 0;
}

/* The frames of padding at one end of an item: from `end` on, in steps of 1 or -1. */
static int64_t padding_at_end(const rp_codec *codec, int overlap, int64_t frames, const float *end,
                              int step) {
    if (!isfinite(*end))
        return 0;
    int64_t run = 1;
    while (run < frames && end[run * step] == *end)
        run++;
    if (run == frames) /* an unused place in a batch of mel bands, or else a flat spectrum */
        return codec->mel.bands ? run : 0;
    if (run > overlap) /* longer than a click */
        return run;
    /* A click's other frames are flat too, so a few zeros next to sound are none. */
    const bool adjoins_sound = isnan(end[run * step]);
    return *end == 0 && adjoins_sound ? run : 0;
}

int64_t rp_keep_padding(const rp_codec *codec, int overlap, int64_t frames, float *flat) {
    int64_t front = frames; /* flat frames are padding before this one, and from `back` on */
    int64_t back = frames;
    if (rp_padding_rule_of(codec) == RP_PADDED_AT_ENDS) {
        front = padding_at_end(codec, overlap, frames, flat, 1);
        back = frames - padding_at_end(codec, overlap, frames, flat + frames - 1, -1);
    }
    int64_t count = 0;
    for (int64_t m = 0; m < frames; m++) {
        if (isfinite(flat[m]) && (m < front || m >= back))
            count++;
        else
            flat[m] = NAN;
    }
    return count;
}
