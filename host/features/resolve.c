#include "resolve.h"

#include "encoding.h"
#include "preset.h"
#include "shape.h"

enum { USUAL_OVERLAP = 4, USUAL_MEL_BANDS = 80, USUAL_MFCCS = 20, USUAL_MFCC_BANDS = 128 };

static rp_array *array_of(const rp_settings *s, const char *name) {
    return &s->arrays[rp_place_of(name)];
}

static bool is_given(const rp_settings *s, const char *name) {
    return s && s->given[rp_place_of(name)];
}

/* Transposes it if asked, and fills its floats. */
static rephase_status arrange(rp_array *a, bool transpose) {
    const int count = a->rows * a->columns;
    a->floats = rp_alloc(count, sizeof(float));
    if (!a->floats)
        return RP_NO_MEMORY();
    for (int i = 0; i < count; i++)
        a->floats[transpose ? i % a->columns * a->rows + i / a->columns : i] = (float)a->values[i];
    for (int i = 0; i < count; i++)
        a->values[i] = a->floats[i];
    if (transpose)
        *a = (rp_array){a->columns, a->rows, a->values, a->floats};
    return REPHASE_OK;
}

static rephase_status arrange_arrays(rp_settings *s) {
    rp_array *bank = array_of(s, "filterbank");
    rp_array *stats = array_of(s, "stats");
    const int n_fft = s->fields.geometry.n_fft;
    if (bank->values) { /* torchaudio's banks are (bins, bands) */
        RP_TRY(arrange(bank, n_fft ? bank->columns != n_fft / 2 + 1 : bank->rows > bank->columns));
        s->fields.encoding.n_mels = bank->rows;
        s->given[rp_place_of("n_mels")] = true;
    }
    if (stats->values && stats->rows != 2 && stats->columns != 2)
        return RP_FAIL(REPHASE_ERROR_DATA,
                       "`stats` needs two rows: the means, and the standard deviations");
    return stats->values ? arrange(stats, stats->rows != 2) : REPHASE_OK;
}

static rephase_status overlay(const rp_settings *from, rp_settings *s) {
    rp_fields *f = &s->fields;
    f->loose.n_fft &= !is_given(from, "n_fft");
    f->loose.n_mels &= !is_given(from, "n_mels") && !is_given(from, "filterbank");
    f->loose.mel &= f->loose.n_mels && !is_given(from, "mel");
    if (is_given(from, "overlap") && !is_given(from, "hop"))
        f->geometry.hop = 0;
    return from ? rp_settings_overlay(from, s) : REPHASE_OK;
}

/* They are librosa's and torchaudio's. */
static void set_mfcc_defaults(const rp_settings *given, rp_fields *f) {
    rephase_encoding *e = &f->encoding;
    e->n_mels = e->n_mels ? e->n_mels : USUAL_MFCC_BANDS;
    if (e->scale > REPHASE_SCALE_POWER || is_given(given, "scale"))
        return;
    e->scale = REPHASE_SCALE_DB;
    e->mel_power = e->mel_power ? e->mel_power : 2;
    e->floor = is_given(given, "floor") ? e->floor : 1e-10;
    e->top_db = is_given(given, "top_db") ? e->top_db : 80;
}

rephase_status rp_settings_combine(const rp_settings *given, const rp_settings *stored,
                                   rp_settings *s) {
    rp_fields *f = &s->fields;
    const int preset = is_given(stored, "preset")  ? stored->fields.preset
                       : is_given(stored, "n_fft") ? -1 /* a file's settings hold its preset */
                                                   : given->fields.preset;
    if (preset >= 0)
        RP_TRY(rp_apply_preset(preset, f, s->given));
    RP_TRY(overlay(stored, s));
    RP_TRY(overlay(given, s));
    f->preset = -1;
    s->given[rp_place_of("preset")] = false;
    RP_TRY(arrange_arrays(s));
    f->mfcc |= f->encoding.n_mfcc > 0;
    if (f->mfcc)
        set_mfcc_defaults(given, f);
    f->mel |= f->encoding.n_mels > 0;
    if (f->loose.n_fft && f->geometry.win_length)
        f->geometry.n_fft = f->geometry.win_length;
    return REPHASE_OK;
}

