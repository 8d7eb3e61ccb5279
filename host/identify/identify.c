/* rephase_identify: finds the settings that an array was probably made with, in these steps.
 *
 *   1. excerpt.h copies a loud part of the array, without its padding, once for each layout.
 *   2. kinds.h weighs which axis is time, and whether the rows are linear bins, mel bands or
 *      constant-Q. The likeliest kind is searched, and another too if it comes close.
 *   3. Linear bins can be made consistent only under the true settings, so search.h tests settings:
 *        - The texture of the logs (texture.h), which is how they vary between neighbouring cells,
 *          gives a first estimate of the window's width, the hop and the scale (scales.h).
 *          For a short window, support.h finds the length more exactly.
 *        - narrowing.h goes through stages. In each, neighbours.h proposes guesses near the best
 *          so far, preferring the numbers that people use (prior.h). score.h solves a few frames
 *          under each, and guesses.h turns the scores into costs.
 *   4. Mel bands can be made consistent under any settings. So bands.h only ranks a list of presets
 *      and usual banks (banks.h), by the values' range, their texture and their harmonics.
 *
 * A candidate's confidence is the product of three probabilities: that of its kind; its share of
 * the odds among that kind's candidates; and that of the best of those being right at all, rather
 * than the least wrong. All three come from the fitted models in weights.h.
 *
 * texture.h and score.h are in host/inspect, whose check for misfits uses them too.
 *
 * A call keeps all its state to itself. Only rp_try_guesses starts threads, and their number
 * changes no result. docs/performance.md, under "Finding the settings", has how often it is
 * right. */
#include "bands.h"
#include "features/option_values.h"
#include "features/resolve.h"
#include "search.h"

/* A larger rephase_candidate.size, in bytes, is taken to be uninitialised. */
enum { LARGEST_CANDIDATE = 4096 };

/* A kind is searched if its probability is at least this. */
#define LIKELY_KIND 0.15
/* While nothing has fitted, this much is enough. */
#define POSSIBLE_KIND 0.01

/* Candidates after the first are left out below this. */
#define LEAST_CONFIDENCE 0.005

#define CONSTANT_Q_DOUBT                                                                           \
    "this may be a constant-Q transform, which is not supported; if the rows are mel bands, give " \
    "`mel`"

/* Searches the likeliest kinds. Returns a doubt for the user in `*doubt`, or leaves that alone. */
static rephase_status search(const rp_kinds *kinds, rp_findings *findings, const char **doubt) {
    const rp_kind *best = kinds->list;
    double odds = 0;
    for (int i = 0; i < kinds->count; i++)
        odds += exp(best->cost - kinds->list[i].cost);
    for (const rp_kind *kind = best; kind < best + kinds->count; kind++) {
        const double probability = exp(best->cost - kind->cost) / odds;
        if (probability < (findings->count || *doubt ? LIKELY_KIND : POSSIBLE_KIND))
            break;
        if (kind->rows == RP_BINS)
            RP_TRY(rp_unless_misfit(rp_search_bins(kind, probability, findings)));
        else if (kind->rows == RP_BANDS)
            RP_TRY(rp_rank_banks(kind, probability, findings));
        else if (probability >= LIKELY_KIND)
            *doubt = CONSTANT_Q_DOUBT;
    }
    return REPHASE_OK;
}

/* Writes up to `room` findings to the caller's array, whose elements have the size that its first
 * one states, and returns how many. The first gets the doubt even if there is none to write. */
static int write_candidates(rp_findings *findings, const char *doubt, rephase_candidate *candidates,
                            int room) {
    const size_t size = candidates->size;
    const rephase_candidate *best = findings->best;
    int count = RP_MIN(room, findings->count);
    while (count > 1 && best[count - 1].confidence < LEAST_CONFIDENCE)
        count--;
    findings->best[0].doubt = doubt;
    for (int i = 0; i < RP_MAX(count, 1); i++)
        rp_struct_write((char *)candidates + i * size, size, &best[i], sizeof best[i]);
    return count;
}

