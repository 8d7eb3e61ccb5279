/* rephase_identify: tries both layouts, first as linear bins and then as mel bands. */
#include "bands.h"
#include "bins.h"
#include "excerpt.h"
#include "features/option_values.h"
#include "features/shape.h"
#include "search.h"

enum { FEWEST_FRAMES = 16, FEWEST_ROWS = 12, FEWEST_BINS = 34 };

/* A layout that is this much less likely than the other is not searched, if that one fits. */
#define LAYOUT_MARGIN 3.0
#define SURE_FIT 0.75
#define LEAST_CONFIDENCE 0.005

static double best_fit(const rp_findings *f) {
    return f->count ? f->best->fit : 0;
}

/* Settings that the array does not fit only rule a reading out. */
static rephase_status unless_misfit(rephase_status status) {
    return status == REPHASE_ERROR_MEMORY ? status : REPHASE_OK;
}

static rephase_status search_bins(const rp_excerpt layouts[2], rp_findings *findings) {
    char options[2][RP_OPTIONS_SIZE] = {"", ""};
    double costs[2] = {INFINITY, INFINITY};
    for (int i = 0; i < 2; i++)
        if (layouts[i].values && layouts[i].rows >= FEWEST_BINS) {
            rp_add_choice(&layouts[i], options[i], "layout", i);
            costs[i] = rp_add_bins(&layouts[i], options[i]);
        }
    const int first = costs[1] < costs[0];
    for (int i = first; i < first + 2; i++)
        if (costs[i % 2] < costs[first] + LAYOUT_MARGIN * (best_fit(findings) < SURE_FIT ? 3 : 1))
            RP_TRY(unless_misfit(
                rp_search_bins(&layouts[i % 2], options[i % 2], costs[i % 2], findings)));
    return REPHASE_OK;
}

static rephase_status rank_banks(const rp_excerpt layouts[2], rp_findings *findings) {
    for (int i = 0; i < 2; i++)
        if (layouts[i].values)
            RP_TRY(rp_rank_banks(&layouts[i], findings));
    return REPHASE_OK;
}

/* Smooth bands fit some tiny hop, and bins fit some narrow bank, so the shape and the nulls say
 * which comes first. */
static bool looks_like_bands(const rp_excerpt layouts[2]) {
    double costs[2] = {INFINITY, INFINITY};
    for (const rp_excerpt *e = layouts; e < layouts + 2; e++) {
        const bool has_bins = rp_is_usual_n_fft(2 * (e->rows - 1LL));
        const bool has_bands = rp_is_usual_band_count(e->rows);
        const bool is_bands = !has_bins && e->rows <= 512 &&
                              !(e->has_nulls && (e->rows > 128 || e->rows == 128 * has_bands));
        if (e->values)
            costs[is_bands] =
                fmin(costs[is_bands], rp_tilt_cost(e) + (has_bins || has_bands ? 0 : 3));
    }
    return costs[1] < costs[0];
}

static rephase_status search(const rp_excerpt layouts[2], rp_findings *findings) {
    const rp_fields *known = &layouts->known->fields;
    const bool may_be[2] = {!known->mel || known->loose.mel,
                            !known->encoding.sides && !known->encoding.drop};
    const bool bands_first = known->mel || looks_like_bands(layouts);
    for (int turn = 0; turn < 2 && !findings->count; turn++)
        if (may_be[turn ^ bands_first])
            RP_TRY((turn ^ bands_first ? rank_banks : search_bins)(layouts, findings));
    return REPHASE_OK;
}

static void hand_over(const rp_findings *f, rephase_candidate *candidates, int *count) {
    const size_t size = candidates->size;
    const int room = RP_MIN(*count, REPHASE_MAX_CANDIDATES);
    double total = 0;
    for (int i = 0; i < f->count; i++)
        total += exp(f->best->cost - f->best[i].cost);
    for (*count = 0; *count < RP_MIN(room, f->count); ++*count) {
        const rp_finding *found = &f->best[*count];
        rephase_candidate c = {.confidence =
                                   f->best->fit * exp(f->best->cost - found->cost) / total};
        if (*count && c.confidence < LEAST_CONFIDENCE)
            break;
        memcpy(c.options, found->options, sizeof c.options);
        rp_struct_write((char *)candidates + *count * size, size, &c, sizeof c);
    }
}

static rephase_status identify(const rp_settings *given, rp_settings *known, const float *values,
                               const int64_t shape[2], rp_excerpt layouts[2],
                               rp_findings *findings) {
    RP_TRY(rp_settings_combine(given, NULL, known));
    const bool fixed = given->given[rp_place_of("layout")];
    known->given[rp_place_of("layout")] = fixed;
    layouts[0] = (rp_excerpt){.given = given, .known = known};
    RP_TRY(rp_find_extremes(values, shape, layouts));
    layouts[1] = layouts[0];
    layouts[1].frames_first = true;
    for (int i = 0; layouts->least < layouts->most && i < 2; i++)
        if ((!fixed || i == given->fields.shown.frames_first) && shape[!i] >= FEWEST_FRAMES &&
            shape[i] >= FEWEST_ROWS && shape[i] <= REPHASE_MAX_N_FFT / 16 + 1)
            RP_TRY(rp_take_excerpt(values, shape, &layouts[i]));
    return search(layouts, findings);
}

rephase_status rephase_identify(const rephase_settings *given, const float *values,
                                const int64_t shape[2], rephase_candidate *candidates, int *count) {
    RP_REQUIRE(values && shape && count && candidates && *count > 0,
               "an array is NULL, or there is no room for a candidate");
    RP_REQUIRE(candidates->size > offsetof(rephase_candidate, options) && candidates->size <= 4096,
               "the rephase_candidate has no size");
    RP_REQUIRE(shape[0] >= 0 && shape[1] >= 0, "a size in the shape is negative");
    if (RP_MIN(shape[0], shape[1]) < FEWEST_ROWS || RP_MAX(shape[0], shape[1]) < FEWEST_FRAMES)
        return RP_FAIL(REPHASE_ERROR_DATA,
                       "the array is %lld by %lld, and its settings show only in %d frames or more",
                       (long long)shape[0], (long long)shape[1], FEWEST_FRAMES);
    RP_TRY(rp_check_frames(RP_MAX(shape[0], shape[1])));
    rephase_settings *none = NULL;
    rephase_settings *known = NULL;
    rp_excerpt layouts[2] = {0};
    rp_findings *findings = rp_alloc(1, sizeof *findings);
    rephase_status status = findings ? rephase_settings_create(&none) : RP_NO_MEMORY();
    if (status == REPHASE_OK)
        status = rephase_settings_create(&known);
    locale_t before = rp_enter_c_locale();
    if (status == REPHASE_OK)
        status = identify((const rp_settings *)(given ? given : none), (rp_settings *)known, values,
                          shape, layouts, findings);
    rp_leave_c_locale(before);
    if (status == REPHASE_OK)
        hand_over(findings, candidates, count);
    rp_free(layouts[0].values);
    rp_free(layouts[1].values);
    rp_free(findings);
    rephase_settings_destroy(known);
    rephase_settings_destroy(none);
    return status;
}
