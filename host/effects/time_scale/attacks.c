/* The five stages that attacks.h lists, in that order. Relative to the frame f in which an attack
 * may start, they look at these frames:
 *
 *     f - 20 ... f - 2     f    f + 2    ...    f + 13     f + 14 ... f + 21
 *     |--- before ---|     |------- the attack ------|     |---- after ----|
 *                                 ^ tested for a rise
 *
 * The window is four hops long, so those of f - 2 and f + 2 touch without overlapping.
 *
 * The frame counts and thresholds below have no recorded derivation, and no script fits them. The
 * method as a whole was tuned on the synthetic scores of tools/bench/scores.py. After a change, run
 * tests/python/test_stretching.py, which bounds a hit's length and a click's place. Then compare
 * the tables that tools/bench/stretching.py makes with those in docs/performance.md. */
#include "attacks.h"

#include <assert.h>
#include <stdlib.h>

/* In frames, which are hops of 2 ms. */
enum {
    BEFORE_FRAMES = 20,
    ATTACK_FRAMES = 14,
    AFTER_FRAMES = 8,
    RING_FRAMES = BEFORE_FRAMES + ATTACK_FRAMES + AFTER_FRAMES,
    HALF_WINDOW = 2,
    SPAN_HOPS = ATTACK_FRAMES - 1 + 2 * HALF_WINDOW, /* under the windows of an attack's frames */
    FIRST_FRAME = -2 * HALF_WINDOW, /* early enough to find an attack on the very first sample */
};

enum { SMOOTHING_BINS = 2 }; /* on each side, that are summed into a bin's power */

/* Below this, so short a window cannot tell attacks from tones, and nothing is found or taken. */
#define LOWEST_HZ 400.0

/* Finding. A bin rises if its power grows by LEAST_RISE (7.8 dB), and is not below WEAKEST_POWER
 * (-70 dB) of the frame's loudest. The bins that rise, adjacent or not, must cover RISING_HZ. */
#define LEAST_RISE 6.0
#define WEAKEST_POWER 1e-7
#define RISING_HZ 1500.0

/* Separating; see staying_share. */
#define TREBLE_HZ 1500.0
#define BACKGROUND_MARGIN 2.0

/* The shares of an attack's energy that have passed at its onset, its middle and its end. */
#define ONSET_SHARE 0.05
#define MIDDLE_SHARE 0.5
#define END_SHARE 0.95

/* Shortening. At speed 2, the hits measured in docs/performance.md come out 11 to 12% shorter. The
 * taper is a Gaussian around the attack's middle, with distances in lengths of the attack. */
#define TAPER_PER_DOUBLING 1.2 /* its exponent at a distance of 1, for each doubling of speed */
#define MOST_DOUBLINGS 2       /* beyond which it gets no steeper */
#define TAPER_REACH 0.55       /* the distance beyond which it stays level */

/* A guard on the gain that restores the energy, which it keeps to 2 at most. It is not reached with
 * the values above: their taper always leaves more than this share of the energy. */
#define LEAST_TAPERED_ENERGY 0.25

static int hop_of(const rp_attacks *a) {
    return a->spectra.transform->g.hop;
}

/* The samples in one channel of `waveform` or `correction`. */
static int span_of(const rp_attacks *a) {
    return SPAN_HOPS * hop_of(a);
}

rephase_status rp_attacks_create(int hop, int sample_rate, int channels, double pitch_ratio,
                                 rp_attacks *a) {
    const rephase_geometry geometry = rp_hann_geometry(hop);
    *a = (rp_attacks){.bin_hz = (double)sample_rate / geometry.n_fft, .pitch_ratio = pitch_ratio};
    RP_TRY(rp_spectra_create(&geometry, channels, &a->spectra));
    assert(a->spectra.transform->g.front_pad == HALF_WINDOW * hop);
    const size_t bins = a->spectra.bins;
    a->powers = rp_alloc(RING_FRAMES * bins, sizeof(double));
    a->before = rp_alloc(bins, sizeof(double));
    a->after = rp_alloc(bins, sizeof(double));
    a->waveform = rp_alloc(span_of(a), channels * sizeof(float));
    a->correction = rp_alloc(span_of(a), channels * sizeof(float));
    a->gains = rp_alloc(bins, sizeof(double));
    a->filtered = rp_alloc(bins, 2 * sizeof(float));
    if (!a->powers || !a->before || !a->after || !a->waveform || !a->correction || !a->gains ||
        !a->filtered)
        return RP_NO_MEMORY();
    return REPHASE_OK;
}

