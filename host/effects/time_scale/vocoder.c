#include "vocoder.h"

/* A chunk holds about this many bins, counted over the channels and the solver's own arrays. */
enum { CHUNK_CELLS = 5 << 19, MOST_CHUNK_FRAMES = 4096, SOLVER_PLANES = 4 };

#define MOST_GAIN 2.0       /* to make up for blended phases that cancel */
#define CANCELLED_SHARE 0.1 /* of the channels' power, under which the guide is trusted less */

/* A held frame: the channels' spectra, the guide's, and how much of the refiner's turn to take. */
static size_t held_size(const rp_vocoder *v) {
    return (2 * (size_t)v->frame.channels + 3) * v->frame.bins;
}

static float *held_frame(const rp_vocoder *v, int64_t frame) {
    return v->held + frame % v->refiner.delay * held_size(v);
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
    const int chunk = RP_MIN(CHUNK_CELLS / g->bins / (channels + SOLVER_PLANES), MOST_CHUNK_FRAMES);
    RP_TRY(offline ? rp_refiner_create_chunked(g, offline, chunk, &v->refiner)
                   : rp_refiner_create_sliding(g, stream, &v->refiner));
    v->previous = rp_alloc(g->bins, 2 * sizeof(float) * channels);
    v->magnitudes = rp_alloc(g->bins, sizeof(float));
    v->held = rp_alloc(v->refiner.delay, held_size(v) * sizeof(float));
    return v->previous && v->magnitudes && v->held ? REPHASE_OK : RP_NO_MEMORY();
}

void rp_vocoder_free(rp_vocoder *v) {
    rp_refiner_free(&v->refiner);
    rp_spectra_free(&v->frame);
    rp_spectra_free(&v->other);
    rp_synthesis_free(&v->synthesis);
    rp_width_free(&v->width);
    rp_free(v->previous);
    rp_free(v->magnitudes);
    rp_free(v->held);
}

void rp_vocoder_reset(rp_vocoder *v) {
    rp_refiner_reset(&v->refiner);
    rp_synthesis_reset(&v->synthesis);
    if (v->frame.channels > 1)
        rp_width_reset(&v->width);
    v->pushed = v->popped = 0;
    v->ended = false;
}

typedef struct turn {
    double real, imaginary;
} turn;

/* Adds to it the turn from the angle of one bin to that of another, weighted by their sizes. */
static turn add_turn(turn sum, const float *from, const float *to) {
    return (turn){sum.real + ((double)to[0] * from[0] + (double)to[1] * from[1]),
                  sum.imaginary + ((double)to[1] * from[0] - (double)to[0] * from[1])};
}

static turn unit(turn t) {
    const double size = sqrt(t.real * t.real + t.imaginary * t.imaginary);
    return size > 0 ? (turn){t.real / size, t.imaginary / size} : (turn){1, 0};
}

static void turn_bin(float *bin, turn t) {
    const double real = bin[0] * t.real - bin[1] * t.imaginary;
    bin[1] = (float)(bin[0] * t.imaginary + bin[1] * t.real);
    bin[0] = (float)real;
}

static void carry_on(rp_vocoder *v, ptrdiff_t first, ptrdiff_t end) {
    const ptrdiff_t floats = 2 * (ptrdiff_t)v->frame.bins;
    const ptrdiff_t total = floats * v->frame.channels;
    turn t = {0};
    for (ptrdiff_t at = 0; at < total; at += floats)
        for (ptrdiff_t i = at + 2 * first; i < at + 2 * end; i += 2)
            t = add_turn(t, v->other.values + i, v->previous + i);
    t = unit(t);
    for (ptrdiff_t at = 0; at < total; at += floats)
        for (ptrdiff_t i = at + 2 * first; i < at + 2 * end; i += 2)
            turn_bin(v->frame.values + i, t);
}

void rp_vocoder_analyze(rp_vocoder *v, const rp_track *input, int64_t center) {
    const double *power = v->frame.power;
    const int bins = v->frame.bins;
    rp_spectra_analyze(&v->frame, input, center);
    rp_spectra_sum(&v->frame);
    if (!v->pushed)
        return;
    rp_spectra_analyze(&v->other, input, center - rp_vocoder_geometry(v)->hop);
    for (int first = 0, end = 1; first < bins; first = end++) { /* from valley to valley */
        while (end < bins && power[end] >= power[end - 1])
            end++;
        while (end < bins && power[end] < power[end - 1])
            end++;
        carry_on(v, first, end);
    }
}

