#include "convention.h"

/* Version 1: one member for each option below, named as the option with _ for -. */
#define VERSION_MEMBER "format_version"
enum { FORMAT_VERSION = 1, DEFAULT_N_FFT = 1024 };

static const option stored_options[] = {
    OPT_N_FFT,       OPT_WIN_LENGTH,   OPT_HOP,
    OPT_WINDOW,      OPT_WINDOW_ALIGN, OPT_PAD,
    OPT_SAMPLE_RATE, OPT_LENGTH,       OPT_SYNTHESIS_WINDOW,
    OPT_LAYOUT,      OPT_SCALE,        OPT_N_MELS,
    OPT_FMIN,        OPT_FMAX,         OPT_MEL_SCALE,
    OPT_MEL_NORM,    OPT_MEL_POWER,    OPT_FILTERBANK,
    OPT_STATS,       OPT_RANGE,        OPT_MIN_DB,
    OPT_REF_DB,      OPT_FLOOR,        OPT_PREEMPHASIS,
};

static const char *member_name(option id) {
    static _Thread_local char name[24];
    snprintf(name, sizeof name, "%s", option_name(id));
    for (char *c = strchr(name, '-'); c; c = strchr(c, '-'))
        *c = '_';
    return name;
}

static bool member_table(const archive *z, const char *name, table *t) {
    array a;
    const bool read = npz_read(z, name, &a) && table_from(&a, t);
    array_free(&a);
    return read;
}

/* An archive holds a mean with a spread, or ESPnet's count, sum and sum_square. */
static bool archived_statistics(const archive *z, table *t) {
    const bool sums = npz_has(z, "sum_square");
    const char *spreads = "sum_square|var|variance|std|scale";
    int spread = 0;
    while (spread < 4 && !npz_has(z, nth_word(spreads, spread)))
        spread++;
    table parts[3] = {0};
    bool read = member_table(z, sums ? "sum" : "mean", &parts[0]) &&
                member_table(z, nth_word(spreads, spread), &parts[1]) &&
                (!sums || member_table(z, "count", &parts[2]));
    const int rows = parts[0].rows * parts[0].columns;
    if (!read || rows != parts[1].rows * parts[1].columns)
        read = FAIL("needs mean with std, scale or var; or count, sum and sum_square");
    if (read)
        *t = (table){2, rows, need(calloc(rows, 2 * sizeof(double)))};
    for (int i = 0; read && i < rows; i++) {
        const double count = sums ? parts[2].values[0] : 1;
        const double mean = parts[0].values[i] / count;
        const double size = parts[1].values[i] / count - (sums ? mean * mean : 0);
        t->values[i] = mean;
        t->values[rows + i] = spread < 3 ? sqrt(size) : size;
    }
    for (int i = 0; i < COUNT(parts); i++)
        free(parts[i].values);
    return read;
}

static bool load_statistics(const char *path, table *t) {
    array a;
    archive *z = NULL;
    bool read = array_open(path, NULL, &a, &z) && table_from(&a, t);
    if (!read && z && find_word(".npz", extension_of(path)) == 0 && !t->values &&
        strstr(error_text(), "--key"))
        read = archived_statistics(z, t);
    array_free(&a);
    npz_close(z);
    return read || FAIL_IN(path);
}

bool load_tables(settings *s) {
    const option plain[] = {OPT_WINDOW, OPT_SYNTHESIS_WINDOW, OPT_FILTERBANK};
    for (int i = 0; i < COUNT(plain); i++)
        if (file_of(s, plain[i]))
            TRY(table_open(file_of(s, plain[i]), &s->of[plain[i]].table));
    return !given(s, OPT_STATS) || load_statistics(file_of(s, OPT_STATS), &s->of[OPT_STATS].table);
}

static bool read_stored(const archive *z, option id, settings *s) {
    setting *to = &s->of[id];
    char text[64];
    array a;
    bool read = npz_read(z, member_name(id), &a);
    const bool tabular = id == OPT_SYNTHESIS_WINDOW || id == OPT_FILTERBANK || id == OPT_STATS ||
                         id == OPT_RANGE || (id == OPT_WINDOW && a.rank > 0);
    if (read && tabular) {
        read = table_from(&a, &to->table) &&
               (id != OPT_RANGE || array_count(&a) == 2 || FAIL("must hold two numbers"));
        to->count = 1;
        to->values[0] = -1;
        if (read && id == OPT_RANGE)
            memcpy(to->values, to->table.values, 2 * sizeof(double));
    } else if (read) {
        read = array_scalar_text(&a, text, sizeof text) && settings_set(s, id, text, false) &&
               (id != OPT_WINDOW || to->values[0] >= 0 || FAIL("is no window's name"));
        to->text = NULL;
    }
    array_free(&a);
    return read || FAIL("its stored %s: %s", member_name(id), error_text());
}

