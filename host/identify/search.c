#include "search.h"

#include "base/system.h"
#include "narrowing.h"
#include "support.h"

#include <stdio.h>

enum { PATCH_CELLS = 26000 };

/* Guesses that fit score below the first, and noise above the second. */
#define GOOD_DB (-18.0)
#define BAD_DB (-12.5)

/* The Hann window and the hop whose texture is nearest. */
static rp_guess fit_texture(const rp_guesses *g) {
    rp_guess best = {0};
    double least = INFINITY;
    for (int i = -8; i <= 6; i++)
        for (int k = -14; k <= 1; k++) {
            const double length = fmax(g->geometry.n_fft * pow(1.1, i) / g->row_step, 4);
            const rp_guess guess = {.length = (int)length,
                                    .hop =
                                        (int)fmax(0.46 * length * pow(1.1, k) / g->frame_step, 1)};
            const rp_texture expected = rp_texture_under(g, guess);
            const double error = pow(g->texture.frequency - expected.frequency - 0.005, 2) +
                                 pow(g->texture.time - expected.time - 0.01, 2) +
                                 1e-3 * pow(log(4.0 * guess.hop / length), 2);
            best = error < least ? guess : best;
            least = fmin(least, error);
        }
    return best;
}

/* At steps where neighbouring cells are no longer nearly equal. */
static void measure_texture(rp_guesses *g, rp_logs *logs) {
    g->frame_step = g->row_step = 1;
    for (;;) {
        g->texture = rp_measure_logs(logs, g->frame_step, g->row_step, RP_TILE_BINS);
        const bool wider =
            g->texture.frequency > 0.36 && logs->rows / g->row_step > 3 * RP_TILE_BINS;
        const bool longer =
            g->texture.time > 0.42 && logs->frames / g->frame_step > 3 * RP_STRIP_FRAMES;
        if (!wider && !longer)
            return;
        g->row_step *= 1 + wider;
        g->frame_step *= 1 + longer;
    }
}

static void note_known(const rp_excerpt *e, const rephase_settings *resolved, rp_guesses *g) {
    const rephase_geometry *given = resolved->geometry;
    g->geometry = *given;
    g->geometry.synthesis_samples = NULL;
    g->threads = resolved->options->threads ? resolved->options->threads : rp_core_count();
    g->known_window = rp_is_known(e, "window") || given->window_samples ? (int)given->window : -1;
    g->known_length =
        rp_is_known(e, "win_length") || rp_is_known(e, "zero_pad") || given->window_samples
            ? given->win_length
            : -1;
    g->known_hop = rp_is_known(e, "hop") || rp_is_known(e, "overlap") ? given->hop : -1;
    if (rp_is_known(e, "overlap") && !rp_is_known(e, "hop"))
        g->known_length = given->win_length;
}

static rephase_status look_for_support(rp_guesses *g) {
    for (int i = 0; i < g->scale_count && !g->support; i++) {
        RP_TRY(rp_find_support(&g->patch, g->geometry.n_fft, g->scales[i].slope, &g->support));
        if (g->support) {
            g->scales[0] = g->scales[i];
            g->scale_count = 1;
        }
    }
    return REPHASE_OK;
}

static rephase_status run(const rp_excerpt *e, rp_guesses *g, rp_logs *logs) {
    rp_measure_windows(g);
    measure_texture(g, logs);
    /* Neighbours have nothing in common. Any such noise would fit a hop of half the window. */
    if (!(g->texture.time + g->texture.frequency > (e->persists ? 0.025 : 0.13)))
        return REPHASE_OK;
    const rp_guess hann = fit_texture(g);
    const double slope = expf(rp_texture_under(g, hann).size - 0.05F - g->texture.size);
    g->scale_count = rp_list_scales(e, slope, g->scales);
    g->patch = rp_choose_patch(logs, PATCH_CELLS, (double)hann.length / hann.hop,
                               fmax((double)g->geometry.n_fft / hann.length, 1));
    RP_TRY(look_for_support(g));
    rp_place start = rp_place_of_guess(g, hann);
    start.slope = log(g->support ? g->scales->slope : slope);
    start.width = g->support ? log(1.06 * g->support) : start.width;
    return rp_narrow_down(g, start);
}

static void report(const rp_excerpt *e, const rp_guesses *g, const char *start, double cost,
                   rp_findings *findings) {
    for (const rp_attempt *t = g->tried; t < g->tried + g->count; t++) {
        char options[RP_OPTIONS_SIZE];
        const double db =
            fmin(rp_adjusted_db(g, t, RP_THOROUGH), rp_adjusted_db(g, t, RP_DEEP) + 3);
        if (!(db < BAD_DB))
            continue;
        snprintf(options, sizeof options, "%s", start);
        rp_add_option(e, options, "hop", "%d", t->guess.hop);
        rp_add_option(e, options, "win_length", "%d", t->guess.length);
        rp_add_choice(e, options, "window", t->guess.window);
        rp_add_scale(e, &g->scales[t->guess.scale], t->guess.length, options);
        rp_add_finding(findings, options,
                       cost + rp_final_evidence(g, t) + 1.25 * rp_guess_prior(g, t->guess),
                       fmin((db - BAD_DB) / (GOOD_DB - BAD_DB), 1));
    }
}

rephase_status rp_search_bins(const rp_excerpt *e, const char *options, double cost,
                              rp_findings *findings) {
    char base[RP_OPTIONS_SIZE];
    rp_reading r;
    rp_logs logs = {0};
    snprintf(base, sizeof base, "%s", options);
    rp_add_base_scale(e, base);
    rp_guesses *g = rp_alloc(1, sizeof *g);
    rephase_status status = rp_reading_create(e, base, &r);
    if (status == REPHASE_OK)
        status = g ? rp_logs_decode(e, &r.codec, &logs) : RP_NO_MEMORY();
    if (status == REPHASE_OK && !r.codec.mel.bands) {
        note_known(e, r.settings, g);
        status = run(e, g, &logs);
        report(e, g, options, cost, findings);
    }
    rp_logs_free(&logs);
    rp_free(g);
    rp_reading_free(&r);
    return status;
}
