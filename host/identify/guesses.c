/* The table of attempts, the threads that score them, and the terms of their costs. */
#include "guesses.h"

#include "base/system.h"
#include "prior.h"
#include "support.h"

#include <stdatomic.h>

/* A Hann window's RMS duration, as a share of its length. */
#define HANN_DURATION 0.1415
/* Nobody uses a shorter hop, and smooth values of any kind fit one. */
enum { SHORTEST_HOP = 8 };

/* Where three of the rp_guess_terms begin to count. At a hop of half of n_fft, a frame has only as
 * many magnitudes as new samples. */
#define FEW_FRAMES 0.36 /* the hop over the window's width */
#define FEW_BINS 0.38   /* the hop over n_fft */
#define HOPELESS_DB (-15)

/* A window's shape, or that of the caller's own samples if there are any. The spacing is left 0. */
static rp_lattice lattice_of(const rp_guesses *guesses, rephase_window window) {
    const double *samples = guesses->geometry.window_samples;
    return rp_lattice_of(window, samples,
                         samples ? guesses->geometry.win_length : 2 * RP_SHAPE_SAMPLES);
}

void rp_measure_windows(rp_guesses *guesses) {
    for (int window = 0; window < RP_WINDOWS; window++) {
        const rp_lattice lattice = lattice_of(guesses, window);
        double energy = RP_TINY;
        double second_moment = RP_TINY;
        for (int i = 0; i < RP_SHAPE_SAMPLES; i++) {
            const double from_center = (i + 0.5) / RP_SHAPE_SAMPLES - 0.5;
            energy += pow(lattice.window[i], 2);
            second_moment += pow(lattice.window[i] * from_center, 2);
        }
        guesses->widths[window] = sqrt(second_moment / energy) / HANN_DURATION;
    }
}

rp_texture rp_texture_under(const rp_guesses *guesses, rp_guess guess) {
    rp_lattice lattice = lattice_of(guesses, guess.window);
    lattice.hop = (double)guesses->frame_step * guess.hop / guess.length;
    lattice.bin = (double)guesses->row_step * guess.length / guesses->geometry.n_fft;
    return rp_noise_texture(&lattice);
}

double rp_guess_prior(const rp_guesses *guesses, rp_guess guess) {
    const int n_fft = guesses->geometry.n_fft;
    return rp_window_cost(guess.window) + rp_length_cost(n_fft, guess.length) +
           rp_hop_cost(n_fft, guess.length, guess.hop) +
           log(guesses->scales[guess.scale].scale.rarity);
}

rp_text rp_guess_text(const rp_guesses *guesses, rp_guess guess) {
    const rp_excerpt *excerpt = guesses->kind->excerpt;
    rp_text text = guesses->kind->text;
    rp_add_option(excerpt, &text, "hop", "%d", guess.hop);
    rp_add_option(excerpt, &text, "win_length", "%d", guess.length);
    rp_add_choice(excerpt, &text, "window", guess.window);
    rp_add_scale(excerpt, &guesses->scales[guess.scale].scale, guess.length, &text);
    return text;
}

bool rp_propose(rp_guesses *guesses, rp_guess guess, rp_depth depth) {
    assert(guess.scale >= 0 && guess.scale < guesses->scale_count);
    if (guess.hop > guess.length || (guess.hop < SHORTEST_HOP && guess.hop != guesses->known_hop))
        return false;
    if (guesses->support && guesses->known_length < 0 &&
        !rp_fits_support(guess.length, guesses->support))
        return false;
    int i = 0;
    while (i < guesses->count && memcmp(&guesses->tried[i].guess, &guess, sizeof guess) != 0)
        i++;
    if (i == RP_MOST_GUESSES)
        return false;
    if (i == guesses->count)
        guesses->tried[guesses->count++] = (rp_attempt){.guess = guess};
    if (guesses->tried[i].wanted > (int)depth)
        return false;
    guesses->tried[i].wanted = (int)depth + 1;
    return true;
}

/* How abruptly a window ends: 1 with a jump, a half with a kink, and 0 smoothly. */
static double abruptness(rephase_window window) {
    if (window == REPHASE_WINDOW_HAMMING || window == REPHASE_WINDOW_RECT)
        return 1;
    return window == REPHASE_WINDOW_SINE || window == REPHASE_WINDOW_SQRT_HANN ? 0.5 : 0;
}

