/* The four calls that vocoder.h lists, in that order. Phases are never taken as angles: a rotation
 * is a complex number of magnitude 1. Indices named `i` count floats, two for each bin. */
#include "vocoder.h"

#include <assert.h>

/* Offline, a chunk holds about CHUNK_CELLS bins in all: those of each channel, and those of the
 * SOLVER_ARRAYS that refining it takes. */
enum { CHUNK_CELLS = 5 << 19, SOLVER_ARRAYS = 4, MOST_CHUNK_FRAMES = 4096 };

/* The most that a blended bin is raised by, where its two versions partly cancel. */
#define MOST_BLEND_GAIN 2.0
/* Where the guide has less than this share of the channels' power, they have cancelled in it, and
 * its refined phase counts for less in proportion. */
#define CANCELLED_SHARE 0.1

/* A frame in the ring `held`. */
typedef struct held_frame {
    float *spectra; /* complex [channels][bins] */
    float *guide;   /* complex [bins], as it went into the refiner */
    float *trust;   /* [bins], 0 to 1: how much of the refiner's rotation to apply */
} held_frame;

static size_t held_floats(const rp_vocoder *v) {
    return (2 * (size_t)v->frame.channels + 2 + 1) * v->frame.bins;
}

static held_frame held_frame_at(const rp_vocoder *v, int64_t frame) {
    const ptrdiff_t channel_floats = 2 * (ptrdiff_t)v->frame.bins;
    float *spectra = v->held + frame % v->refiner.delay * held_floats(v);
    float *guide = spectra + channel_floats * v->frame.channels;
    return (held_frame){.spectra = spectra, .guide = guide, .trust = guide + channel_floats};
}

rephase_status rp_vocoder_create(const rephase_geometry *geometry, int channels,
                                 const rephase_options *offline,
                                 const rephase_stream_options *stream, rp_vocoder *v) {
    *v = (rp_vocoder){0};
    RP_TRY(rp_synthesis_create(geometry, channels, &v->synthesis));
    RP_TRY(rp_spectra_create(geometry, channels, &v->frame));
    RP_TRY(rp_spectra_create(geometry, channels, &v->other));
    if (channels > 1)
        RP_TRY(rp_width_create(geometry, channels, &v->width));
    const rp_geometry *g = rp_vocoder_geometry(v);
    if (offline) {
        const int frames = CHUNK_CELLS / g->bins / (channels + SOLVER_ARRAYS);
        RP_TRY(
            rp_refiner_create_chunked(g, offline, RP_MIN(frames, MOST_CHUNK_FRAMES), &v->refiner));
    } else {
        RP_TRY(rp_refiner_create_sliding(g, stream, &v->refiner));
    }
    v->previous = rp_alloc(g->bins, 2 * sizeof(float) * channels);
    v->summed = rp_alloc(g->bins, 2 * sizeof(float) * channels);
    v->summed_power = rp_alloc(g->bins, sizeof(double));
    v->magnitudes = rp_alloc(g->bins, sizeof(float));
    v->held = rp_alloc(v->refiner.delay, held_floats(v) * sizeof(float));
    if (!v->previous || !v->summed || !v->summed_power || !v->magnitudes || !v->held)
        return RP_NO_MEMORY();
    return REPHASE_OK;
}

void rp_vocoder_free(rp_vocoder *v) {
    rp_refiner_free(&v->refiner);
    rp_spectra_free(&v->frame);
    rp_spectra_free(&v->other);
    rp_synthesis_free(&v->synthesis);
    rp_width_free(&v->width);
    rp_free(v->previous);
    rp_free(v->summed);
    rp_free(v->summed_power);
    rp_free(v->magnitudes);
    rp_free(v->held);
}

void rp_vocoder_reset(rp_vocoder *v) {
    rp_refiner_reset(&v->refiner);
    rp_synthesis_reset(&v->synthesis);
    if (v->frame.channels > 1)
        rp_width_reset(&v->width);
    v->pushed = 0;
    v->popped = 0;
    v->ended = false;
}

/* A complex number. C's own type would multiply through a slow call that looks for NaNs. */
typedef struct phasor {
    double real, imaginary;
} phasor;

/* sum + to * conj(from), for two complex bins. The product's angle leads from the phase of one to
 * that of the other, and in a sum the louder pairs count for more. */
static phasor add_rotation(phasor sum, const float *from, const float *to) {
    return (phasor){
        .real = sum.real + ((double)to[0] * from[0] + (double)to[1] * from[1]),
        .imaginary = sum.imaginary + ((double)to[1] * from[0] - (double)to[0] * from[1]),
    };
}

/* z / |z|, or 1 for 0. */
static phasor unit(phasor z) {
    const double size = sqrt(z.real * z.real + z.imaginary * z.imaginary);
    if (size > 0)
        return (phasor){.real = z.real / size, .imaginary = z.imaginary / size};
    return (phasor){.real = 1};
}