void rp_vocoder_blend(rp_vocoder *v, const rp_track *output, const float *shares) {
    const ptrdiff_t floats = 2 * (ptrdiff_t)v->frame.bins;
    const ptrdiff_t total = floats * v->frame.channels;
    float *x = v->frame.values;
    const float *other = v->other.values;
    rp_spectra_analyze(&v->other, output, rp_vocoder_time(v));
    rp_spectra_sum(&v->other);
    for (ptrdiff_t n = 0; n < v->frame.bins; n++) {
        const float share = shares[n];
        double power = 0;
        for (ptrdiff_t i = 2 * n; share > 0 && i < total; i += floats) {
            x[i] = (1 - share) * x[i] + share * other[i];
            x[i + 1] = (1 - share) * x[i + 1] + share * other[i + 1];
            power += (double)x[i] * x[i] + (double)x[i + 1] * x[i + 1];
        }
        if (share == 1 || power == 0)
            continue;
        const double wanted =
            (1 - share) * sqrt(v->frame.power[n]) + share * sqrt(v->other.power[n]);
        const turn gain = {fmin(wanted / sqrt(power), MOST_GAIN), 0};
        for (ptrdiff_t i = 2 * n; i < total; i += floats)
            turn_bin(x + i, gain);
    }
}

static void sum_guide(const rp_spectra *frame, const float *spectra, float *restrict guide) {
    const ptrdiff_t floats = 2 * (ptrdiff_t)frame->bins;
    memset(guide, 0, floats * sizeof(float));
    for (int channel = 0; channel < frame->channels; channel++, spectra += floats) {
        const float real = (float)cos(RP_PI * channel / frame->channels);
        const float imaginary = (float)sin(RP_PI * channel / frame->channels);
        for (ptrdiff_t i = 0; i < floats; i += 2) {
            guide[i] += real * spectra[i] - imaginary * spectra[i + 1];
            guide[i + 1] += real * spectra[i + 1] + imaginary * spectra[i];
        }
    }
}

rephase_status rp_vocoder_push(rp_vocoder *v, const float *fixed, const float *gains,
                               bool is_last) {
    const ptrdiff_t bins = v->frame.bins;
    const ptrdiff_t total = 2 * bins * v->frame.channels;
    float *spectra = held_frame(v, v->pushed++);
    float *guide = spectra + total;
    float *trust = guide + 2 * bins;
    memcpy(v->previous, v->frame.values, total * sizeof(float));
    for (ptrdiff_t i = 0; gains && i < total; i++)
        v->frame.values[i] *= gains[i / 2 % bins];
    memcpy(spectra, v->frame.values, total * sizeof(float));
    sum_guide(&v->frame, spectra, guide);
    rp_magnitudes(guide, bins, v->magnitudes);
    rp_spectra_sum(&v->frame);
    for (ptrdiff_t n = 0; n < bins; n++) {
        const double size = v->magnitudes[n];
        const double least = CANCELLED_SHARE * v->frame.power[n];
        trust[n] = (1 - fixed[n]) * (size * size < least ? (float)(size * size / least) : 1);
    }
    v->ended = is_last;
    return rp_refiner_push(&v->refiner, v->magnitudes, guide, is_last);
}

static void synthesize(rp_vocoder *v, float *spectra, int64_t length) {
    rp_synthesis *s = &v->synthesis;
    const int64_t queued = s->queued;
    if (s->channels > 1)
        rp_width_correct(&v->width, spectra);
    for (int channel = 0; channel < s->channels; channel++)
        rp_synthesis_add(s, channel, spectra + 2 * (ptrdiff_t)channel * v->frame.bins);
    rp_synthesis_step(s, false, length);
    if (s->channels > 1)
        rp_width_measure(&v->width, s->queue + queued * s->channels, s->queued - queued);
}

bool rp_vocoder_pop(rp_vocoder *v, int64_t length) {
    const float *solved = rp_refiner_pop(&v->refiner, v->ended);
    if (!solved)
        return false;
    const ptrdiff_t floats = 2 * (ptrdiff_t)v->frame.bins;
    float *spectra = held_frame(v, v->popped++);
    const float *guide = spectra + floats * v->frame.channels;
    const float *trust = guide + floats;
    for (ptrdiff_t i = 0; i < floats; i += 2) {
        const double share = trust[i / 2];
        if (share == 0)
            continue;
        turn t = unit(add_turn((turn){0}, guide + i, solved + i));
        if (share < 1)
            t = unit((turn){share * t.real + 1 - share, share * t.imaginary});
        for (float *bin = spectra + i; bin < guide; bin += floats)
            turn_bin(bin, t);
    }
    synthesize(v, spectra, length);
    return true;
}
