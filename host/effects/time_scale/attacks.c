#include "attacks.h"

#include <stdlib.h>

/* In frames: what an attack is compared with before it, its length, and what comes after it. */
enum { BEFORE = 20, LENGTH = 14, AFTER = 8, HELD = BEFORE + LENGTH + AFTER, FIRST = -4 };
enum { SPAN = LENGTH + 3 }; /* its hops of samples */
enum { SMOOTHING = 2 };     /* bins on each side */

#define RISE 6.0         /* of the power, */
#define RISING_HZ 1500.0 /* over this much of the spectrum */
#define LOWEST_HZ 400.0  /* below which so short a window cannot tell attacks from tones */
#define NOISY_HZ 1500.0  /* from here to twice that, what remains comes to fade in */
#define RANGE 1e-7       /* weaker bins do not count */
#define MARGIN 2.0       /* of the power, within which a bin stays whole */
/* As in faster playing, an attack shortens: at twice the speed by a tenth to a quarter. */
#define SHORTENING 1.2

static int hop_of(const rp_attacks *a) {
    return a->spectra.transform->g.hop;
}

rephase_status rp_attacks_create(int hop, int sample_rate, int channels, rp_attacks *a) {
    const rephase_geometry geometry = rp_hann_geometry(hop);
    *a = (rp_attacks){.hertz = (double)sample_rate / geometry.n_fft};
    RP_TRY(rp_spectra_create(&geometry, channels, &a->spectra));
    const size_t bins = a->spectra.bins;
    a->powers = rp_alloc((HELD + 2) * bins, sizeof(double));
    a->part = rp_alloc(2 * (bins + (size_t)SPAN * hop * channels), sizeof(float));
    if (!a->powers || !a->part)
        return RP_NO_MEMORY();
    a->before = a->powers + HELD * bins;
    a->after = a->before + bins;
    a->removed = a->part + 2 * bins;
    a->kept = a->removed + (size_t)SPAN * hop * channels;
    return REPHASE_OK;
}

void rp_attacks_free(rp_attacks *a) {
    rp_spectra_free(&a->spectra);
    rp_free(a->powers);
    rp_free(a->part);
}

void rp_attacks_reset(rp_attacks *a) {
    memset(a->powers, 0, sizeof(double) * HELD * a->spectra.bins);
    a->frame = a->analyzed = FIRST;
}

int64_t rp_attacks_done(const rp_attacks *a) {
    return (a->frame - 2) * hop_of(a);
}

int64_t rp_attacks_need(const rp_attacks *a) {
    return rp_spectra_end(&a->spectra, (a->frame + LENGTH + AFTER - 1) * hop_of(a));
}

static double *power_of(const rp_attacks *a, int64_t frame) {
    return a->powers + (frame + HELD) % HELD * a->spectra.bins;
}

static void analyze_next(rp_attacks *a, const rp_track *input) {
    const int last = a->spectra.bins - 1;
    const double *raw = a->spectra.power;
    double *power = power_of(a, a->analyzed);
    rp_spectra_analyze(&a->spectra, input, a->analyzed++ * hop_of(a));
    rp_spectra_sum(&a->spectra);
    memset(power, 0, (last + 1) * sizeof *power);
    for (int shift = -SMOOTHING; shift <= SMOOTHING; shift++)
        for (int n = RP_MAX(-shift, 0); n <= last - RP_MAX(shift, 0); n++)
            power[n] += raw[n + shift];
}

static void find_most(const rp_attacks *a, int64_t first, int count, double *restrict most) {
    memset(most, 0, a->spectra.bins * sizeof *most);
    for (int64_t frame = first; frame < first + count; frame++) {
        const double *power = power_of(a, frame);
        for (int n = 0; n < a->spectra.bins; n++)
            most[n] = RP_MAX(most[n], power[n]);
    }
}

static bool rises_above(const rp_attacks *a, const double *before) {
    const double *power = power_of(a, a->frame + 2);
    double loudest = 0;
    int rising = 0;
    for (int n = 0; n < a->spectra.bins; n++)
        loudest = RP_MAX(loudest, power[n]);
    for (int n = (int)(LOWEST_HZ / a->hertz) + 1; n < a->spectra.bins; n++)
        rising += power[n] > RP_MAX(RISE * before[n], RANGE * loudest);
    return rising * a->hertz >= RISING_HZ;
}

static bool starts(rp_attacks *a) {
    if (!rises_above(a, power_of(a, a->frame - 2))) /* as for most frames */
        return false;
    find_most(a, a->frame - BEFORE, BEFORE - 1, a->before);
    return rises_above(a, a->before);
}

