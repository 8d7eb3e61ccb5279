/* In this file `s` is the settings that are being completed, and `f` their fields. A size of 0 in
 * them means that it is not known yet. */
#include "resolve.h"

#include "encoding.h"
#include "preset.h"
#include "shape.h"

/* The sizes that apply if neither an option nor the shape gives one. */
enum { USUAL_OVERLAP = 4, USUAL_MEL_BANDS = 80, USUAL_MFCCS = 20, USUAL_MFCC_BANDS = 128 };

/* The defaults of librosa's power_to_db, from which its MFCCs are made. */
#define MFCC_FLOOR 1e-10
#define MFCC_TOP_DB 80

static rp_array *array_of(const rp_settings *s, const char *name) {
    return &s->arrays[rp_option_index(name)];
}

/* Whether the option was set in `s`, which may be NULL. */
static bool is_given(const rp_settings *s, const char *name) {
    return s && s->given[rp_option_index(name)];
}

/* Fills an array's `floats`, transposed if that is asked for. Its `values` then become a copy of
 * those, so that what is shown and stored is what the library uses. */
static rephase_status convert_to_floats(rp_array *array, bool transpose) {
    const int rows = array->rows;
    const int columns = array->columns;
    array->floats = rp_alloc((size_t)rows * columns, sizeof(float));
    if (!array->floats)
        return RP_NO_MEMORY();
    for (int row = 0; row < rows; row++)
        for (int column = 0; column < columns; column++) {
            const int from = row * columns + column;
            const int to = transpose ? column * rows + row : from;
            array->floats[to] = (float)array->values[from];
        }
    for (int i = 0; i < rows * columns; i++)
        array->values[i] = array->floats[i];
    if (transpose) {
        array->rows = columns;
        array->columns = rows;
    }
    return REPHASE_OK;
}

/* Brings a `filterbank` into the form [bands][bins], and takes `n_mels` from it. librosa's banks
 * have that form, and torchaudio's are its transpose. Without an `n_fft`, the longer axis is taken
 * for the bins. */
static rephase_status arrange_filterbank(rp_settings *s) {
    rp_array *bank = array_of(s, "filterbank");
    if (!bank->values)
        return REPHASE_OK;
    const int n_fft = s->fields.geometry.n_fft;
    const bool is_transposed = n_fft ? bank->columns != n_fft / 2 + 1 : bank->rows > bank->columns;
    RP_TRY(convert_to_floats(bank, is_transposed));
    s->fields.encoding.n_mels = bank->rows;
    s->given[rp_option_index("n_mels")] = true;
    return REPHASE_OK;
}

/* Brings any `stats` into the form [2][rows]: the means, and then the deviations. */
static rephase_status arrange_stats(rp_settings *s) {
    rp_array *stats = array_of(s, "stats");
    if (!stats->values)
        return REPHASE_OK;
    if (stats->rows != 2 && stats->columns != 2)
        return RP_FAIL(REPHASE_ERROR_DATA,
                       "`stats` needs two rows: the means, and the standard deviations");
    return convert_to_floats(stats, stats->rows != 2);
}

/* Lays the options of `from`, which may be NULL, over those in `s`. */
static rephase_status overlay(const rp_settings *from, rp_settings *s) {
    if (!from)
        return REPHASE_OK;
    rp_fields *f = &s->fields;
    /* What is stated outright is not a mere default of the preset, which the shape could change. */
    if (is_given(from, "n_fft"))
        f->loose.n_fft = false;
    if (is_given(from, "n_mels") || is_given(from, "filterbank"))
        f->loose.n_mels = false;
    if (is_given(from, "mel") || !f->loose.n_mels)
        f->loose.mel = false;
    /* An `overlap` replaces the hop of a lower layer. */
    if (is_given(from, "overlap") && !is_given(from, "hop"))
        f->geometry.hop = 0;
    return rp_settings_overlay(from, s);
}