/* All the terms but those that compare it with an earlier solve. */
static rp_guess_terms terms_of(const rp_guesses *guesses, rp_guess guess, rp_score score) {
    const int n_fft = guesses->geometry.n_fft;
    const rp_scaled *scaled = &guesses->scales[guess.scale];
    const rp_texture expected = rp_texture_under(guesses, guess);
    const rp_texture excess = {.size = (float)scaled->texture_size - expected.size,
                               .time = guesses->texture.time - expected.time,
                               .frequency = guesses->texture.frequency - expected.frequency};
    const double few_frames = fmax(rp_relative_hop(guesses, guess) - FEW_FRAMES, 0);
    const double few_bins = fmax((double)guess.hop / n_fft - FEW_BINS, 0);
    return (rp_guess_terms){.mean_db = score.mean_db,
                            .best_db = score.best_db,
                            .overall_db = score.overall_db,
                            .hopeless_db = fmaxf(score.mean_db - HOPELESS_DB, 0),
                            .hop = log((double)guess.hop / n_fft),
                            .width = log(rp_width(guesses, guess) / n_fft),
                            .few_frames = few_frames,
                            .few_bins = few_bins,
                            .few_frames_db = few_frames * score.mean_db,
                            .few_bins_db = few_bins * score.mean_db,
                            .abruptness = abruptness(guess.window),
                            .abruptness_with_few_bins = abruptness(guess.window) * few_bins,
                            .size_excess = tanh(rp_size_excess(excess) / RP_USUAL_EXCESS),
                            .time_excess = tanh(rp_time_excess(excess) / RP_USUAL_EXCESS),
                            .size_error = rp_error_cost(rp_size_excess(excess)),
                            .time_error = rp_error_cost(rp_time_excess(excess)),
                            .frequency_error = rp_error_cost(excess.frequency),
                            .window_prior = rp_window_cost(guess.window),
                            .length_prior = rp_length_cost(n_fft, guess.length),
                            .hop_prior = rp_hop_cost(n_fft, guess.length, guess.hop),
                            .scale_prior = log(scaled->scale.rarity)};
}

/* Solves an attempt at its next depth, and sets its terms and its cost there. */
static rephase_status go_deeper(const rp_guesses *guesses, rp_attempt *attempt) {
    const rp_guess_terms *const weights[RP_DEPTHS] = {&rp_weights.quick, &rp_weights.thorough,
                                                      &rp_weights.deep, &rp_weights.deepest};
    const rp_guess guess = attempt->guess;
    const rp_scaled *scaled = &guesses->scales[guess.scale];
    const int depth = attempt->done;
    rephase_geometry geometry = guesses->geometry;
    geometry.window = guess.window;
    geometry.win_length = guess.length;
    geometry.hop = guess.hop;
    rp_score score;
    RP_TRY(rp_score_patch(&scaled->patch, geometry, scaled->scale.slope, depth, &score));
    rp_guess_terms *terms = &attempt->terms[depth];
    *terms = terms_of(guesses, guess, score);
    if (depth > 0) {
        terms->earlier_cost = attempt->costs[depth - 1];
        terms->gain_db = terms->mean_db - attempt->terms[depth - 1].mean_db;
    }
    attempt->costs[depth] =
        rp_weigh(rp_guess_text(guesses, guess).options, terms, weights[depth], sizeof *terms);
    attempt->done++;
    return REPHASE_OK;
}

/* What the threads of rp_try_guesses share. Each index in `tried` goes to one thread, which
 * writes only that attempt. The rest of the guesses is only read meanwhile, so no lock is
 * needed. */
typedef struct scoring {
    rp_guesses *guesses;
    atomic_int next; /* the first index that no thread has taken */
    atomic_bool failed;
} scoring;

/* One thread's work: it takes attempts until none is left. */
static void score_attempts(void *context, int worker) {
    scoring *shared = context;
    rp_guesses *guesses = shared->guesses;
    (void)worker;
    for (int i = shared->next++; i < guesses->count; i = shared->next++)
        while (guesses->tried[i].done < guesses->tried[i].wanted && !shared->failed)
            if (go_deeper(guesses, &guesses->tried[i]) != REPHASE_OK)
                shared->failed = true;
}

rephase_status rp_try_guesses(rp_guesses *guesses) {
    scoring shared = {.guesses = guesses};
    int due = 0;
    for (int i = 0; i < guesses->count; i++)
        if (guesses->tried[i].done < guesses->tried[i].wanted)
            due++;
    rp_parallel(RP_CLAMP(due, 1, guesses->threads), score_attempts, &shared);
    return shared.failed ? RP_NO_MEMORY() : REPHASE_OK;
}

const rp_attempt *rp_best_attempt(const rp_guesses *guesses, rp_depth depth) {
    const rp_attempt *best = NULL;
    for (const rp_attempt *one = guesses->tried; one < guesses->tried + guesses->count; one++)
        if (rp_cost_at(one, depth) < (best ? rp_cost_at(best, depth) : INFINITY))
            best = one;
    return best;
}
