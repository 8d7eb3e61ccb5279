/* Estimates a starting point from the texture, lets narrowing.h try guesses from there on, and
 * writes the best as candidates. */
#include "search.h"

#include "base/system.h"
#include "narrowing.h"
#include "support.h"

enum { PATCH_CELLS = 26000 }; /* that are solved under each guess */

/* Above these, neighbouring cells are so alike that the texture hardly depends on the settings.
 * That is from about twofold zero padding, and from about eightfold overlap. */
#define ALIKE_IN_FREQUENCY 0.36F
#define ALIKE_IN_TIME 0.42F
/* A step between cells must leave this many tiles along its axis. */
enum { FEWEST_TILES = 3 };

/* The first estimate is sought on a grid of this ratio, this many steps to each side of a window
 * that fills the FFT, and of a hop of a quarter of that. */
#define GRID 1.1
enum { GRID_STEPS = 8, USUAL_OVERLAP = 4 };
/* The weight that breaks its ties in favour of that overlap. */
#define TIE_BREAK 1e-3

/* The Hann window and the hop under which noise has the texture nearest to the measured one. */
static rp_guess fit_texture(const rp_guesses *guesses) {
    rp_guess best = {0};
    double least = INFINITY;
    for (int i = -GRID_STEPS; i <= GRID_STEPS; i++)
        for (int k = -GRID_STEPS; k <= GRID_STEPS; k++) {
            const double length = guesses->geometry.n_fft * pow(GRID, i) / guesses->row_step;
            const double hop = length / USUAL_OVERLAP * pow(GRID, k) / guesses->frame_step;
            const rp_guess guess = {
                .window = REPHASE_WINDOW_HANN, .length = (int)ceil(length), .hop = (int)ceil(hop)};
            const rp_texture expected = rp_texture_under(guesses, guess);
            const double error = pow(guesses->texture.frequency - expected.frequency, 2) +
                                 pow(guesses->texture.time - expected.time - RP_SOUND_TIME, 2) +
                                 TIE_BREAK * pow(log(USUAL_OVERLAP * hop / length), 2);
            if (error < least) {
                best = guess;
                least = error;
            }
        }
    return best;
}

static rp_texture measure(const rp_guesses *guesses, rp_logs *logs) {
    return rp_measure_logs(logs, guesses->frame_step, guesses->row_step, RP_TILE_BINS);
}

/* Sets the measured texture and its steps, each of which doubles until its cells differ enough. */
static void measure_texture(rp_guesses *guesses, rp_logs *logs) {
    guesses->frame_step = 1;
    guesses->row_step = 1;
    for (;;) {
        guesses->texture = measure(guesses, logs);
        const bool wider = guesses->texture.frequency > ALIKE_IN_FREQUENCY &&
                           logs->rows / guesses->row_step > FEWEST_TILES * RP_TILE_BINS;
        const bool longer = guesses->texture.time > ALIKE_IN_TIME &&
                            logs->frames / guesses->frame_step > FEWEST_TILES * RP_STRIP_FRAMES;
        if (!wider && !longer)
            return;
        if (wider)
            guesses->row_step *= 2;
        if (longer)
            guesses->frame_step *= 2;
    }
}

/* Sets the geometry, the threads, and what the caller has fixed of the window and the hop. */
static void note_known(const rephase_settings *resolved, rp_guesses *guesses) {
    const rp_excerpt *excerpt = guesses->kind->excerpt;
    const rephase_geometry *given = resolved->geometry;
    const bool has_samples = given->window_samples != NULL;
    /* An overlap is a share of the window's length, so the hop that it gave holds only with that
     * length. */
    const bool hop_from_overlap = rp_is_known(excerpt, "overlap") && !rp_is_known(excerpt, "hop");
    const bool knows_window = rp_is_known(excerpt, "window") || has_samples;
    const bool knows_length = rp_is_known(excerpt, "win_length") ||
                              rp_is_known(excerpt, "zero_pad") || has_samples || hop_from_overlap;
    const bool knows_hop = rp_is_known(excerpt, "hop") || hop_from_overlap;
    guesses->geometry = *given;
    guesses->geometry.synthesis_samples = NULL;
    guesses->threads = resolved->options->threads ? resolved->options->threads : rp_core_count();
    guesses->known_window = knows_window ? (int)given->window : -1;
    guesses->known_length = knows_length ? given->win_length : -1;
    guesses->known_hop = knows_hop ? given->hop : -1;
    rp_measure_windows(guesses);
}

/* Sets the scales near the one that gives the texture that `size`, with the patch of each. log1p
 * needs a reading of its own. */
static rephase_status add_scales(rp_guesses *guesses, rp_patch patch, double size,
                                 rp_reading *of_log1p) {
    const rp_excerpt *excerpt = guesses->kind->excerpt;
    rp_scale scales[RP_MOST_SCALES];
    guesses->scale_count = rp_list_scales(excerpt, exp(size - guesses->texture.size), scales);
    for (int i = 0; i < guesses->scale_count; i++)
        guesses->scales[i] =
            (rp_scaled){.scale = scales[i],
                        .patch = patch,
                        .texture_size = guesses->texture.size + log(scales[i].slope)};
    rp_scale log1p_scale;
    if (!rp_may_be_log1p(excerpt, &log1p_scale))
        return REPHASE_OK;
    rp_text text = guesses->kind->text;
    rp_add_scale(excerpt, &log1p_scale, 0, &text);
    RP_TRY(rp_reading_create(excerpt, &text, of_log1p));
    const rp_scaled scaled = {.scale = log1p_scale,
                              .patch = rp_same_patch(patch, &of_log1p->logs),
                              .texture_size = measure(guesses, &of_log1p->logs).size};
    if (!isnan(scaled.texture_size))
        guesses->scales[guesses->scale_count++] = scaled;
    return REPHASE_OK;
}