/* By default MFCCs are those of librosa and torchaudio: of the dB of 128 mel powers. A log scale
 * from a preset or a file, or any scale from the user, replaces all of that but the 128. */
static void set_mfcc_defaults(const rp_settings *given, rp_fields *f) {
    rephase_encoding *e = &f->encoding;
    if (!e->n_mels)
        e->n_mels = USUAL_MFCC_BANDS;
    if (rp_is_log_scale(e->scale) || is_given(given, "scale"))
        return;
    e->scale = REPHASE_SCALE_DB;
    if (!e->mel_power)
        e->mel_power = 2;
    if (!is_given(given, "floor"))
        e->floor = MFCC_FLOOR;
    if (!is_given(given, "top_db"))
        e->top_db = MFCC_TOP_DB;
}

/* The index of the preset to start from, or -1 for none. Stored settings with an `n_fft` are taken
 * to be complete: any preset that the file was made with is spelled out in them. */
static int choose_preset(const rp_settings *given, const rp_settings *stored) {
    if (is_given(stored, "preset"))
        return stored->fields.preset;
    if (is_given(stored, "n_fft"))
        return -1;
    return given->fields.preset;
}

rephase_status rp_settings_combine(const rp_settings *given, const rp_settings *stored,
                                   rp_settings *combined) {
    rp_fields *f = &combined->fields;
    const int preset = choose_preset(given, stored);
    if (preset >= 0)
        RP_TRY(rp_apply_preset(preset, f, combined->given));
    RP_TRY(overlay(stored, combined));
    RP_TRY(overlay(given, combined));
    f->preset = -1; /* its options stand in its place */
    combined->given[rp_option_index("preset")] = false;
    RP_TRY(arrange_filterbank(combined));
    RP_TRY(arrange_stats(combined));

    /* `n_mfcc` implies `mfcc`, which implies an `n_mels`, which implies `mel`. */
    if (f->encoding.n_mfcc > 0)
        f->mfcc = 1;
    if (f->mfcc)
        set_mfcc_defaults(given, f);
    if (f->encoding.n_mels > 0)
        f->mel = 1;
    /* A preset's mere default for the FFT's size follows a window length that was given. */
    if (f->loose.n_fft && f->geometry.win_length)
        f->geometry.n_fft = f->geometry.win_length;
    return REPHASE_OK;
}

/* The FFT size if none is given. It follows from the bins of a filter bank or of the array. Audio
 * (shown.rows is 0) and mel bands have none, so there it follows from the window. It may be past
 * the limit. */
static int64_t implied_n_fft(const rp_settings *s) {
    const rp_fields *f = &s->fields;
    const rp_array *bank = array_of(s, "filterbank");
    const int64_t rows = f->shown.rows;
    if (bank->values)
        return 2 * (bank->columns - 1LL);
    if (!rows || f->mel)
        return rp_n_fft_for_window(f);
    if (f->encoding.sides != REPHASE_SIDES_ONE)
        return rows;
    const int64_t bins = rows + rp_missing_rows(f->encoding.drop);
    return 2 * (bins - 1);
}

/* Fills in whichever of `n_fft`, `win_length` and `hop` are not known. */
static rephase_status complete_geometry(rp_settings *s) {
    rp_fields *f = &s->fields;
    rephase_geometry *g = &f->geometry;
    if (!g->win_length)
        g->win_length = array_of(s, "window")->columns;
    if (!g->win_length)
        g->win_length = array_of(s, "synthesis_window")->columns;
    const int64_t n_fft = g->n_fft ? g->n_fft : implied_n_fft(s);
    if (n_fft > REPHASE_MAX_N_FFT)
        return RP_FAIL(REPHASE_ERROR_LIMIT, "`n_fft` would be %lld, past the limit of %d",
                       (long long)n_fft, REPHASE_MAX_N_FFT);
    g->n_fft = (int)n_fft;
    if (!g->win_length)
        g->win_length = g->n_fft / RP_MAX(f->zero_pad, 1);
    RP_REQUIRE(!f->zero_pad || (int64_t)g->win_length * f->zero_pad == n_fft,
               "`zero_pad` %d does not turn a window of %d into an FFT of %d samples", f->zero_pad,
               g->win_length, g->n_fft);
    const int overlap = f->overlap ? f->overlap : USUAL_OVERLAP;
    if (!g->hop)
        g->hop = RP_MAX(g->win_length / overlap, 1);
    return REPHASE_OK;
}