static void multiply_bin(float *bin, phasor z) {
    const double real = bin[0] * z.real - bin[1] * z.imaginary;
    bin[1] = (float)(bin[0] * z.imaginary + bin[1] * z.real);
    bin[0] = (float)real;
}

/* Rotates the bins from `first` to before `end`, in all channels, to continue the previous output
 * frame. `other` holds the input one hop before `frame`, which `frame` continues by nature. So the
 * rotation that best takes `other` to `previous` is the one that `frame` needs, and no frequency
 * has to be estimated. */
static void continue_peak(rp_vocoder *v, ptrdiff_t first, ptrdiff_t end) {
    const ptrdiff_t channel_floats = 2 * (ptrdiff_t)v->frame.bins;
    const ptrdiff_t all_floats = channel_floats * v->frame.channels;
    phasor sum = {0};
    for (ptrdiff_t at = 0; at < all_floats; at += channel_floats)
        for (ptrdiff_t i = at + 2 * first; i < at + 2 * end; i += 2)
            sum = add_rotation(sum, v->other.values + i, v->previous + i);
    const phasor rotation = unit(sum);
    for (ptrdiff_t at = 0; at < all_floats; at += channel_floats)
        for (ptrdiff_t i = at + 2 * first; i < at + 2 * end; i += 2)
            multiply_bin(v->frame.values + i, rotation);
}

/* The bin after the spectral peak that starts at `first`: up its one side, and down the other. */
static int end_of_peak(const double *power, int bins, int first) {
    int end = first + 1;
    while (end < bins && power[end] >= power[end - 1])
        end++;
    while (end < bins && power[end] < power[end - 1])
        end++;
    return end;
}

void rp_vocoder_analyze(rp_vocoder *v, const rp_track *input, int64_t center) {
    rp_spectra_analyze(&v->frame, input, center);
    rp_spectra_find_power(&v->frame);
    if (v->pushed == 0) /* there is nothing to continue */
        return;
    rp_spectra_analyze(&v->other, input, center - rp_vocoder_geometry(v)->hop);
    int first = 0;
    while (first < v->frame.bins) {
        const int end = end_of_peak(v->frame.power, v->frame.bins, first);
        continue_peak(v, first, end);
        first = end;
    }
}

/* Sets `frame` to the sum of that many parts, at their mean power. */
static void take_mean_of_parts(rp_vocoder *v, int parts) {
    const ptrdiff_t channel_floats = 2 * (ptrdiff_t)v->frame.bins;
    const ptrdiff_t all_floats = channel_floats * v->frame.channels;
    memcpy(v->frame.values, v->summed, all_floats * sizeof(float));
    rp_spectra_find_power(&v->frame);
    for (ptrdiff_t n = 0; n < v->frame.bins; n++) {
        if (v->frame.power[n] == 0)
            continue;
        const double mean = v->summed_power[n] / parts;
        const phasor gain = {.real = sqrt(mean / v->frame.power[n])};
        for (ptrdiff_t i = 2 * n; i < all_floats; i += channel_floats)
            multiply_bin(v->frame.values + i, gain);
        v->frame.power[n] = mean;
    }
}

void rp_vocoder_gather(rp_vocoder *v, const rp_track *input, int64_t center, int part, int parts) {
    const ptrdiff_t all_floats = 2 * (ptrdiff_t)v->frame.bins * v->frame.channels;
    if (part == 0) {
        memset(v->summed, 0, all_floats * sizeof(float));
        memset(v->summed_power, 0, v->frame.bins * sizeof(double));
    }
    rp_vocoder_analyze(v, input, center);
    for (ptrdiff_t i = 0; i < all_floats; i++)
        v->summed[i] += v->frame.values[i];
    for (int n = 0; n < v->frame.bins; n++)
        v->summed_power[n] += v->frame.power[n];
    if (part == parts - 1)
        take_mean_of_parts(v, parts);
}

void rp_vocoder_blend(rp_vocoder *v, const rp_track *output, const float *shares) {
    const ptrdiff_t channel_floats = 2 * (ptrdiff_t)v->frame.bins;
    const ptrdiff_t all_floats = channel_floats * v->frame.channels;
    float *own = v->frame.values;
    const float *other = v->other.values;
    rp_spectra_analyze(&v->other, output, rp_vocoder_time(v));
    rp_spectra_find_power(&v->other);
    for (ptrdiff_t n = 0; n < v->frame.bins; n++) {
        const float share = shares[n];
        if (share <= 0)
            continue;
        double power = 0;
        for (ptrdiff_t i = 2 * n; i < all_floats; i += channel_floats) {
            own[i] = (1 - share) * own[i] + share * other[i];
            own[i + 1] = (1 - share) * own[i + 1] + share * other[i + 1];
            power += (double)own[i] * own[i] + (double)own[i + 1] * own[i + 1];
        }
        if (share == 1 || power == 0)
            continue;
        /* The two versions differ in phase, so their mix is too weak. Raise it to the mix of their
         * magnitudes. */
        const double wanted =
            (1 - share) * sqrt(v->frame.power[n]) + share * sqrt(v->other.power[n]);
        const phasor gain = {.real = fmin(wanted / sqrt(power), MOST_BLEND_GAIN)};
        for (ptrdiff_t i = 2 * n; i < all_floats; i += channel_floats)
            multiply_bin(own + i, gain);
    }
}

