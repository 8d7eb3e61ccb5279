#include "convention.h"

enum { DEFAULT_N_FFT = 1024 };

static bool take_window(const table *from, table *to) {
    if (from->rows > 1 && from->columns > 1)
        return FAIL("a window must have one axis");
    const int length = from->rows * from->columns;
    free(to->values);
    *to = (table){1, length, length ? need(calloc(length, sizeof(double))) : NULL};
    if (length)
        memcpy(to->values, from->values, length * sizeof(double));
    return true;
}

static void take_floats(const table *from, bool transpose, float **to) {
    free(*to);
    *to = need(calloc((size_t)from->rows * from->columns, sizeof(float)));
    for (int i = 0; i < from->rows * from->columns; i++)
        (*to)[transpose ? i % from->columns * from->rows + i / from->columns : i] =
            (float)from->values[i];
}

static bool apply_tables(const settings *s, convention *c) {
    const table *bank = &s->of[OPT_FILTERBANK].table;
    const table *statistics = &s->of[OPT_STATS].table;
    if (given(s, OPT_WINDOW))
        TRY(take_window(&s->of[OPT_WINDOW].table, &c->window));
    if (given(s, OPT_SYNTHESIS_WINDOW))
        TRY(take_window(&s->of[OPT_SYNTHESIS_WINDOW].table, &c->synthesis));
    if (bank->values) { /* torchaudio's banks are (bins, bands) */
        const bool turned =
            c->geometry.n_fft ? bank->columns != convention_bins(c) : bank->rows > bank->columns;
        take_floats(bank, turned, &c->filterbank);
        c->encoding.n_mels = turned ? bank->columns : bank->rows;
        c->filterbank_bins = turned ? bank->rows : bank->columns;
    }
    if (statistics->values) {
        if (statistics->rows != 2 && statistics->columns != 2)
            return FAIL("--stats needs two rows: the means, and the standard deviations");
        take_floats(statistics, statistics->rows != 2, &c->statistics);
        c->statistics_rows = statistics->rows * statistics->columns / 2;
    }
    return true;
}

static bool apply(const settings *s, convention *c) {
    rephase_geometry *g = &c->geometry;
    rephase_encoding *e = &c->encoding;
    g->n_fft = int_or(s, OPT_N_FFT, g->n_fft);
    g->win_length = int_or(s, OPT_WIN_LENGTH, g->win_length);
    g->hop = int_or(s, OPT_HOP, g->hop);
    g->window = MAX(int_or(s, OPT_WINDOW, g->window), 0);
    g->window_align = int_or(s, OPT_WINDOW_ALIGN, g->window_align);
    g->pad = int_or(s, OPT_PAD, g->pad);
    e->sample_rate = int_or(s, OPT_SAMPLE_RATE, e->sample_rate);
    e->scale = int_or(s, OPT_SCALE, e->scale);
    e->n_mels = int_or(s, OPT_N_MELS, e->n_mels);
    e->fmin = real_or(s, OPT_FMIN, e->fmin);
    e->fmax = real_or(s, OPT_FMAX, e->fmax);
    e->mel_scale = int_or(s, OPT_MEL_SCALE, e->mel_scale);
    e->mel_norm = int_or(s, OPT_MEL_NORM, e->mel_norm);
    e->mel_power = int_or(s, OPT_MEL_POWER, e->mel_power);
    if (given(s, OPT_RANGE))
        memcpy(e->range, s->of[OPT_RANGE].values, sizeof e->range);
    e->min_db = real_or(s, OPT_MIN_DB, e->min_db);
    e->ref_db = real_or(s, OPT_REF_DB, e->ref_db);
    e->floor = real_or(s, OPT_FLOOR, e->floor);
    e->sharpen = real_or(s, OPT_SHARPEN, e->sharpen);
    e->preemphasis = real_or(s, OPT_PREEMPHASIS, e->preemphasis);
    c->zero_pad = int_or(s, OPT_ZERO_PAD, c->zero_pad);
    c->length = (int64_t)real_or(s, OPT_LENGTH, (double)c->length);
    c->frames_first = int_or(s, OPT_LAYOUT, c->frames_first);
    c->layout_given |= given(s, OPT_LAYOUT);
    TRY(apply_tables(s, c));
    c->mel |= given(s, OPT_MEL) || e->n_mels > 0;
    return true;
}

