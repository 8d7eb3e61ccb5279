/* rephase_find_mirror: decides whether to look for two-sided frames, along which axis, and in which
 * frames. sides.c does the looking. Every array that the command or Python inverts passes through
 * here, so the usual (bins, frames) must get by without a read. */
#include "features/preset.h"
#include "features/settings.h"

enum {
    SAMPLED_FRAMES = 8,
    FEWEST_BINS = 17,   /* of an axis that counts as one-sided by its size alone */
    LONG_AXIS = 1 << 15 /* from here on, reading across an axis is slow enough to avoid */
};

static bool is_given(const rephase_settings *settings, const char *name) {
    return settings && ((const rp_settings *)settings)->given[rp_option_index(name)];
}

static const rp_fields *fields_of(const rephase_settings *settings) {
    return &((const rp_settings *)settings)->fields;
}

static bool has_bands(const rp_fields *f) {
    return f->mel || f->mfcc || f->encoding.n_mels || f->encoding.n_mfcc;
}

/* Whether the settings leave no room for a mirror to tell anything. */
static bool rows_are_known(const rephase_settings *given, const rephase_settings *stored) {
    if (has_bands(fields_of(given)) || is_given(given, "filterbank") || is_given(given, "sides") ||
        is_given(given, "drop"))
        return true;
    /* A stored preset overrides the caller's, as in rephase_settings_resolve. */
    const int preset = fields_of(is_given(stored, "preset") ? stored : given)->preset;
    if (preset < 0)
        return false;
    rp_fields of_preset = rp_default_fields();
    return rp_apply_preset(preset, &of_preset, NULL) == REPHASE_OK && has_bands(&of_preset);
}

/* Whether an axis has the size of a one-sided FFT: of `n_fft`, or for 0 of any power of two. */
static bool could_be_bins(int64_t size, int n_fft) {
    if (n_fft)
        return size == n_fft / 2 + 1;
    return size >= FEWEST_BINS && ((size - 1) & (size - 2)) == 0;
}

/* Whether `rows` could be a two-sided FFT: of `n_fft`, or for 0 of any size. */
static bool could_be_two_sided(int64_t rows, int64_t frames, int n_fft) {
    if (n_fft)
        return rows == n_fft;
    /* Most likely this is a long one-sided spectrogram, seen along its frames. */
    const bool is_time =
        rows >= LONG_AXIS && rows % 8 != 0 && rows / 2 >= frames && could_be_bins(frames, 0);
    return rows <= REPHASE_MAX_N_FFT && !is_time;
}

static rephase_status look(rephase_frame_reader read, void *user, int frames_first, int64_t frames,
                           int rows, rephase_sides *sides) {
    const int count = (int)RP_MIN(frames, SAMPLED_FRAMES);
    float *values = rp_alloc((size_t)count * rows, sizeof *values);
    if (!values)
        return RP_NO_MEMORY();
    const bool failed = read(user, frames_first, (frames - count) / 2, count, values) != 0;
    if (!failed)
        *sides = rephase_find_sides(values, count, rows);
    rp_free(values);
    return failed ? RP_FAIL(REPHASE_ERROR_CALLBACK, "reading the frames failed") : REPHASE_OK;
}

rephase_status rephase_find_mirror(const rephase_settings *given, const rephase_settings *stored,
                                   const int64_t shape[2], rephase_frame_reader read, void *user,
                                   rephase_sides *sides, int *frames_first) {
    RP_REQUIRE(given && shape && read && sides && frames_first,
               "the settings, the shape, the callback or the place for a result is NULL");
    *sides = REPHASE_SIDES_ONE;
    *frames_first = 0;
    if (shape[0] < 1 || shape[1] < 1 || rows_are_known(given, stored))
        return REPHASE_OK;
    const rephase_settings *with_layout = is_given(given, "layout") ? given : stored;
    const int n_fft = given->geometry->n_fft;
    /* The axis of the rows has the number that `frames_first` would have. */
    for (int row_axis = 0; row_axis < 2; row_axis++) {
        const int64_t rows = shape[row_axis];
        const int64_t frames = shape[1 - row_axis];
        if (is_given(with_layout, "layout") && with_layout->frames_first != row_axis)
            continue;
        if (could_be_bins(rows, n_fft))
            break;
        if (could_be_two_sided(rows, frames, n_fft))
            RP_TRY(look(read, user, row_axis, frames, (int)rows, sides));
        if (*sides != REPHASE_SIDES_ONE) {
            *frames_first = row_axis;
            break;
        }
    }
    return REPHASE_OK;
}