void rp_attacks_free(rp_attacks *a) {
    rp_spectra_free(&a->spectra);
    rp_free(a->powers);
    rp_free(a->before);
    rp_free(a->after);
    rp_free(a->waveform);
    rp_free(a->correction);
    rp_free(a->gains);
    rp_free(a->filtered);
}

void rp_attacks_reset(rp_attacks *a) {
    memset(a->powers, 0, sizeof(double) * RING_FRAMES * a->spectra.bins);
    a->frame = FIRST_FRAME;
    a->analyzed = FIRST_FRAME;
}

int64_t rp_attacks_done(const rp_attacks *a) {
    return (a->frame - HALF_WINDOW) * hop_of(a); /* where that frame's window starts */
}

int64_t rp_attacks_need(const rp_attacks *a) {
    const int64_t last_frame = a->frame + ATTACK_FRAMES + AFTER_FRAMES - 1;
    return rp_spectra_end(&a->spectra, last_frame * hop_of(a));
}

/* ---- 1. Find ---- */

/* A frame's [bins] in the ring. `frame` may be negative: the window of frame -1 covers the signal's
 * first hop, and earlier frames are silent. Those before FIRST_FRAME are never analysed, and read
 * the zeros that rp_attacks_reset left. */
static double *power_of(const rp_attacks *a, int64_t frame) {
    assert(frame >= a->frame - BEFORE_FRAMES && frame < a->frame + ATTACK_FRAMES + AFTER_FRAMES);
    return a->powers + (frame + RING_FRAMES) % RING_FRAMES * a->spectra.bins;
}

/* Puts one more frame's power into the ring. */
static void analyze_next(rp_attacks *a, const rp_track *input) {
    const int last = a->spectra.bins - 1;
    const double *raw = a->spectra.power;
    double *smoothed = power_of(a, a->analyzed);
    rp_spectra_analyze(&a->spectra, input, a->analyzed * hop_of(a));
    rp_spectra_find_power(&a->spectra);
    memset(smoothed, 0, (last + 1) * sizeof *smoothed);
    for (int shift = -SMOOTHING_BINS; shift <= SMOOTHING_BINS; shift++)
        for (int n = RP_MAX(-shift, 0); n <= last - RP_MAX(shift, 0); n++)
            smoothed[n] += raw[n + shift];
    a->analyzed++;
}

/* highest [bins] = each bin's highest power in the frames from `first` to `last`, inclusive. */
static void find_highest(const rp_attacks *a, int64_t first, int64_t last,
                         double *restrict highest) {
    memset(highest, 0, a->spectra.bins * sizeof *highest);
    for (int64_t frame = first; frame <= last; frame++) {
        const double *power = power_of(a, frame);
        for (int n = 0; n < a->spectra.bins; n++)
            highest[n] = RP_MAX(highest[n], power[n]);
    }
}

/* Whether enough bins of the tested frame rise above the power `before` [bins]. */
static bool rises_above(const rp_attacks *a, const double *before) {
    const double *power = power_of(a, a->frame + HALF_WINDOW);
    double loudest = 0;
    for (int n = 0; n < a->spectra.bins; n++)
        loudest = RP_MAX(loudest, power[n]);
    int rising_bins = 0;
    for (int n = (int)(LOWEST_HZ / a->bin_hz) + 1; n < a->spectra.bins; n++)
        if (power[n] > RP_MAX(LEAST_RISE * before[n], WEAKEST_POWER * loudest))
            rising_bins++;
    return rising_bins * a->bin_hz >= RISING_HZ;
}

/* Whether an attack starts in `frame`. If one does, `before` has been set for it. */
static bool attack_starts(rp_attacks *a) {
    const int64_t last_before = a->frame - HALF_WINDOW;
    if (!rises_above(a, power_of(a, last_before))) /* a shortcut, which rules out most frames */
        return false;
    find_highest(a, a->frame - BEFORE_FRAMES, last_before, a->before);
    return rises_above(a, a->before);
}

/* ---- 2. Separate ---- */