static bool read_all_stored(const archive *z, settings *s) {
    table version = {0};
    const bool read = member_table(z, VERSION_MEMBER, &version);
    const double number = read ? version.values[0] : 0;
    free(version.values);
    if (number != FORMAT_VERSION)
        return FAIL("has format version %g, and this rephase reads version %d: upgrade rephase",
                    number, FORMAT_VERSION);
    for (int i = 0; i < COUNT(stored_options); i++)
        if (npz_has(z, member_name(stored_options[i])))
            TRY(read_stored(z, stored_options[i], s));
    return true;
}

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
    if (stored && npz_has(stored, VERSION_MEMBER) && npz_has(stored, MAIN_MEMBER)) {
        settings *own = need(calloc(1, sizeof *own));
        const bool applied = read_all_stored(stored, own) && apply(own, c);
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

typedef struct store {
    member *members;
    int count;
} store;

static void *add(store *s, const char *name, const char *type, int size, int rank, int rows,
                 int columns) {
    const int64_t shape[] = {rows, columns};
    return need(member_create(&s->members[s->count++], name, type, size, rank, shape));
}

static void add_integer(store *s, const char *name, int64_t value) {
    memcpy(add(s, name, "i8", 8, 0, 0, 0), &value, sizeof value);
}

static void add_reals(store *s, option id, const double *values, int count) {
    memcpy(add(s, member_name(id), "f8", 8, count > 1 || id == OPT_WINDOW, count, 0), values,
           count * sizeof *values);
}

static void add_choice(store *s, option id, int value) {
    const char *word = choice_name(id, value);
    char type[16];
    snprintf(type, sizeof type, "U%d", (int)strlen(word));
    uint32_t *letters = add(s, member_name(id), type, 4 * (int)strlen(word), 0, 0, 0);
    for (int i = 0; word[i]; i++)
        letters[i] = (uint32_t)word[i];
}

static void add_matrix(store *s, option id, const float *values, int rows, int columns) {
    memcpy(add(s, member_name(id), "f4", 4, 2, rows, columns), values,
           sizeof(float) * rows * columns);
}

/* What a solver depends on. */
static void store_meaning(const convention *c, store *s) {
    const rephase_geometry *g = &c->geometry;
    const rephase_encoding *e = &c->encoding;
    add_integer(s, member_name(OPT_N_FFT), g->n_fft);
    add_integer(s, member_name(OPT_WIN_LENGTH), g->win_length);
    add_integer(s, member_name(OPT_HOP), g->hop);
    if (c->window.values && !c->secret)
        add_reals(s, OPT_WINDOW, c->window.values, g->win_length);
    else if (!c->secret)
        add_choice(s, OPT_WINDOW, g->window);
    if (c->synthesis.values && !c->secret)
        add_reals(s, OPT_SYNTHESIS_WINDOW, c->synthesis.values, g->win_length);
    add_choice(s, OPT_WINDOW_ALIGN, g->window_align);
    add_choice(s, OPT_PAD, g->pad);
    add_choice(s, OPT_SCALE, e->scale);
    if (c->mel) {
        add_integer(s, member_name(OPT_N_MELS), e->n_mels);
        add_reals(s, OPT_FMIN, &e->fmin, 1);
        add_reals(s, OPT_FMAX, &e->fmax, 1);
        add_choice(s, OPT_MEL_SCALE, e->mel_scale);
        add_choice(s, OPT_MEL_NORM, e->mel_norm);
    }
    if (e->mel_power)
        add_integer(s, member_name(OPT_MEL_POWER), e->mel_power);
    if (c->filterbank)
        add_matrix(s, OPT_FILTERBANK, c->filterbank, e->n_mels, c->filterbank_bins);
    if (c->statistics)
        add_matrix(s, OPT_STATS, c->statistics, 2, c->statistics_rows);
    if (e->range[0] != e->range[1]) {
        add_reals(s, OPT_RANGE, e->range, 2);
        add_reals(s, OPT_MIN_DB, &e->min_db, 1);
    }
    const option ids[] = {OPT_REF_DB, OPT_FLOOR, OPT_PREEMPHASIS};
    const double values[] = {e->ref_db, e->floor, e->preemphasis};
    for (int i = 0; i < COUNT(ids); i++)
        if (values[i] != 0)
            add_reals(s, ids[i], &values[i], 1);
}

int convention_store(const convention *c, member *members) {
    store s = {members, 0};
    add_integer(&s, VERSION_MEMBER, FORMAT_VERSION);
    add_integer(&s, member_name(OPT_SAMPLE_RATE), c->encoding.sample_rate);
    add_integer(&s, member_name(OPT_LENGTH), c->length);
    add_choice(&s, OPT_LAYOUT, c->frames_first);
    store_meaning(c, &s);
    return s.count;
}

bool convention_equal(const convention *a, const convention *b) {
    member members[2][MAX_STORED];
    store stores[2] = {{members[0], 0}, {members[1], 0}};
    store_meaning(a, &stores[0]);
    store_meaning(b, &stores[1]);
    bool equal = stores[0].count == stores[1].count &&
                 (!a->mel || a->encoding.sample_rate == b->encoding.sample_rate);
    for (int i = 0; equal && i < stores[0].count; i++)
        equal = strcmp(members[0][i].name, members[1][i].name) == 0 &&
                members[0][i].size == members[1][i].size &&
                memcmp(members[0][i].bytes, members[1][i].bytes, members[0][i].size) == 0;
    for (int side = 0; side < 2; side++)
        for (int i = 0; i < stores[side].count; i++)
            free(members[side][i].bytes);
    return equal;
}
