/* The settings that a .npz holds beside its spectrogram. */
#include "convention.h"

/* Version 1: one member for each option below, named as the option with _ for -. */
#define VERSION_MEMBER "format_version"
enum { FORMAT_VERSION = 1 };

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

bool has_stored_settings(const archive *z) {
    return z && npz_has(z, VERSION_MEMBER) && npz_has(z, MAIN_MEMBER);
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

bool read_stored_settings(const archive *z, settings *s) {
    table version = {0};
    const bool read = npz_table(z, VERSION_MEMBER, &version);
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