bool convention_create(const settings *flags, const archive *stored, convention *c) {
    *c = (convention){.length = -1};
    rephase_geometry_init(&c->geometry, sizeof c->geometry);
    rephase_encoding_init(&c->encoding, sizeof c->encoding);
    c->geometry.n_fft = c->encoding.sample_rate = 0;
    if (has_stored_settings(stored)) {
        settings *own = need(calloc(1, sizeof *own));
        const bool applied = read_stored_settings(stored, own) && apply(own, c);
        settings_free(own);
        free(own);
        TRY(applied);
    } else if (given(flags, OPT_PRESET)) { /* a file's own settings already hold its preset */
        const char *preset = choice_name(OPT_PRESET, int_or(flags, OPT_PRESET, 0));
        TRY(succeeded(rephase_preset(preset, &c->geometry, &c->encoding)));
        c->frames_first = strcmp(preset, "parallel-wavegan") == 0;
    }
    TRY(apply(flags, c));
    return c->mel || refuse_options(flags, "needs --mel, --n-mels or --preset", OPT_FMIN, OPT_FMAX,
                                    OPT_MEL_SCALE, OPT_MEL_NORM, OPT_MEL_POWER, OPTION_COUNT);
}

void convention_free(convention *c) {
    free(c->window.values);
    free(c->synthesis.values);
    free(c->filterbank);
    free(c->statistics);
    *c = (convention){0};
}

static bool complete_sizes(convention *c, int rows) {
    rephase_geometry *g = &c->geometry;
    if (!g->win_length)
        g->win_length = c->window.columns;
    if (!g->n_fft && c->filterbank)
        g->n_fft = 2 * (c->filterbank_bins - 1);
    else if (!g->n_fft && rows && !c->mel)
        g->n_fft = 2 * (rows - 1);
    else if (!g->n_fft && c->zero_pad)
        g->n_fft = c->zero_pad * (g->win_length ? g->win_length : DEFAULT_N_FFT);
    else if (!g->n_fft)
        g->n_fft = MAX(DEFAULT_N_FFT, g->win_length);
    if (!g->win_length)
        g->win_length = g->n_fft / MAX(c->zero_pad, 1);
    if (c->zero_pad && g->win_length * c->zero_pad != g->n_fft)
        return MISUSE("--zero-pad %d does not turn a window of %d into an FFT of %d samples",
                      c->zero_pad, g->win_length, g->n_fft);
    if (!g->hop)
        g->hop = MAX(g->win_length / 4, 1);
    if ((c->window.values && c->window.columns != g->win_length) ||
        (c->synthesis.values && c->synthesis.columns != g->win_length))
        return MISUSE("a window's file must hold --win-length (%d) samples", g->win_length);
    return true;
}

bool convention_complete(convention *c, int rows) {
    TRY(complete_sizes(c, rows));
    if (c->mel && !c->encoding.n_mels)
        c->encoding.n_mels = rows ? rows : 80;
    if (c->filterbank && c->filterbank_bins != convention_bins(c))
        return MISUSE("the --filterbank has %d bins, and --n-fft %d gives %d", c->filterbank_bins,
                      c->geometry.n_fft, convention_bins(c));
    if (c->statistics && c->statistics_rows != convention_rows(c))
        return FAIL("--stats covers %d bands, not %d", c->statistics_rows, convention_rows(c));
    c->geometry.window_samples = c->window.values;
    c->geometry.synthesis_samples = c->synthesis.values;
    c->encoding.filterbank = c->filterbank;
    c->encoding.mean = c->statistics;
    c->encoding.deviation = c->statistics ? c->statistics + c->statistics_rows : NULL;
    return true;
}

bool convention_take_key(const settings *flags, convention *c) {
    if (!given(flags, OPT_KEY_SEED))
        return true;
    TRY(refuse_options(flags, "and --key-seed both set the window", OPT_WINDOW, OPTION_COUNT));
    const int length = c->geometry.win_length;
    free(c->window.values);
    c->window = (table){1, length, need(calloc(length, sizeof(double)))};
    c->geometry.window_samples = c->window.values;
    return succeeded(
        rephase_key_window((uint64_t)real_or(flags, OPT_KEY_SEED, 0), length, c->window.values));
}

bool convention_for_audio(const settings *flags, int rate, convention *c) {
    TRY(convention_create(flags, NULL, c));
    if (c->encoding.sample_rate && c->encoding.sample_rate != rate)
        return FAIL("is at %d Hz, not %d Hz: resample it, or give --sample-rate %d", rate,
                    c->encoding.sample_rate, rate);
    c->encoding.sample_rate = rate;
    return convention_complete(c, 0);
}
