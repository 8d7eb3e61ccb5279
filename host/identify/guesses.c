#include "guesses.h"

#include "base/system.h"
#include "prior.h"
#include "support.h"

#include <stdatomic.h>

static rp_lattice lattice_of(const rp_guesses *g, rephase_window window) {
    const double *samples = g->geometry.window_samples;
    return rp_lattice_of(window, samples, samples ? g->geometry.win_length : 2 * RP_SHAPE_SAMPLES);
}

void rp_measure_windows(rp_guesses *g) {
    for (int window = 0; window < RP_WINDOWS; window++) {
        const rp_lattice lattice = lattice_of(g, window);
        double sums[2] = {1e-30, 0};
        for (int i = 0; i < RP_SHAPE_SAMPLES; i++) {
            sums[0] += pow(lattice.window[i], 2);
            sums[1] += pow(lattice.window[i] * ((i + 0.5) / RP_SHAPE_SAMPLES - 0.5), 2);
        }
        g->widths[window] = sqrt(sums[1] / sums[0]) / 0.1415 + 1e-9;
    }
}

rp_texture rp_texture_under(const rp_guesses *g, rp_guess guess) {
    rp_lattice lattice = lattice_of(g, guess.window);
    lattice.hop = (double)g->frame_step * guess.hop / guess.length;
    lattice.bin = (double)g->row_step * guess.length / g->geometry.n_fft;
    return rp_noise_texture(&lattice);
}

bool rp_propose(rp_guesses *g, rp_guess guess, rp_depth depth) {
    rp_attempt *t = g->tried;
    while (t < g->tried + g->count && memcmp(&t->guess, &guess, sizeof guess) != 0)
        t++;
    if (t == g->tried + RP_MOST_GUESSES || guess.hop < 1 || guess.hop > guess.length)
        return false;
    if (t == g->tried + g->count)
        g->tried[g->count++] = (rp_attempt){.guess = guess, .db = {NAN, NAN, NAN}};
    if (t->is_due || !isnan(t->db[depth]))
        return false;
    t->wanted = depth;
    return t->is_due = true;
}

typedef struct round {
    rp_guesses *guesses;
    atomic_int next;
    _Atomic rephase_status status;
} round_of_guesses;

static void try_some(void *context, int worker) {
    round_of_guesses *r = context;
    rp_guesses *g = r->guesses;
    (void)worker;
    for (int i; (i = r->next++) < g->count;) {
        rp_attempt *t = &g->tried[i];
        rephase_geometry geometry = g->geometry;
        geometry.window = t->guess.window;
        geometry.win_length = t->guess.length;
        geometry.hop = t->guess.hop;
        for (rp_depth depth = 0; t->is_due && depth <= t->wanted; depth++)
            if (isnan(t->db[depth]) && (depth == t->wanted || t->wanted != RP_DEEP) &&
                rp_score(&g->patch, geometry, g->scales[t->guess.scale].slope, depth,
                         &t->db[depth]) != REPHASE_OK)
                r->status = REPHASE_ERROR_MEMORY;
        t->is_due = false;
    }
}

rephase_status rp_try_guesses(rp_guesses *g) {
    round_of_guesses r = {.guesses = g};
    int due = 0;
    for (int i = 0; i < g->count; i++)
        due += g->tried[i].is_due;
    rp_parallel(RP_CLAMP(due, 1, g->threads), try_some, &r);
    return r.status == REPHASE_OK ? REPHASE_OK : RP_NO_MEMORY();
}

/* How each of these weighs against a guess, by depth. They were fitted, as a logistic model, to the
 * guesses for 480 seeded excerpts of speech and music.
 *
 * What thorough iterations gain over the quick ones tells more than where they end, which depends
 * on the sound. A longer hop constrains less, the more so where frames barely overlap or hold
 * fewer bins than new samples; it is also like sound that was slowed down, which fits nearly as
 * well. Windows that end abruptly leak far, and so converge slowly even if they are right. */