/* Fills in an unknown `n_mels` or `n_mfcc`, from the array's rows if there is an array, and then
 * sets the frame's sizes for the caller. */
static void complete_rows(rp_fields *f) {
    if (f->mel && !f->encoding.n_mels)
        f->encoding.n_mels = f->shown.rows ? f->shown.rows : USUAL_MEL_BANDS;
    if (f->mfcc && !f->encoding.n_mfcc)
        f->encoding.n_mfcc = f->shown.rows ? f->shown.rows : USUAL_MFCCS;
    f->shown.bins = f->geometry.n_fft / 2 + 1;
    f->shown.rows = rp_rows_of(&f->encoding, f->geometry.n_fft);
}

/* Replaces the option `key_seed` by the `window` that it stands for. */
static rephase_status apply_key(const rp_settings *given, rp_settings *s) {
    rp_array *window = array_of(s, "window");
    const int length = s->fields.geometry.win_length;
    RP_REQUIRE(!is_given(given, "window"), "`window` and `key_seed` both set the window");
    RP_TRY(rp_array_set(window, NULL, 1, length));
    RP_TRY(rephase_key_window(s->fields.key_seed, length, window->values));
    s->fields.key_seed = 0;
    s->given[rp_option_index("key_seed")] = false;
    s->given[rp_option_index("window")] = true;
    return REPHASE_OK;
}

/* Points `*to` at the samples of the option `name`, or at NULL if it has none. Refuses a window of
 * the wrong length. */
static rephase_status attach_window(const rp_settings *s, const char *name, const double **to) {
    const rp_array *window = array_of(s, name);
    const int length = s->fields.geometry.win_length;
    RP_REQUIRE(!window->values || window->columns == length,
               "`%s` holds %d samples, and `win_length` is %d", name, window->columns, length);
    *to = window->values;
    return REPHASE_OK;
}

/* Checks the arrays against the completed sizes, and points the public structs at them. */
static rephase_status attach_arrays(rp_settings *s) {
    rp_fields *f = &s->fields;
    const rp_array *bank = array_of(s, "filterbank");
    const rp_array *stats = array_of(s, "stats");
    RP_TRY(attach_window(s, "window", &f->geometry.window_samples));
    RP_TRY(attach_window(s, "synthesis_window", &f->geometry.synthesis_samples));
    RP_REQUIRE(!bank->values || bank->columns == f->shown.bins,
               "the `filterbank` has %d bins, and `n_fft` %d gives %d", bank->columns,
               f->geometry.n_fft, f->shown.bins);
    if (stats->values && stats->columns != f->shown.rows)
        return RP_FAIL(REPHASE_ERROR_DATA, "`stats` covers %d bands, not %d", stats->columns,
                       f->shown.rows);
    f->encoding.filterbank = bank->floats;
    f->encoding.mean = stats->floats;
    f->encoding.deviation = stats->floats ? stats->floats + stats->columns : NULL;
    return REPHASE_OK;
}

/* Refuses an option of the user's that means nothing without mel bands. */
static rephase_status refuse_mel_options(const rp_settings *given) {
    for (int i = 0; i < rp_option_count; i++)
        RP_REQUIRE(!given->given[i] || !(rp_options[i].rules & RP_MEL_ONLY),
                   "`%s` needs `mel`, `n_mels` or `preset`", rp_options[i].info.name);
    return REPHASE_OK;
}

