/* Measures the excerpt once, and weighs each kind by those measures (rp_kind_terms). */
#include "kinds.h"

#include "features/band_counts.h"
#include "line.h"
#include "prior.h"
#include "weights.h"

#include <stdio.h>

enum {
    FEWEST_BINS = RP_TILE_BINS + 2, /* what one tile of their texture reads */
    MOST_USUAL_BANDS = 512,         /* more rows are mel bands only if the caller says so */
    SEMITONES = 12,                 /* in an octave */
    MIRROR_FRAMES = 32,             /* in which a mirror is sought */
    NEIGHBOURS = 4                  /* rows that an outermost one is compared with */
};

/* Arrays of random numbers are turned away here, since a solve at half overlap would fit them. An
 * array passes if successive frames have this correlation, */
#define LEAST_PERSISTENCE 0.08
/* or if its texture's `time` and `frequency` sum to this, as even those of steady noise do. */
#define LEAST_LIKENESS 0.13F

/* A real bin is about this much rougher than its neighbours, in nepers. That scores 1, and no
 * excess scores -1. */
#define REAL_ROUGHNESS 0.5

typedef struct measures {
    double tilt, repeated_rows;   /* as in rp_kind_terms */
    double persistence;           /* of cells from frame to frame, beside their row's mean */
    rp_texture lower, upper;      /* of the lowest third of the rows, and of the half above */
    double real_first, real_last; /* from -1 to 1: whether those rows look like real numbers */
} measures;

static float level_at(const rp_excerpt *excerpt, ptrdiff_t frame, ptrdiff_t row) {
    return excerpt->levels.values[frame * excerpt->rows + row];
}

/* The sum of a row's changes from frame to frame. */
static double roughness(const rp_excerpt *excerpt, int row) {
    double sum = RP_TINY;
    for (int m = 1; m < excerpt->frames; m++)
        sum += fabsf(level_at(excerpt, m, row) - level_at(excerpt, m - 1, row));
    return sum;
}

/* DC and Nyquist are real, so they pass near zero more often than complex bins do, and their logs
 * are rougher. `inwards` is the direction of the other rows, 1 or -1. */
static double looks_real(const rp_excerpt *excerpt, int row, int inwards) {
    double others = 0;
    for (int i = 2; i < 2 + NEIGHBOURS; i++)
        others += roughness(excerpt, row + inwards * i) / NEIGHBOURS;
    const double excess = log(roughness(excerpt, row) / others);
    return others < 2 * RP_TINY ? 0 : RP_CLAMP(2 * excess / REAL_ROUGHNESS - 1, -1, 1);
}

/* The texture of `count` rows from `first` on; zeros if they are too few, or constant. */
static rephase_status measure_rows(const rp_excerpt *excerpt, int first, int count,
                                   rp_texture *texture) {
    rp_logs part;
    const rephase_status status = rp_logs_create(excerpt->frames, count, &part);
    if (status == REPHASE_OK) {
        for (ptrdiff_t m = 0; m < part.frames; m++)
            for (int row = 0; row < count; row++)
                part.values[m * count + row] = level_at(excerpt, m, first + row);
        *texture = rp_measure_logs(&part, 1, 1, RP_TILE_BANDS);
        if (isnan(texture->size))
            *texture = (rp_texture){0};
    }
    rp_logs_free(&part);
    return status;
}

static rephase_status measure(const rp_excerpt *excerpt, measures *found) {
    const int rows = excerpt->rows;
    rp_line means = {0};
    double variance = RP_TINY;
    double covariance = 0;
    for (int row = 0; row < rows; row++) {
        rp_line successive = {0};
        bool is_repeated = row > 0;
        for (int m = 1; m < excerpt->frames; m++) {
            rp_add_point(&successive, level_at(excerpt, m - 1, row), level_at(excerpt, m, row));
            is_repeated = is_repeated && level_at(excerpt, m, row) == level_at(excerpt, m, row - 1);
        }
        rp_add_point(&means, row, successive.y / successive.count);
        variance += rp_variance(successive);
        covariance += rp_variance(successive) * rp_correlation(successive);
        found->repeated_rows += is_repeated ? 1.0 / rows : 0;
    }
    found->tilt = rp_correlation(means);
    found->persistence = covariance / variance;
    found->real_first = looks_real(excerpt, 0, 1);
    found->real_last = looks_real(excerpt, rows - 1, -1);
    RP_TRY(measure_rows(excerpt, 0, rows / 3, &found->lower));
    return measure_rows(excerpt, rows / 3, rows / 2, &found->upper);
}

/* What the functions below share. */
typedef struct weighing {
    const rp_excerpt *excerpt;
    measures measures;
    double size_slope, time_slope; /* as in rp_kind_terms */
    rp_text layout;
    rp_kinds *kinds;
} weighing;

/* Completes the terms, and inserts the kind by its cost. */
static void add_kind(const weighing *w, rp_rows rows, const rp_text *text, rp_kind_terms terms) {
    static const char *const names[] = {
        [RP_BINS] = "bins", [RP_BANDS] = "bands", [RP_CONSTANT_Q] = "constant-q"};
    terms.tilt = terms.two_sided ? 0 : w->measures.tilt;
    terms.repeated_rows = w->measures.repeated_rows;
    terms.frames_first = w->excerpt->frames_first;
    rp_text named = *text;
    const size_t length = strlen(named.options);
    snprintf(named.options + length, sizeof named.options - length, " rows=%s", names[rows]);
    const double cost = rp_weigh(named.options, &terms, &rp_weights.kind, sizeof terms);
    rp_kind *list = w->kinds->list;
    int at = w->kinds->count++;
    assert(at < RP_MOST_KINDS);
    for (; at > 0 && list[at - 1].cost > cost; at--)
        list[at] = list[at - 1];
    list[at] = (rp_kind){.excerpt = w->excerpt, .rows = rows, .text = *text, .cost = cost};
}