/* Looks for the end of the frames' autocorrelation under each scale. It shows only under the true
 * one, so the first that has it becomes the only scale, and the search starts from there. */
static rephase_status look_for_support(rp_guesses *guesses, rp_point *start) {
    for (int i = 0; i < guesses->scale_count && !guesses->support; i++) {
        const rp_scaled scaled = guesses->scales[i];
        RP_TRY(rp_find_support(&scaled.patch, guesses->geometry.n_fft, scaled.scale.slope,
                               &guesses->support));
        if (guesses->support) {
            guesses->scales[0] = scaled;
            guesses->scale_count = 1;
            start->texture_size = scaled.texture_size;
            start->width = log(guesses->support);
        }
    }
    return REPHASE_OK;
}

/* The probability that the best attempt is no mere best of a wrong lot. Its costs at the depth
 * `last` gave it that `share` of the odds. */
static double trust_in(const rp_guesses *guesses, const rp_attempt *best, rp_depth last,
                       double share) {
    const rp_guess_terms *thorough = &best->terms[RP_THOROUGH];
    const rp_guess_terms *final = &best->terms[last];
    const rp_guess_doubt_terms terms = {.constant = 1,
                                        .rivals = -log(share),
                                        .thorough_db = thorough->mean_db,
                                        .thorough_gain_db = thorough->gain_db,
                                        .went_deep = last >= RP_DEEP,
                                        .deep_gain_db = final->mean_db - thorough->mean_db,
                                        .spread_db = final->best_db - final->mean_db,
                                        .overall_db = final->overall_db - final->mean_db,
                                        .relative_hop = log(rp_relative_hop(guesses, best->guess)),
                                        .few_bins = final->few_bins,
                                        .skew = guesses->texture.skew,
                                        .texture_error = final->size_error + final->time_error +
                                                         final->frequency_error,
                                        .priors = rp_guess_prior(guesses, best->guess),
                                        .frames = log(guesses->scales[0].patch.frames)};
    return rp_probability(rp_weigh(rp_guess_text(guesses, best->guess).options, &terms,
                                   &rp_weights.guess_doubt, sizeof terms));
}

/* Shares out the `probability` among the attempts that got to the depth `last`. */
static void report(const rp_guesses *guesses, rp_depth last, double probability,
                   rp_findings *findings) {
    const rp_attempt *best = rp_best_attempt(guesses, last);
    if (!best)
        return;
    const rp_attempt *end = guesses->tried + guesses->count;
    double odds = 0;
    for (const rp_attempt *one = guesses->tried; one < end; one++)
        odds += exp(best->costs[last] - rp_cost_at(one, last));
    const double confidence = probability / odds * trust_in(guesses, best, last, 1 / odds);
    for (const rp_attempt *one = guesses->tried; one < end; one++)
        if (isfinite(rp_cost_at(one, last))) {
            const rp_text text = rp_guess_text(guesses, one->guess);
            rp_add_finding(findings, &text, confidence * exp(best->costs[last] - one->costs[last]));
        }
}

/* rp_search_bins, with its memory. The readings are on the base scale and on log1p. */
static rephase_status search(rp_guesses *guesses, rp_reading *base, rp_reading *of_log1p,
                             double probability, rp_findings *findings) {
    rp_text text = guesses->kind->text;
    rp_add_base_scale(guesses->kind->excerpt, &text);
    RP_TRY(rp_reading_create(guesses->kind->excerpt, &text, base));
    if (base->codec.mel.bands)
        return REPHASE_OK;
    note_known(base->settings, guesses);
    measure_texture(guesses, &base->logs);
    if (isnan(guesses->texture.size))
        return REPHASE_OK;
    const rp_guess hann = fit_texture(guesses);
    rp_point start = {.width = log(hann.length),
                      .relative_hop = log((double)hann.hop / hann.length),
                      .texture_size = rp_texture_under(guesses, hann).size + RP_SOUND_SIZE};
    const rp_patch patch = rp_choose_patch(&base->logs, PATCH_CELLS, (double)hann.length / hann.hop,
                                           fmax((double)guesses->geometry.n_fft / hann.length, 1));
    RP_TRY(add_scales(guesses, patch, start.texture_size, of_log1p));
    RP_TRY(look_for_support(guesses, &start));
    rp_depth last;
    RP_TRY(rp_narrow_down(guesses, start, &last));
    report(guesses, last, probability, findings);
    return REPHASE_OK;
}

rephase_status rp_search_bins(const rp_kind *kind, double probability, rp_findings *findings) {
    rp_reading base = {0};
    rp_reading of_log1p = {0};
    rp_guesses *guesses = rp_alloc(1, sizeof *guesses);
    if (!guesses)
        return RP_NO_MEMORY();
    guesses->kind = kind;
    const rephase_status status = search(guesses, &base, &of_log1p, probability, findings);
    rp_reading_free(&base);
    rp_reading_free(&of_log1p);
    rp_free(guesses);
    return status;
}