/* Refuses mel bands or a scale for a complex array, and names the option that brought them. */
static rephase_status refuse_complex(const rp_settings *given, const rp_fields *f) {
    static const char *const of_bands[] = {"mfcc", "n_mfcc", "filterbank", "n_mels", "mel", NULL};
    static const char *const of_scale[] = {"scale", NULL};
    const char *const *cause = f->mel ? of_bands : of_scale;
    while (*cause && !is_given(given, *cause))
        cause++;
    const char *start = "the array is complex, so it is a plain STFT";
    if (*cause)
        return RP_FAIL(REPHASE_ERROR_DATA, "%s: drop `%s`", start, *cause);
    const bool has_preset = is_given(given, "preset");
    return RP_FAIL(REPHASE_ERROR_DATA, "%s, but %s %s", start,
                   has_preset ? "the `preset` has" : "the settings that came with it have",
                   f->mel ? "mel bands: give the STFT's own options instead"
                          : "another scale: give `scale` magnitude");
}

/* rp_fit_shape sets a preset's loose options to 0 if they do not fit. Those are then not given. */
static void unmark_dropped_options(rp_settings *s) {
    if (!s->fields.geometry.n_fft)
        s->given[rp_option_index("n_fft")] = false;
    if (!s->fields.encoding.n_mels)
        s->given[rp_option_index("n_mels")] = false;
    if (!s->fields.mel)
        s->given[rp_option_index("mel")] = false;
}

/* rephase_settings_resolve, into the fresh settings `s`. */
static rephase_status resolve(const rp_settings *given, const rp_settings *stored, int axes,
                              const int64_t *shape, bool is_complex, rp_settings *s) {
    rp_fields *f = &s->fields;
    RP_TRY(rp_settings_combine(given, stored, s));
    /* For a plot, `fmin` and `fmax` are the ends of its axis. */
    if (!f->mel && !is_given(given, "duration") && !is_given(given, "freq_axis"))
        RP_TRY(refuse_mel_options(given));

    /* A layout that only a preset gave may be changed, if the other axis is the one that fits. */
    const bool is_layout_fixed = is_given(given, "layout") || is_given(stored, "layout");
    const bool had_bands = f->mel;
    if (axes > 0)
        RP_TRY(rp_fit_shape(f, is_layout_fixed, axes, shape, s->doubt));
    if (had_bands && !f->mel) /* only a preset's bands give way to the shape */
        RP_TRY(rp_apply_preset_for_bins(choose_preset(given, stored), f, s->given));
    unmark_dropped_options(s);
    f->shown.doubt = *s->doubt ? s->doubt : NULL;
    if (is_complex && (f->mel || f->encoding.scale != REPHASE_SCALE_MAGNITUDE))
        return refuse_complex(given, f);

    RP_TRY(complete_geometry(s));
    complete_rows(f);
    if (is_given(s, "key_seed"))
        RP_TRY(apply_key(given, s));
    return attach_arrays(s);
}

rephase_status rephase_settings_resolve(const rephase_settings *given,
                                        const rephase_settings *stored, int axes,
                                        const int64_t *shape, int is_complex,
                                        rephase_settings **resolved) {
    if (resolved)
        *resolved = NULL;
    RP_REQUIRE(given && resolved, "the settings or the place for the new ones is NULL");
    RP_REQUIRE(axes >= 0 && axes <= 2 && (shape || !axes), "a shape has 0, 1 or 2 axes");
    RP_TRY(rephase_settings_create(resolved));
    const rephase_status status = resolve((const rp_settings *)given, (const rp_settings *)stored,
                                          axes, shape, is_complex, (rp_settings *)*resolved);
    if (status != REPHASE_OK) {
        rephase_settings_destroy(*resolved);
        *resolved = NULL;
    }
    return status;
}