/* The share of a bin's power that stays in the input. */
static double staying(const rp_attacks *a, int frame, int bin) {
    const double hertz = bin * a->hertz;
    const double noisy = RP_CLAMP(hertz / NOISY_HZ - 1, 0, 1);
    const double faded = 1 - noisy * (1 - (double)frame * frame / (LENGTH * LENGTH));
    const double rest = fmax(a->before[bin], faded * a->after[bin]);
    const double power = power_of(a, a->frame + frame)[bin];
    if (hertz <= LOWEST_HZ || power <= MARGIN * rest)
        return 1;
    return fmax(rest / power, pow(MARGIN * rest / power, 2));
}

static void add_frame(rp_attacks *a, int frame, const double *gains, float *signals) {
    const rp_geometry *g = &a->spectra.transform->g;
    for (int channel = 0; channel < a->spectra.channels; channel++) {
        const float *x = rp_spectra_channel(&a->spectra, channel);
        for (int i = 0; i < 2 * g->bins; i++)
            a->part[i] = (float)(gains[i / 2] * x[i]);
        const float *samples = rp_invert_frame(a->spectra.transform, a->part);
        float *signal = signals + ((ptrdiff_t)channel * SPAN + frame) * g->hop;
        for (int n = 0; n < g->win_length; n++)
            signal[n] += g->synthesis_f[n] * samples[n];
    }
}

/* The two parts meet again at unrelated phases, so it is their powers that sum to the input's. */
static void separate(rp_attacks *a, const rp_track *input) {
    double *gains = a->spectra.power;
    find_most(a, a->frame + LENGTH, AFTER, a->after);
    memset(a->removed, 0, 2 * sizeof(float) * SPAN * hop_of(a) * a->spectra.channels);
    for (int frame = 0; frame < LENGTH; frame++) {
        rp_spectra_analyze(&a->spectra, input, (a->frame + frame) * hop_of(a));
        for (int n = 0; n < a->spectra.bins; n++)
            gains[n] = sqrt(staying(a, frame, n)) - 1;
        add_frame(a, frame, gains, a->removed);
        for (int n = 0; n < a->spectra.bins; n++)
            gains[n] = sqrt(1 - (gains[n] + 1) * (gains[n] + 1));
        add_frame(a, frame, gains, a->kept);
    }
}

static double energy_of(const rp_attacks *a, int first, int end) {
    double sum = 0;
    for (ptrdiff_t channel = 0; channel < a->spectra.channels; channel++) {
        const float *signal = a->kept + channel * SPAN * hop_of(a);
        for (int n = first; n < end; n++)
            sum += (double)signal[n] * signal[n];
    }
    return sum;
}

/* The sample by which that much energy has passed. */
static int time_of(const rp_attacks *a, double energy) {
    int n = 0;
    while (n + 1 < SPAN * hop_of(a) && (energy -= energy_of(a, n, n + 1)) > 0)
        n++;
    return n;
}

/* Tapers it on both sides of its middle, no further than its length reaches, and keeps its energy.
 */
static void shorten(rp_attacks *a, double energy, double speed) {
    const int span = SPAN * hop_of(a);
    const int length = time_of(a, 0.95 * energy) - time_of(a, 0.05 * energy) + 1;
    const int middle = time_of(a, 0.5 * energy);
    const double steepness = SHORTENING * fmin(log2(speed), 2) / length / length;
    for (int n = 0; n < span; n++) {
        const float gain = (float)exp(-steepness * pow(fmin(abs(n - middle), 0.55 * length), 2));
        for (ptrdiff_t channel = 0; channel < a->spectra.channels; channel++)
            a->kept[channel * span + n] *= gain;
    }
    const double gain = sqrt(energy / fmax(energy_of(a, 0, span), 0.25 * energy));
    for (int i = 0; i < span * a->spectra.channels; i++)
        a->kept[i] *= (float)gain;
}

void rp_attacks_step(rp_attacks *a, rp_track *input, const rp_time_map *map, rp_track *output) {
    const int span = SPAN * hop_of(a);
    const int64_t start = rp_attacks_done(a);
    while (a->analyzed < a->frame + LENGTH + AFTER)
        analyze_next(a, input);
    const double speed =
        starts(a) ? rp_speed_at(map, rp_output_at(map, (double)(start + span))) : 1;
    if (speed == 1) {
        a->frame++;
        return;
    }
    separate(a, input);
    const double energy = energy_of(a, 0, span);
    const int onset = time_of(a, 0.05 * energy);
    const int64_t place = llround(rp_output_at(map, (double)(start + onset))) - onset;
    if (speed > 1 && energy > 0)
        shorten(a, energy, speed);
    for (int channel = 0; channel < a->spectra.channels; channel++) {
        const ptrdiff_t at = (ptrdiff_t)channel * span;
        rp_track_add(input, channel, start, span, a->removed + at, 0, input->written);
        rp_track_add(output, channel, place, span, a->kept + at, output->written,
                     output->written + output->capacity);
    }
    a->frame += LENGTH;
}
