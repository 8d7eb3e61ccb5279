/* The table of attempts, the threads that score them, and the fitted model that turns scores
 * into costs. */
#include "guesses.h"

#include "base/system.h"
#include "prior.h"
#include "support.h"

#include <assert.h>
#include <stdatomic.h>

/* A Hann window's RMS duration, as a share of its length. */
#define HANN_DURATION 0.1415

/* A window's shape, or that of the caller's own samples if there are any. The spacing is left 0. */
static rp_lattice lattice_of(const rp_guesses *guesses, rephase_window window) {
    const double *samples = guesses->geometry.window_samples;
    return rp_lattice_of(window, samples,
                         samples ? guesses->geometry.win_length : 2 * RP_SHAPE_SAMPLES);
}

void rp_measure_windows(rp_guesses *guesses) {
    for (int window = 0; window < RP_WINDOWS; window++) {
        const rp_lattice lattice = lattice_of(guesses, window);
        double energy = 1e-30;
        double second_moment = 0;
        for (int i = 0; i < RP_SHAPE_SAMPLES; i++) {
            const double from_center = (i + 0.5) / RP_SHAPE_SAMPLES - 0.5;
            energy += pow(lattice.window[i], 2);
            second_moment += pow(lattice.window[i] * from_center, 2);
        }
        guesses->widths[window] = sqrt(second_moment / energy) / HANN_DURATION + 1e-9;
    }
}

rp_texture rp_texture_under(const rp_guesses *guesses, rp_guess guess) {
    rp_lattice lattice = lattice_of(guesses, guess.window);
    lattice.hop = (double)guesses->frame_step * guess.hop / guess.length;
    lattice.bin = (double)guesses->row_step * guess.length / guesses->geometry.n_fft;
    return rp_noise_texture(&lattice);
}

int rp_find_guess(const rp_guesses *guesses, rp_guess guess) {
    for (int i = 0; i < guesses->count; i++)
        if (memcmp(&guesses->tried[i].guess, &guess, sizeof guess) == 0)
            return i;
    return -1;
}

bool rp_propose(rp_guesses *guesses, rp_guess guess, rp_depth depth) {
    assert(guess.scale >= 0 && guess.scale < guesses->scale_count);
    if (guess.hop < 1 || guess.hop > guess.length)
        return false;
    int index = rp_find_guess(guesses, guess);
    if (index < 0) {
        if (guesses->count == RP_MOST_GUESSES)
            return false;
        index = guesses->count;
        guesses->tried[index] = (rp_attempt){.guess = guess, .db = {NAN, NAN, NAN}};
        guesses->count++;
    }
    rp_attempt *attempt = &guesses->tried[index];
    if (attempt->is_due || !isnan(attempt->db[depth]))
        return false;
    attempt->wanted = depth;
    attempt->is_due = true;
    return true;
}

/* What the threads of rp_try_guesses share. Each index in `tried` goes to one thread, which
 * writes only that attempt. The rest of the guesses is only read meanwhile, so no lock is
 * needed. */
typedef struct scoring {
    rp_guesses *guesses;
    atomic_int next; /* the first index that no thread has taken */
    atomic_bool failed;
} scoring;

/* Gives a due attempt the scores that it lacks. The thorough evidence uses the quick score too,
 * whereas the deep evidence uses no other. False if a solve failed. */
static bool score_attempt(const rp_guesses *guesses, rp_attempt *attempt) {
    const double slope = guesses->scales[attempt->guess.scale].slope;
    const rp_depth first = attempt->wanted == RP_DEEP ? RP_DEEP : RP_QUICK;
    bool succeeded = true;
    rephase_geometry geometry = guesses->geometry;
    geometry.window = attempt->guess.window;
    geometry.win_length = attempt->guess.length;
    geometry.hop = attempt->guess.hop;
    for (rp_depth depth = first; depth <= attempt->wanted; depth++)
        if (isnan(attempt->db[depth]) &&
            rp_score(&guesses->patch, geometry, slope, depth, &attempt->db[depth]) != REPHASE_OK)
            succeeded = false;
    attempt->is_due = false;
    return succeeded;
}

/* One thread's work: it takes attempts until none is left. */
static void score_due_attempts(void *context, int worker) {
    scoring *shared = context;
    rp_guesses *guesses = shared->guesses;
    (void)worker;
    for (;;) {
        const int index = atomic_fetch_add(&shared->next, 1);
        if (index >= guesses->count)
            return;
        if (guesses->tried[index].is_due && !score_attempt(guesses, &guesses->tried[index]))
            shared->failed = true;
    }
}

rephase_status rp_try_guesses(rp_guesses *guesses) {
    scoring shared = {.guesses = guesses};
    int due = 0;
    for (int i = 0; i < guesses->count; i++)
        if (guesses->tried[i].is_due)
            due++;
    rp_parallel(RP_CLAMP(due, 1, guesses->threads), score_due_attempts, &shared);
    return shared.failed ? RP_NO_MEMORY() : REPHASE_OK;
}

/* The weights of rp_evidence's terms, for each depth. They were fitted, as a logistic model, to the
 * guesses for 480 seeded excerpts of speech and music.
 *
 * What thorough iterations gain over the quick ones tells more than where they end, which depends
 * on the sound. A longer hop constrains less, the more so where frames barely overlap or hold
 * fewer bins than new samples; it is also like sound that was slowed down, which fits nearly as
 * well. Windows that end abruptly leak far, and so converge slowly even if they are right. */