/* The share of a bin's power, 0 to 1, that stays in the input in the attack's frame number `index`.
 *
 * The background is the larger of the bin's power before the attack and after it. So the new note
 * that a pluck starts stays in the input, and only the pluck's excess over it is taken. In the
 * treble, where what follows is more like noise, the power after the attack is first given a
 * weight:
 *
 * - Up to 1500 Hz (TREBLE_HZ), the weight is 1 in every frame.
 * - From 3000 Hz on, it is (index / ATTACK_FRAMES)^2: 0 in the first frame, and 0.86 in the last.
 *   This weighs a power, so the square amounts to a linear fade-in of the amplitude.
 * - Between those frequencies, it goes linearly from the one to the other.
 *
 * A bin stays whole up to 2 times the background's power (BACKGROUND_MARGIN). From 4 times on (the
 * margin squared), only the background's power stays. In between, the share falls from 1 to 1/4. */
static double staying_share(const rp_attacks *a, int index, int bin) {
    const double hz = bin * a->bin_hz;
    const double frequency_ramp = RP_CLAMP(hz / TREBLE_HZ - 1, 0, 1);
    const double time_ramp = (double)index * index / (ATTACK_FRAMES * ATTACK_FRAMES);
    const double after_weight = 1 - frequency_ramp * (1 - time_ramp);
    const double background = fmax(a->before[bin], after_weight * a->after[bin]);
    const double power = power_of(a, a->frame + index)[bin];
    if (hz <= LOWEST_HZ || power <= BACKGROUND_MARGIN * background)
        return 1;
    return fmax(background / power, pow(BACKGROUND_MARGIN * background / power, 2));
}

/* Multiplies the frame in `spectra` by `gains`, and overlap-adds its inverse to
 * signals [channels][span] as the attack's frame number `index`. */
static void add_filtered_frame(rp_attacks *a, int index, float *signals) {
    const rp_geometry *g = &a->spectra.transform->g;
    assert(index * g->hop + g->win_length <= span_of(a));
    for (int channel = 0; channel < a->spectra.channels; channel++) {
        const float *spectrum = rp_spectra_channel(&a->spectra, channel);
        for (int i = 0; i < 2 * g->bins; i++)
            a->filtered[i] = (float)(a->gains[i / 2] * spectrum[i]);
        const float *samples = rp_invert_frame(a->spectra.transform, a->filtered);
        float *signal = signals + ((ptrdiff_t)channel * SPAN_HOPS + index) * g->hop;
        for (int n = 0; n < g->win_length; n++)
            signal[n] += g->synthesis_f[n] * samples[n];
    }
}

/* Sets `correction` and `waveform` for the attack that starts in `frame`. With s the staying share,
 * the input is to keep sqrt(s) of a bin, so the correction has sqrt(s) - 1 of it; and the waveform
 * gets sqrt(1 - s). The two parts meet again at unrelated phases, so it is their powers, not their
 * amplitudes, that must sum to the input's. */
static void separate(rp_attacks *a, const rp_track *input) {
    const int64_t first_after = a->frame + ATTACK_FRAMES;
    find_highest(a, first_after, first_after + AFTER_FRAMES - 1, a->after);
    const size_t size = sizeof(float) * span_of(a) * a->spectra.channels;
    memset(a->correction, 0, size);
    memset(a->waveform, 0, size);
    for (int index = 0; index < ATTACK_FRAMES; index++) {
        rp_spectra_analyze(&a->spectra, input, (a->frame + index) * hop_of(a));
        for (int n = 0; n < a->spectra.bins; n++)
            a->gains[n] = sqrt(staying_share(a, index, n)) - 1;
        add_filtered_frame(a, index, a->correction);
        for (int n = 0; n < a->spectra.bins; n++) {
            const double staying_gain = a->gains[n] + 1;
            a->gains[n] = sqrt(1 - staying_gain * staying_gain);
        }
        add_filtered_frame(a, index, a->waveform);
    }
}

/* ---- 3. Place ---- */

/* The waveform's energy in all channels, from its sample `first` to before `end`. */
static double energy_of(const rp_attacks *a, int first, int end) {
    double sum = 0;
    for (ptrdiff_t channel = 0; channel < a->spectra.channels; channel++) {
        const float *signal = a->waveform + channel * span_of(a);
        for (int n = first; n < end; n++)
            sum += (double)signal[n] * signal[n];
    }
    return sum;
}

/* The first sample of the waveform by which that much `energy` has passed, or else its last. */
static int sample_reaching(const rp_attacks *a, double energy) {
    int n = 0;
    double lacking = energy - energy_of(a, 0, 1);
    while (lacking > 0 && n + 1 < span_of(a)) {
        n++;
        lacking -= energy_of(a, n, n + 1);
    }
    return n;
}

