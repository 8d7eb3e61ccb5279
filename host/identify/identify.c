/* rephase_identify: finds the settings that an array was probably made with. This comment
 * describes the search as a whole.
 *
 * Everything is ranked by a cost, which is a negative natural log of odds (prior.h), so costs
 * add up and the lowest wins. A candidate is a text of options, such as "n_fft=512 hop=128".
 *
 *   1. excerpt.h copies a loud part of the array, once for each layout (which axis is time), and
 *      takes a few statistics, such as whether the values are logs.
 *   2. This file guesses from those whether the rows are linear bins or mel bands. It searches
 *      that kind first, and the other only if it finds nothing.
 *   3. Linear bins can be made consistent only under the true settings, so settings can be tested.
 *      bins.h tells n_fft from the rows. search.h then finds the window, the hop and the scale:
 *        - The texture of the logs (texture.h, logs.h), which is how they vary between
 *          neighbouring cells, gives a first estimate of the window's width, the hop and the
 *          scale's slope. scales.h lists the scales with about that slope. For a short window,
 *          support.h finds the length more exactly.
 *        - narrowing.h goes through stages of guesses. In each, neighbours.h proposes some near
 *          the best so far, and score.h solves a few frames under each.
 *        - guesses.h keeps the scores and turns them into costs, with prior.h's preference for the
 *          numbers that people use.
 *   4. Mel bands can be made consistent under any settings. So bands.h only ranks the presets and
 *      the usual banks, by texture and by the range of the values.
 *   5. Both add their candidates to one list (findings.h), whose costs this file turns into
 *      confidences.
 *
 * A call keeps all its state to itself. Only rp_try_guesses starts threads, and their number
 * changes no result.
 *
 * The unnamed numbers in this folder's costs and thresholds are empirical. docs/performance.md,
 * under "Finding the settings", has how often the search is right with them. */
#include "bands.h"
#include "bins.h"
#include "excerpt.h"
#include "features/option_values.h"
#include "features/shape.h"
#include "search.h"

/* A layout outside these limits is not searched. */
enum {
    FEWEST_FRAMES = 16,
    FEWEST_ROWS = 12,
    MOST_ROWS = REPHASE_MAX_N_FFT / 16 + 1,
    FEWEST_BINS = RP_TILE_BINS + 2 /* for linear bins: what one tile of texture reads */
};

/* A larger rephase_candidate.size, in bytes, is taken to be uninitialised. */
enum { LARGEST_CANDIDATE = 4096 };

/* The costlier layout is searched for bins only if it costs less than a margin more than the
 * other. The margin is wider while the best candidate's fit is below SURE_FIT. */
#define LAYOUT_MARGIN 3.0
#define WIDE_LAYOUT_MARGIN 9.0
#define SURE_FIT 0.75

/* Candidates after the first are left out below this. */
#define LEAST_CONFIDENCE 0.005

/* Below, `layouts` [2] are the array's excerpts as [rows][frames] and as [frames][rows], which
 * is the order of the option `layout`'s choices. One that is not searched has no `values`. */

static double best_fit(const rp_findings *findings) {
    return findings->count ? findings->best->fit : 0;
}

/* Searches the layouts as linear bins, the cheaper one first. */
static rephase_status search_bins(const rp_excerpt layouts[2], rp_findings *findings) {
    char options[2][RP_OPTIONS_SIZE] = {"", ""};
    double costs[2] = {INFINITY, INFINITY};
    for (int i = 0; i < 2; i++)
        if (layouts[i].values && layouts[i].rows >= FEWEST_BINS) {
            rp_add_choice(&layouts[i], options[i], "layout", i);
            costs[i] = rp_add_bins(&layouts[i], options[i]);
        }
    const int cheaper = costs[1] < costs[0] ? 1 : 0;
    const int order[2] = {cheaper, 1 - cheaper};
    for (int turn = 0; turn < 2; turn++) {
        const int i = order[turn];
        const double margin = best_fit(findings) < SURE_FIT ? WIDE_LAYOUT_MARGIN : LAYOUT_MARGIN;
        if (costs[i] < costs[cheaper] + margin)
            RP_TRY(rp_unless_misfit(rp_search_bins(&layouts[i], options[i], costs[i], findings)));
    }
    return REPHASE_OK;
}

/* Searches the layouts as mel bands. */
static rephase_status rank_banks(const rp_excerpt layouts[2], rp_findings *findings) {
    for (int i = 0; i < 2; i++)
        if (layouts[i].values)
            RP_TRY(rp_rank_banks(&layouts[i], findings));
    return REPHASE_OK;
}

/* Whether the rows are more likely mel bands than linear bins. The searches themselves cannot
 * tell: smooth bands pass for bins at some tiny hop, and bins pass for some bank of narrow
 * bands. So this goes by the number of rows, and by the deep nulls that only single bins have. */