static const struct weights {
    double db[RP_DEPTHS];         /* the scores */
    double hop, width;            /* the log of each over n_fft */
    double few_frames, few_bins;  /* the functions of those names */
    double time, frequency, size; /* the texture's errors */
    double abruptness, abruptness_with_few_bins;
    double gain_with_few_frames; /* the thorough score less the quick one, times few_frames */
} weights[RP_DEPTHS] = {
    [RP_QUICK] = {.db = {[RP_QUICK] = 6.6},
                  .hop = 50,
                  .width = 12,
                  .few_frames = 39,
                  .few_bins = 22,
                  .time = 0.37,
                  .frequency = 2.3,
                  .size = 3.2,
                  .abruptness = -4.2,
                  .abruptness_with_few_bins = 32},
    [RP_THOROUGH] = {.db = {[RP_QUICK] = -3.3, [RP_THOROUGH] = 7.4},
                     .hop = 54,
                     .width = 23,
                     .few_frames = -13,
                     .few_bins = 72,
                     .time = -0.1,
                     .frequency = 1.6,
                     .size = 4.1,
                     .abruptness = -4.2,
                     .abruptness_with_few_bins = 37,
                     .gain_with_few_frames = -13},
    [RP_DEEP] = {.db = {[RP_DEEP] = 3.1}, .hop = 30, .width = -10, .abruptness = -2.5},
};

/* How abruptly a window ends: 1 with a jump, 0 smoothly, and between those with a kink. */
static double abruptness(rephase_window window) {
    if (window == REPHASE_WINDOW_HAMMING || window == REPHASE_WINDOW_RECT)
        return 1;
    return window == REPHASE_WINDOW_SINE || window == REPHASE_WINDOW_SQRT_HANN ? 0.35 : 0;
}

/* How far the hop exceeds the share of the window's width at which frames start to overlap too
 * little to constrain each other; 0 below that. */
static double few_frames(const rp_guesses *guesses, rp_guess guess) {
    return fmax(rp_sparseness(guesses, guess) - 0.36, 0);
}

/* The same for the hop's share of n_fft. At a half, a frame has only as many magnitudes as new
 * samples. */
static double few_bins(const rp_guesses *guesses, rp_guess guess) {
    return fmax((double)guess.hop / guesses->geometry.n_fft - 0.38, 0);
}

double rp_evidence(const rp_guesses *guesses, const rp_attempt *attempt, rp_depth depth) {
    const struct weights *weight = &weights[depth];
    const rp_guess guess = attempt->guess;
    const rp_texture expected = rp_texture_under(guesses, guess);
    /* The errors of the measured texture. */
    const double frequency = guesses->texture.frequency - expected.frequency;
    const double time = guesses->texture.time - expected.time - frequency / 2 - 0.01;
    const double size =
        guesses->texture.size + log(guesses->scales[guess.scale].slope) - expected.size + 0.04;
    const double hop = (double)guess.hop / guesses->geometry.n_fft;
    double sum =
        weight->hop * log(hop) + weight->width * log(hop / rp_sparseness(guesses, guess)) +
        weight->few_frames * few_frames(guesses, guess) +
        weight->few_bins * few_bins(guesses, guess) + weight->time * rp_outlier_cost(time, 0.04) +
        weight->frequency * rp_outlier_cost(frequency, 0.04) +
        weight->size * rp_outlier_cost(size, 0.06) +
        (weight->abruptness + weight->abruptness_with_few_bins * few_bins(guesses, guess)) *
            abruptness(guess.window);
    if (depth == RP_THOROUGH)
        sum += weight->gain_with_few_frames * few_frames(guesses, guess) *
               (attempt->db[RP_THOROUGH] - attempt->db[RP_QUICK]);
    /* Scores level off for bad guesses, so each dB above this one costs more. */
    const double bad_db = depth == RP_QUICK ? -13.5 : -15;
    sum += 10 * fmax(rp_adjusted_db(guesses, attempt, depth) - bad_db, 0);
    for (int i = 0; i < RP_DEPTHS; i++)
        if (weight->db[i] != 0) /* a score without a weight may be NaN */
            sum += weight->db[i] * attempt->db[i];
    /* Infinite scores can add up to NaN, which must not pass for "not scored". */
    if (isnan(sum) && !isnan(attempt->db[depth]))
        return INFINITY;
    return sum;
}

double rp_adjusted_db(const rp_guesses *guesses, const rp_attempt *attempt, rp_depth depth) {
    return attempt->db[depth] + 4 * log(4 * rp_sparseness(guesses, attempt->guess)) +
           30 * few_frames(guesses, attempt->guess) + 36 * few_bins(guesses, attempt->guess);
}

double rp_guess_prior(const rp_guesses *guesses, rp_guess guess) {
    const int n_fft = guesses->geometry.n_fft;
    return rp_window_cost(guess.window) + rp_length_cost(n_fft, guess.length) +
           rp_hop_cost(n_fft, guess.length, guess.hop) + guesses->scales[guess.scale].cost +
           (guesses->support ? rp_support_cost(guess.window, guess.length, guesses->support) : 0);
}

const rp_attempt *rp_best_attempt(const rp_guesses *guesses, rp_depth depth, double weight,
                                  rp_filter *suits, const void *context) {
    const rp_attempt *best = NULL;
    double least = INFINITY;
    for (const rp_attempt *attempt = guesses->tried; attempt < guesses->tried + guesses->count;
         attempt++) {
        if (isnan(attempt->db[depth]) || (suits && !suits(guesses, attempt, context)))
            continue;
        const double cost = rp_cost_of(guesses, attempt, depth, weight);
        if (cost < least) {
            best = attempt;
            least = cost;
        }
    }
    return best;
}