/* Adds one way in which the rows may be an FFT's bins, if the known settings allow it. */
static void add_bins(const weighing *w, int n_fft, rephase_sides sides, rephase_drop drop) {
    const rp_excerpt *excerpt = w->excerpt;
    const rp_fields *known = &excerpt->known->fields;
    if (n_fft < RP_MAX(known->geometry.win_length, known->geometry.hop) ||
        (known->geometry.n_fft && !known->loose.n_fft && known->geometry.n_fft != n_fft) ||
        (rp_is_known(excerpt, "drop") && known->encoding.drop != drop) ||
        (rp_is_known(excerpt, "sides") && known->encoding.sides != sides))
        return;
    rp_text text = w->layout;
    rp_add_option(excerpt, &text, "n_fft", "%d", n_fft);
    if (sides)
        rp_add_choice(excerpt, &text, "sides", sides);
    if (drop)
        rp_add_choice(excerpt, &text, "drop", drop);
    const bool has_dc = !sides && drop != REPHASE_DROP_DC;
    const bool has_nyquist = !sides && drop != REPHASE_DROP_NYQUIST && n_fft % 2 == 0;
    add_kind(w, RP_BINS, &text,
             (rp_kind_terms){.n_fft = rp_n_fft_cost(n_fft),
                             .odd_n_fft = n_fft % 2,
                             .two_sided = sides != REPHASE_SIDES_ONE,
                             .lacks_nyquist = drop == REPHASE_DROP_NYQUIST,
                             .lacks_dc = drop == REPHASE_DROP_DC,
                             .real_dc = has_dc ? w->measures.real_first : 0,
                             .real_nyquist = has_nyquist ? w->measures.real_last : 0,
                             .bins = 1,
                             .bins_rows = log(excerpt->rows),
                             .bins_skew = w->measures.upper.skew,
                             .bins_size_slope = w->size_slope,
                             .bins_time_slope = w->time_slope});
}

static void add_all_bins(const weighing *w) {
    const rp_excerpt *excerpt = w->excerpt;
    const rephase_encoding *known = &excerpt->known->fields.encoding;
    const int rows = excerpt->rows;
    const int sampled = RP_MIN(excerpt->frames, MIRROR_FRAMES);
    const float *middle = excerpt->values + (ptrdiff_t)(excerpt->frames - sampled) / 2 * rows;
    const rephase_sides sides =
        known->sides ? known->sides : rephase_find_sides(middle, sampled, rows);
    const rephase_drop whole = rp_missing_rows(known->drop) ? REPHASE_DROP_NONE : known->drop;
    if (sides)
        add_bins(w, rows, sides, REPHASE_DROP_NONE);
    add_bins(w, 2 * rows - 2, REPHASE_SIDES_ONE, whole);
    add_bins(w, 2 * rows - 1, REPHASE_SIDES_ONE, whole);
    add_bins(w, 2 * rows, REPHASE_SIDES_ONE, REPHASE_DROP_NYQUIST);
    add_bins(w, 2 * rows, REPHASE_SIDES_ONE, REPHASE_DROP_DC);
}

static bool may_be_bands(const rp_excerpt *excerpt) {
    const rp_fields *known = &excerpt->known->fields;
    if (!known->mel)
        return excerpt->given->fields.preset < 0 && !known->encoding.sides &&
               !known->encoding.drop && excerpt->rows <= MOST_USUAL_BANDS;
    const int rows = known->mfcc ? known->encoding.n_mfcc : known->encoding.n_mels;
    return !rows || rows == excerpt->rows || known->loose.n_mels;
}

rephase_status rp_add_kinds(const rp_excerpt *excerpt, rp_kinds *kinds) {
    weighing w = {.excerpt = excerpt, .kinds = kinds};
    RP_TRY(measure(excerpt, &w.measures));
    const rp_texture lower = w.measures.lower;
    const rp_texture upper = w.measures.upper;
    if (w.measures.persistence < LEAST_PERSISTENCE && upper.time + upper.frequency < LEAST_LIKENESS)
        return REPHASE_OK;
    if (lower.size != 0 && upper.size != 0) {
        w.size_slope = upper.size - lower.size;
        w.time_slope = upper.time - lower.time;
    }
    rp_add_choice(excerpt, &w.layout, "layout", excerpt->frames_first);

    const rp_fields *known = &excerpt->known->fields;
    const rp_band_usage usage = rp_band_count_usage(excerpt->rows);
    if (excerpt->rows >= FEWEST_BINS && (!known->mel || known->loose.mel))
        add_all_bins(&w);
    if (may_be_bands(excerpt))
        add_kind(&w, RP_BANDS, &w.layout,
                 (rp_kind_terms){.standard_bands = usage == RP_BANDS_STANDARD,
                                 .common_bands = usage == RP_BANDS_COMMON,
                                 .occasional_bands = usage == RP_BANDS_OCCASIONAL,
                                 .unusual_bands = usage == RP_BANDS_UNUSUAL});
    if (may_be_bands(excerpt) && !known->mel && !known->geometry.n_fft)
        add_kind(&w, RP_CONSTANT_Q, &w.layout,
                 (rp_kind_terms){.whole_octaves = excerpt->rows % SEMITONES == 0,
                                 .constant_q = 1,
                                 .constant_q_rows = log(excerpt->rows),
                                 .constant_q_skew = upper.skew,
                                 .constant_q_size_slope = w.size_slope,
                                 .constant_q_time_slope = w.time_slope});
    return REPHASE_OK;
}