/* guide, complex [bins] = the sum of the channels, with channel c rotated by pi c / channels. */
static void sum_guide(const rp_spectra *frame, float *restrict guide) {
    const ptrdiff_t channel_floats = 2 * (ptrdiff_t)frame->bins;
    memset(guide, 0, channel_floats * sizeof(float));
    for (int channel = 0; channel < frame->channels; channel++) {
        const float *spectrum = rp_spectra_channel(frame, channel);
        const float real = (float)cos(RP_PI * channel / frame->channels);
        const float imaginary = (float)sin(RP_PI * channel / frame->channels);
        for (ptrdiff_t i = 0; i < channel_floats; i += 2) {
            guide[i] += real * spectrum[i] - imaginary * spectrum[i + 1];
            guide[i + 1] += real * spectrum[i + 1] + imaginary * spectrum[i];
        }
    }
}

/* Sets a held frame's trust [bins], from the guide's `magnitudes` and the power of `frame`. */
static void find_trust(const rp_vocoder *v, const float *fixed, float *trust) {
    for (ptrdiff_t n = 0; n < v->frame.bins; n++) {
        const double guide_power = (double)v->magnitudes[n] * v->magnitudes[n];
        const double enough = CANCELLED_SHARE * v->frame.power[n];
        const float uncancelled = guide_power < enough ? (float)(guide_power / enough) : 1;
        trust[n] = (1 - fixed[n]) * uncancelled;
    }
}

rephase_status rp_vocoder_push(rp_vocoder *v, const float *fixed, const float *gains,
                               bool is_last) {
    assert(!v->ended && v->pushed - v->popped < v->refiner.delay);
    const ptrdiff_t bins = v->frame.bins;
    const ptrdiff_t all_floats = 2 * bins * v->frame.channels;
    const held_frame held = held_frame_at(v, v->pushed);
    memcpy(v->previous, v->frame.values, all_floats * sizeof(float));
    if (gains)
        for (ptrdiff_t i = 0; i < all_floats; i++)
            v->frame.values[i] *= gains[i / 2 % bins];
    memcpy(held.spectra, v->frame.values, all_floats * sizeof(float));
    sum_guide(&v->frame, held.guide);
    rp_magnitudes(held.guide, bins, v->magnitudes);
    rp_spectra_find_power(&v->frame);
    find_trust(v, fixed, held.trust);
    v->pushed++;
    v->ended = is_last;
    return rp_refiner_push(&v->refiner, v->magnitudes, held.guide, is_last);
}

/* Rotates the held frame's channels as its guide was rotated into `refined`, complex [bins]. */
static void follow_guide(const rp_vocoder *v, held_frame held, const float *refined) {
    const ptrdiff_t channel_floats = 2 * (ptrdiff_t)v->frame.bins;
    const ptrdiff_t all_floats = channel_floats * v->frame.channels;
    for (ptrdiff_t n = 0; n < v->frame.bins; n++) {
        const double trust = held.trust[n];
        if (trust == 0)
            continue;
        phasor rotation = unit(add_rotation((phasor){0}, held.guide + 2 * n, refined + 2 * n));
        if (trust < 1) /* part of the way from 1, which is no rotation */
            rotation = unit((phasor){.real = trust * rotation.real + 1 - trust,
                                     .imaginary = trust * rotation.imaginary});
        for (ptrdiff_t i = 2 * n; i < all_floats; i += channel_floats)
            multiply_bin(held.spectra + i, rotation);
    }
}

/* Overlap-adds a finished frame, complex [channels][bins], whose width it corrects in place. */
static void synthesize(rp_vocoder *v, float *spectra, int64_t length) {
    rp_synthesis *s = &v->synthesis;
    const int64_t queued_before = s->queued;
    if (s->channels > 1)
        rp_width_correct(&v->width, spectra);
    for (int channel = 0; channel < s->channels; channel++)
        rp_synthesis_add(s, channel, spectra + 2 * (ptrdiff_t)channel * v->frame.bins);
    rp_synthesis_end_frame(s, length);
    if (s->channels > 1)
        rp_width_measure(&v->width, s->queue + queued_before * s->channels,
                         s->queued - queued_before);
}

bool rp_vocoder_pop(rp_vocoder *v, int64_t length) {
    const float *refined = rp_refiner_pop(&v->refiner, v->ended);
    if (!refined)
        return false;
    assert(v->popped < v->pushed);
    const held_frame held = held_frame_at(v, v->popped);
    v->popped++;
    follow_guide(v, held, refined);
    synthesize(v, held.spectra, length);
    return true;
}
