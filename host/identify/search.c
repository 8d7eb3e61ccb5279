/* Estimates a starting point from the texture, lets narrowing.h try guesses from there on, and
 * writes those that fit as candidates. */
#include "search.h"

#include "base/system.h"
#include "narrowing.h"
#include "support.h"

#include <stdio.h>

enum { PATCH_CELLS = 26000 }; /* that are solved under each guess */

/* An rp_adjusted_db below the first is a full fit. Noise scores above the second, and so such a
 * guess is no candidate. */
#define GOOD_DB (-18.0)
#define BAD_DB (-12.5)

/* The Hann window and the hop under which noise has the texture nearest to the measured one, on
 * a grid of steps of 10%. A small term breaks ties in favour of a hop of a quarter of the
 * window. */
static rp_guess fit_texture(const rp_guesses *guesses) {
    rp_guess best = {0};
    double least = INFINITY;
    for (int i = -8; i <= 6; i++)
        for (int k = -14; k <= 1; k++) {
            const double length =
                fmax(guesses->geometry.n_fft * pow(1.1, i) / guesses->row_step, 4);
            const double hop = fmax(0.46 * length * pow(1.1, k) / guesses->frame_step, 1);
            const rp_guess guess = {
                .window = REPHASE_WINDOW_HANN, .length = (int)length, .hop = (int)hop};
            const rp_texture expected = rp_texture_under(guesses, guess);
            const double error = pow(guesses->texture.frequency - expected.frequency - 0.005, 2) +
                                 pow(guesses->texture.time - expected.time - 0.01, 2) +
                                 1e-3 * pow(log(4.0 * guess.hop / length), 2);
            if (error < least) {
                best = guess;
                least = error;
            }
        }
    return best;
}

/* Sets the measured texture and its steps. With a short hop or much zero padding, neighbouring
 * cells are nearly equal, and the texture then hardly depends on the settings. So a step doubles
 * until its cells differ enough, or too few would be left. */
static void measure_texture(rp_guesses *guesses, rp_logs *logs) {
    guesses->frame_step = 1;
    guesses->row_step = 1;
    for (;;) {
        guesses->texture =
            rp_measure_logs(logs, guesses->frame_step, guesses->row_step, RP_TILE_BINS);
        const bool wider =
            guesses->texture.frequency > 0.36 && logs->rows / guesses->row_step > 3 * RP_TILE_BINS;
        const bool longer = guesses->texture.time > 0.42 &&
                            logs->frames / guesses->frame_step > 3 * RP_STRIP_FRAMES;
        if (!wider && !longer)
            return;
        if (wider)
            guesses->row_step *= 2;
        if (longer)
            guesses->frame_step *= 2;
    }
}

/* Sets the geometry, the threads, and what the caller has fixed of the window and the hop. */
static void note_known(const rp_excerpt *excerpt, const rephase_settings *resolved,
                       rp_guesses *guesses) {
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
}

/* Looks for the end of the frames' autocorrelation (support.h) under each scale. It shows only
 * under the true one, so the first that has it becomes the only scale. */
static rephase_status look_for_support(rp_guesses *guesses) {
    for (int i = 0; i < guesses->scale_count && !guesses->support; i++) {
        RP_TRY(rp_find_support(&guesses->patch, guesses->geometry.n_fft, guesses->scales[i].slope,
                               &guesses->support));
        if (guesses->support) {
            guesses->scales[0] = guesses->scales[i];
            guesses->scale_count = 1;
        }
    }
    return REPHASE_OK;
}

/* Fills the rest of the guesses in, and tries them. It tries none if the logs are no sound's. */
static rephase_status estimate_and_narrow(const rp_excerpt *excerpt, rp_guesses *guesses,
                                          rp_logs *logs) {
    rp_measure_windows(guesses);
    measure_texture(guesses, logs);
    /* Give up if neighbouring cells are all but independent, or if the texture is NaN. Any
     * random numbers would fit a hop of half the window. */
    if (!(guesses->texture.time + guesses->texture.frequency > (excerpt->persists ? 0.025 : 0.13)))
        return REPHASE_OK;
    const rp_guess hann = fit_texture(guesses);
    /* A factor on the logs changes only the texture's size, which thus tells that factor. */
    const double slope = expf(rp_texture_under(guesses, hann).size - 0.05F - guesses->texture.size);
    guesses->scale_count = rp_list_scales(excerpt, slope, guesses->scales);
    guesses->patch = rp_choose_patch(logs, PATCH_CELLS, (double)hann.length / hann.hop,
                                     fmax((double)guesses->geometry.n_fft / hann.length, 1));
    RP_TRY(look_for_support(guesses));
    rp_point start = rp_point_of_guess(guesses, hann);
    if (guesses->support) {
        start.slope = log(guesses->scales[0].slope);
        start.width =
            log(1.06 * guesses->support); /* a Hann window's support is 0.94 of its length */
    } else {
        start.slope = log(slope);
    }
    return rp_narrow_down(guesses, start);
}

/* Adds each guess with a good enough thorough or deep score to the findings. Its options follow
 * those in `start`, which cost `cost`. */
static void report(const rp_excerpt *excerpt, const rp_guesses *guesses, const char *start,
                   double cost, rp_findings *findings) {
    for (const rp_attempt *attempt = guesses->tried; attempt < guesses->tried + guesses->count;
         attempt++) {
        char options[RP_OPTIONS_SIZE];
        const double db = fmin(rp_adjusted_db(guesses, attempt, RP_THOROUGH),
                               rp_adjusted_db(guesses, attempt, RP_DEEP) + 3);
        if (!(db < BAD_DB))
            continue;
        snprintf(options, sizeof options, "%s", start);
        rp_add_option(excerpt, options, "hop", "%d", attempt->guess.hop);
        rp_add_option(excerpt, options, "win_length", "%d", attempt->guess.length);
        rp_add_choice(excerpt, options, "window", attempt->guess.window);
        rp_add_scale(excerpt, &guesses->scales[attempt->guess.scale], attempt->guess.length,
                     options);
        rp_add_finding(findings, options,
                       cost + rp_final_evidence(guesses, attempt) +
                           1.25 * rp_guess_prior(guesses, attempt->guess),
                       fmin((db - BAD_DB) / (GOOD_DB - BAD_DB), 1));
    }
}

rephase_status rp_search_bins(const rp_excerpt *excerpt, const char *options, double cost,
                              rp_findings *findings) {
    char base[RP_OPTIONS_SIZE];
    rp_reading reading;
    rp_logs logs = {0};
    snprintf(base, sizeof base, "%s", options);
    rp_add_base_scale(excerpt, base);
    rp_guesses *guesses = rp_alloc(1, sizeof *guesses);
    rephase_status status = rp_reading_create(excerpt, base, &reading);
    if (status == REPHASE_OK)
        status = guesses ? rp_logs_decode(excerpt, &reading.codec, &logs) : RP_NO_MEMORY();
    if (status == REPHASE_OK && !reading.codec.mel.bands) {
        note_known(excerpt, reading.settings, guesses);
        status = estimate_and_narrow(excerpt, guesses, &logs);
        report(excerpt, guesses, options, cost, findings);
    }
    rp_logs_free(&logs);
    rp_free(guesses);
    rp_reading_free(&reading);
    return status;
}