static const struct weights {
    double db[RP_DEPTHS], hop, width, few_frames, few_bins;
    double time, frequency, size; /* the texture's errors */
    double abruptness, abruptness_with_few_bins, gain_with_few_frames;
} weights[RP_DEPTHS] = {{{6.6, 0, 0}, 50, 12, 39, 22, 0.37, 2.3, 3.2, -4.2, 32, 0},
                        {{-3.3, 7.4, 0}, 54, 23, -13, 72, -0.1, 1.6, 4.1, -4.2, 37, -13},
                        {{0, 0, 3.1}, 30, -10, 0, 0, 0, 0, 0, -2.5, 0, 0}};

static double abruptness(rephase_window window) {
    if (window == REPHASE_WINDOW_HAMMING || window == REPHASE_WINDOW_RECT)
        return 1;
    return window == REPHASE_WINDOW_SINE || window == REPHASE_WINDOW_SQRT_HANN ? 0.35 : 0;
}

static double few_frames(const rp_guesses *g, rp_guess guess) {
    return fmax(rp_sparseness(g, guess) - 0.36, 0);
}

static double few_bins(const rp_guesses *g, rp_guess guess) {
    return fmax((double)guess.hop / g->geometry.n_fft - 0.38, 0);
}

double rp_evidence(const rp_guesses *g, const rp_attempt *t, rp_depth depth) {
    const struct weights *w = &weights[depth];
    const rp_guess guess = t->guess;
    const rp_texture expected = rp_texture_under(g, guess);
    const double frequency = g->texture.frequency - expected.frequency;
    const double time = g->texture.time - expected.time - frequency / 2 - 0.01;
    const double size = g->texture.size + log(g->scales[guess.scale].slope) - expected.size + 0.04;
    const double hop = (double)guess.hop / g->geometry.n_fft;
    double sum = w->hop * log(hop) + w->width * log(hop / rp_sparseness(g, guess)) +
                 w->few_frames * few_frames(g, guess) + w->few_bins * few_bins(g, guess) +
                 w->time * rp_outlier_cost(time, 0.04) +
                 w->frequency * rp_outlier_cost(frequency, 0.04) +
                 w->size * rp_outlier_cost(size, 0.06) +
                 (w->abruptness + w->abruptness_with_few_bins * few_bins(g, guess)) *
                     abruptness(guess.window);
    if (depth == RP_THOROUGH)
        sum +=
            w->gain_with_few_frames * few_frames(g, guess) * (t->db[RP_THOROUGH] - t->db[RP_QUICK]);
    sum += 10 * fmax(rp_adjusted_db(g, t, depth) - (depth == RP_QUICK ? -13.5 : -15),
                     0); /* scores level off for bad guesses */
    for (int i = 0; i < RP_DEPTHS; i++)
        sum += w->db[i] != 0 ? w->db[i] * t->db[i] : 0;
    return isnan(sum) && !isnan(t->db[depth]) ? INFINITY : sum;
}

double rp_adjusted_db(const rp_guesses *g, const rp_attempt *t, rp_depth depth) {
    return t->db[depth] + 4 * log(4 * rp_sparseness(g, t->guess)) + 30 * few_frames(g, t->guess) +
           36 * few_bins(g, t->guess);
}

double rp_guess_prior(const rp_guesses *g, rp_guess guess) {
    const int n_fft = g->geometry.n_fft;
    return rp_window_cost(guess.window) + rp_length_cost(n_fft, guess.length) +
           rp_hop_cost(n_fft, guess.length, guess.hop) + g->scales[guess.scale].cost +
           (g->support ? rp_support_cost(guess.window, guess.length, g->support) : 0);
}

const rp_attempt *rp_best_attempt(const rp_guesses *g, rp_depth depth, double weight,
                                  rp_filter *suits, const void *context) {
    const rp_attempt *best = NULL;
    double least = INFINITY;
    for (const rp_attempt *t = g->tried; t < g->tried + g->count; t++) {
        if (isnan(t->db[depth]) || (suits && !suits(g, t, context)))
            continue;
        const double cost = rp_cost_of(g, t, depth, weight);
        best = cost < least ? t : best;
        least = fmin(least, cost);
    }
    return best;
}