/* The output sample at which the waveform has to start, for its onset to be on time. It starts at
 * `input_start` in the input, and has that `energy` in all. */
static int64_t find_output_start(const rp_attacks *a, const rp_time_map *map, int64_t input_start,
                                 double energy) {
    const int onset = sample_reaching(a, ONSET_SHARE * energy);
    return llround(rp_output_at(map, (double)(input_start + onset))) - onset;
}

/* ---- 4. Shorten ---- */

static void amplify(rp_attacks *a, double gain) {
    for (int i = 0; i < span_of(a) * a->spectra.channels; i++)
        a->waveform[i] *= (float)gain;
}

/* Tapers the waveform on both sides of its middle, and then raises it to its former `energy`. */
static void shorten(rp_attacks *a, double energy, double speed) {
    const int span = span_of(a);
    const int onset = sample_reaching(a, ONSET_SHARE * energy);
    const int middle = sample_reaching(a, MIDDLE_SHARE * energy);
    const int length = sample_reaching(a, END_SHARE * energy) - onset + 1;
    const double steepness =
        TAPER_PER_DOUBLING * fmin(log2(speed), MOST_DOUBLINGS) / length / length;
    for (int n = 0; n < span; n++) {
        const double distance = fmin(abs(n - middle), TAPER_REACH * length);
        const float taper = (float)exp(-steepness * pow(distance, 2));
        for (ptrdiff_t channel = 0; channel < a->spectra.channels; channel++)
            a->waveform[channel * span + n] *= taper;
    }
    amplify(a, sqrt(energy / fmax(energy_of(a, 0, span), LEAST_TAPERED_ENERGY * energy)));
}

/* ---- 5. Move ---- */

/* The gain that keeps an attack's level through a change of pitch. The resampler multiplies the
 * length of all sound, and so its energy, by 1 / pitch_ratio. The vocoders make up for that by
 * their `speed`, but an attack is not stretched, and would gain 3 dB for each octave down.
 *
 * Two energies are right for it. One is its own, as for any hit that is only moved: that takes a
 * power gain of pitch_ratio. The other is in proportion to the output's length, as for the sound
 * around it: that takes 1 / speed. This gives the gain between those two that is nearest to 1. For
 * a change of pitch alone they are equal. For a change of speed alone, and for one of both as on a
 * tape, one of them is 1. */
static double resampling_gain(double pitch_ratio, double speed) {
    const double least = fmin(pitch_ratio, 1 / speed);
    const double most = fmax(pitch_ratio, 1 / speed);
    return sqrt(RP_CLAMP(1.0, least, most));
}

/* Takes the attack in hand out of the input, and adds it to the output. */
static void move(const rp_attacks *a, rp_track *input, int64_t input_start, rp_track *output,
                 int64_t output_start) {
    const int span = span_of(a);
    for (int channel = 0; channel < a->spectra.channels; channel++) {
        const ptrdiff_t at = (ptrdiff_t)channel * span;
        rp_track_add(input, channel, input_start, span, a->correction + at, 0, input->written);
        rp_track_add(output, channel, output_start, span, a->waveform + at, output->written,
                     output->written + output->capacity);
    }
}

void rp_attacks_step(rp_attacks *a, rp_track *input, const rp_time_map *map, rp_track *output) {
    while (a->analyzed < a->frame + ATTACK_FRAMES + AFTER_FRAMES)
        analyze_next(a, input);
    if (!attack_starts(a)) {
        a->frame++;
        return;
    }
    const int64_t input_start = rp_attacks_done(a);
    const int64_t input_end = input_start + span_of(a);
    /* This speed decides only whether to move the attack, its taper and its gain; its place comes
     * from the map at the onset. It is read at the span's end, before `separate` has made the onset
     * known. It differs from the speed at the onset only near a change of speed. */
    const double speed = rp_speed_at(map, rp_output_at(map, (double)input_end));
    if (speed == 1) { /* the vocoders leave it as it is */
        a->frame++;
        return;
    }
    separate(a, input);
    const double energy = energy_of(a, 0, span_of(a));
    const int64_t output_start = find_output_start(a, map, input_start, energy);
    if (speed > 1 && energy > 0)
        shorten(a, energy, speed);
    amplify(a, resampling_gain(a->pitch_ratio, speed));
    move(a, input, input_start, output, output_start);
    a->frame += ATTACK_FRAMES;
}