/* Refuses NaN and +Inf. -Inf passes, as the log of zero. */
static rephase_status check_values(const float *values, const int64_t shape[2]) {
    RP_REQUIRE(shape[0] >= 0 && shape[1] >= 0, "a size in the shape is negative");
    if (RP_MIN(shape[0], shape[1]) < RP_FEWEST_ROWS ||
        RP_MAX(shape[0], shape[1]) < RP_FEWEST_FRAMES)
        return RP_FAIL(REPHASE_ERROR_DATA,
                       "the array is %lld by %lld, and its settings show only in %d frames "
                       "of %d rows or more",
                       (long long)shape[0], (long long)shape[1], RP_FEWEST_FRAMES, RP_FEWEST_ROWS);
    RP_TRY(rp_check_frames(RP_MAX(shape[0], shape[1])));
    for (int64_t i = 0; i < shape[0] * shape[1]; i++)
        if (!(values[i] < INFINITY))
            return RP_FAIL(REPHASE_ERROR_DATA, "the value at (%lld, %lld) is NaN or Inf",
                           (long long)(i / shape[1]), (long long)(i % shape[1]));
    return REPHASE_OK;
}

/* All that one call allocates. */
typedef struct call {
    rephase_settings *none, *known; /* in place of NULL; and the given with their preset's */
    rp_excerpt layouts[2];          /* in the order of the option `layout`'s choices */
    rp_kinds kinds;
    rp_findings findings;
    const char *doubt;
} call;

static rephase_status identify(const rephase_settings *settings, const float *values,
                               const int64_t shape[2], call *c) {
    RP_TRY(rephase_settings_create(&c->none));
    RP_TRY(rephase_settings_create(&c->known));
    const rp_settings *given = (const rp_settings *)(settings ? settings : c->none);
    rp_settings *known = (rp_settings *)c->known;
    RP_TRY(rp_settings_combine(given, NULL, known));
    /* A preset's layout does not count as known: only the caller's own does. */
    const bool layout_is_given = given->given[rp_option_index("layout")];
    known->given[rp_option_index("layout")] = layout_is_given;
    for (int frames_first = 0; frames_first < 2; frames_first++) {
        rp_excerpt *excerpt = &c->layouts[frames_first];
        *excerpt = (rp_excerpt){.given = given, .known = known, .frames_first = frames_first};
        if (!layout_is_given || frames_first == given->fields.shown.frames_first)
            RP_TRY(rp_take_excerpt(values, shape, excerpt));
        if (excerpt->values)
            RP_TRY(rp_add_kinds(excerpt, &c->kinds));
    }
    return search(&c->kinds, &c->findings, &c->doubt);
}

rephase_status rephase_identify(const rephase_settings *given, const float *values,
                                const int64_t shape[2], rephase_candidate *candidates, int *count) {
    RP_REQUIRE(values && shape && count && candidates && *count > 0,
               "an array is NULL, or there is no room for a candidate");
    RP_REQUIRE(candidates->size > offsetof(rephase_candidate, options) &&
                   candidates->size <= LARGEST_CANDIDATE,
               "the rephase_candidate has no size");
    RP_TRY(check_values(values, shape));
    call *c = rp_alloc(1, sizeof *c);
    if (!c)
        return RP_NO_MEMORY();
    locale_t before = rp_enter_c_locale(); /* candidates are printed and parsed as text */
    const rephase_status status = identify(given, values, shape, c);
    rp_leave_c_locale(before);
    if (status == REPHASE_OK)
        *count = write_candidates(&c->findings, c->doubt, candidates, *count);
    rp_excerpt_free(&c->layouts[0]);
    rp_excerpt_free(&c->layouts[1]);
    rephase_settings_destroy(c->known);
    rephase_settings_destroy(c->none);
    rp_free(c);
    return status;
}