static bool looks_like_bands(const rp_excerpt layouts[2]) {
    double as_bins = INFINITY; /* the cost of the cheapest layout that looks like each */
    double as_bands = INFINITY;
    for (const rp_excerpt *excerpt = layouts; excerpt < layouts + 2; excerpt++) {
        if (!excerpt->values)
            continue;
        const bool usual_for_bins = rp_is_usual_n_fft(2 * (excerpt->rows - 1LL));
        const bool usual_for_bands = rp_is_usual_band_count(excerpt->rows);
        const bool has_many_rows = excerpt->rows > 128 || (excerpt->rows == 128 && usual_for_bands);
        const double cost = rp_tilt_cost(excerpt) + (usual_for_bins || usual_for_bands ? 0 : 3);
        if (usual_for_bins || excerpt->rows > RP_MOST_USUAL_BANDS ||
            (excerpt->has_nulls && has_many_rows))
            as_bins = fmin(as_bins, cost);
        else
            as_bands = fmin(as_bands, cost);
    }
    return as_bands < as_bins;
}

/* Searches the likelier kind of rows, and the other if that finds nothing. What the caller has
 * said can rule either out. */
static rephase_status search(const rp_excerpt layouts[2], rp_findings *findings) {
    const rp_fields *known = &layouts->known->fields;
    const bool may_be_bins = !known->mel || known->loose.mel;
    const bool may_be_bands = !known->encoding.sides && !known->encoding.drop;
    const bool bands_first = known->mel || looks_like_bands(layouts);
    if (may_be_bands && bands_first)
        RP_TRY(rank_banks(layouts, findings));
    if (may_be_bins && findings->count == 0)
        RP_TRY(search_bins(layouts, findings));
    if (may_be_bands && !bands_first && findings->count == 0)
        RP_TRY(rank_banks(layouts, findings));
    return REPHASE_OK;
}

/* Writes up to `room` of the best findings to the caller's array, whose elements have the size
 * that its first one states, and returns how many. A candidate's confidence is its share of the
 * odds of all findings, times the best one's fit. */
static int write_candidates(const rp_findings *findings, rephase_candidate *candidates, int room) {
    const size_t size = candidates->size;
    const rp_finding *best = findings->best;
    const int most = RP_MIN(room, findings->count);
    double total = 0;
    for (int i = 0; i < findings->count; i++)
        total += exp(best->cost - best[i].cost);
    for (int i = 0; i < most; i++) {
        rephase_candidate candidate = {.confidence =
                                           best->fit * exp(best->cost - best[i].cost) / total};
        if (i > 0 && candidate.confidence < LEAST_CONFIDENCE)
            return i;
        memcpy(candidate.options, best[i].options, sizeof candidate.options);
        rp_struct_write((char *)candidates + i * size, size, &candidate, sizeof candidate);
    }
    return most;
}

/* Fills `known` from `given`, takes the excerpts and searches them. Free the layouts' `values`
 * whether or not this succeeds. */
static rephase_status identify(const rp_settings *given, rp_settings *known, const float *values,
                               const int64_t shape[2], rp_excerpt layouts[2],
                               rp_findings *findings) {
    RP_TRY(rp_settings_combine(given, NULL, known));
    /* A preset's layout does not count as known: only the caller's own does. */
    const bool layout_is_given = given->given[rp_option_index("layout")];
    known->given[rp_option_index("layout")] = layout_is_given;
    layouts[0] = (rp_excerpt){.given = given, .known = known};
    RP_TRY(rp_find_extremes(values, shape, layouts));
    layouts[1] = layouts[0];
    layouts[1].frames_first = true;
    const bool varies = layouts->least < layouts->most;
    for (rp_excerpt *excerpt = layouts; excerpt < layouts + 2; excerpt++) {
        const int64_t frames = rp_frames_in(shape, excerpt->frames_first);
        const int64_t rows = rp_rows_in(shape, excerpt->frames_first);
        if (layout_is_given && excerpt->frames_first != given->fields.shown.frames_first)
            continue;
        if (varies && frames >= FEWEST_FRAMES && rows >= FEWEST_ROWS && rows <= MOST_ROWS)
            RP_TRY(rp_take_excerpt(values, shape, excerpt));
    }
    return search(layouts, findings);
}

rephase_status rephase_identify(const rephase_settings *given, const float *values,
                                const int64_t shape[2], rephase_candidate *candidates, int *count) {
    RP_REQUIRE(values && shape && count && candidates && *count > 0,
               "an array is NULL, or there is no room for a candidate");
    RP_REQUIRE(candidates->size > offsetof(rephase_candidate, options) &&
                   candidates->size <= LARGEST_CANDIDATE,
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
    locale_t before = rp_enter_c_locale(); /* candidates are printed and parsed as text */
    if (status == REPHASE_OK)
        status = identify((const rp_settings *)(given ? given : none), (rp_settings *)known, values,
                          shape, layouts, findings);
    rp_leave_c_locale(before);
    if (status == REPHASE_OK)
        *count = write_candidates(findings, candidates, RP_MIN(*count, REPHASE_MAX_CANDIDATES));
    rp_free(layouts[0].values);
    rp_free(layouts[1].values);
    rp_free(findings);
    rephase_settings_destroy(known);
    rephase_settings_destroy(none);
    return status;
}