/* shown.rows is 0 for audio. */
static int64_t implied_n_fft(const rp_settings *s) {
    const rp_fields *f = &s->fields;
    const rp_array *bank = array_of(s, "filterbank");
    if (bank->values)
        return 2 * (bank->columns - 1LL);
    if (!f->shown.rows || f->mel)
        return rp_n_fft_for_window(f);
    return f->encoding.sides ? f->shown.rows : 2 * (f->shown.rows - (int64_t)!f->encoding.drop);
}

static rephase_status complete_sizes(rp_settings *s) {
    rp_fields *f = &s->fields;
    rephase_geometry *g = &f->geometry;
    const int window_length = array_of(s, "window")->columns;
    if (!g->win_length)
        g->win_length = window_length ? window_length : array_of(s, "synthesis_window")->columns;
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
    if (!g->hop)
        g->hop = RP_MAX(g->win_length / (f->overlap ? f->overlap : USUAL_OVERLAP), 1);
    if (f->mel && !f->encoding.n_mels)
        f->encoding.n_mels = f->shown.rows ? f->shown.rows : USUAL_MEL_BANDS;
    if (f->mfcc && !f->encoding.n_mfcc)
        f->encoding.n_mfcc = f->shown.rows ? f->shown.rows : USUAL_MFCCS;
    f->shown.bins = g->n_fft / 2 + 1;
    f->shown.rows = rp_rows_of(&f->encoding, g->n_fft);
    return REPHASE_OK;
}

/* The window takes the seed's place. */
static rephase_status apply_key(const rp_settings *given, rp_settings *s) {
    rp_array *window = array_of(s, "window");
    const int length = s->fields.geometry.win_length;
    RP_REQUIRE(!is_given(given, "window"), "`window` and `key_seed` both set the window");
    RP_TRY(rp_array_set(window, NULL, 1, length));
    RP_TRY(rephase_key_window(s->fields.key_seed, length, window->values));
    s->fields.key_seed = 0;
    s->given[rp_place_of("key_seed")] = false;
    s->given[rp_place_of("window")] = true;
    return REPHASE_OK;
}

static rephase_status attach_window(const rp_settings *s, const char *name, const double **to) {
    const rp_array *window = array_of(s, name);
    const int length = s->fields.geometry.win_length;
    RP_REQUIRE(!window->values || window->columns == length,
               "`%s` holds %d samples, and `win_length` is %d", name, window->columns, length);
    *to = window->values;
    return REPHASE_OK;
}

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

static rephase_status resolve(const rp_settings *given, const rp_settings *stored, int axes,
                              const int64_t *shape, bool is_complex, rp_settings *s) {
    rp_fields *f = &s->fields;
    RP_TRY(rp_settings_combine(given, stored, s));
    for (int i = 0; !f->mel && i < rp_option_count; i++)
        RP_REQUIRE(!given->given[i] || !(rp_options[i].rules & RP_MEL_ONLY),
                   "`%s` needs `mel`, `n_mels` or `preset`", rp_options[i].info.name);
    /* A preset's layout gives way to the axis that fits. */
    const bool fixed = is_given(given, "layout") || is_given(stored, "layout");
    if (axes)
        RP_TRY(rp_fit_shape(f, fixed, axes, shape, s->doubt));
    s->given[rp_place_of("n_fft")] &= f->geometry.n_fft > 0;
    s->given[rp_place_of("n_mels")] &= f->encoding.n_mels > 0;
    s->given[rp_place_of("mel")] &= f->mel > 0;
    f->shown.doubt = *s->doubt ? s->doubt : NULL;
    if (is_complex &&
        (f->mel || f->encoding.scale != REPHASE_SCALE_MAGNITUDE || f->encoding.exponent != 1))
        return RP_FAIL(
            REPHASE_ERROR_DATA,
            "the array is complex, so it is a plain STFT: drop `scale`, `mel` and `preset`");
    RP_TRY(complete_sizes(s));
    if (is_given(s, "key_seed"))
        RP_TRY(apply_key(given, s));
    return attach_arrays(s);
}

rephase_status rephase_settings_resolve(const rephase_settings *given,
                                        const rephase_settings *stored, int axes,
                                        const int64_t *shape, int is_complex,
                                        rephase_settings **resolved) {
    RP_REQUIRE(given && resolved, "the settings or the place for the new ones is NULL");
    *resolved = NULL;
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
