/* The gains are sqrt(sent / found). `sent` is taken after the gains, so that quotient is the loss
 * in the synthesis alone, and the correction does not feed back on itself. */
#include "width.h"

#include <assert.h>

enum {
    BAND_DIVISOR = 3,   /* a band is as wide as its first bin's number over this, */
    NARROWEST_BAND = 6, /* but has at least so many bins */
    MEMORY_WINDOWS = 8, /* lengths of the window in which the sums decay to about 1 / e */
};

#define MOST_GAIN 1.6

/* The frames in `pending`. A frame is measured about one window after its correction. */
static int pending_frames(const rp_width *w) {
    return w->spectra.transform->g.overlap + 2;
}

/* A frame's energies [bands]. */
static rp_mid_side *pending_of(const rp_width *w, int64_t frame) {
    return w->pending + frame % pending_frames(w) * w->bands;
}

rephase_status rp_width_create(const rephase_geometry *geometry, int channels, rp_width *w) {
    *w = (rp_width){0};
    RP_TRY(rp_spectra_create(geometry, channels, &w->spectra));
    const rp_geometry *g = &w->spectra.transform->g;
    int bin = 0;
    while (bin < g->bins) {
        assert(w->bands < RP_WIDTH_BANDS);
        bin = RP_MIN(bin + RP_MAX(NARROWEST_BAND, bin / BAND_DIVISOR), g->bins);
        w->bands++;
        w->edges[w->bands] = bin;
    }
    w->pending = rp_alloc(pending_frames(w), w->bands * sizeof *w->pending);
    if (!w->pending)
        return RP_NO_MEMORY();
    return rp_track_create(channels, g->win_length + 2 * g->hop, &w->output);
}

void rp_width_free(rp_width *w) {
    rp_track_free(&w->output);
    rp_spectra_free(&w->spectra);
    rp_free(w->pending);
}

void rp_width_reset(rp_width *w) {
    memset(w->sent, 0, sizeof w->sent);
    memset(w->found, 0, sizeof w->found);
    w->output.written = 0;
    w->corrected = 0;
    /* The first frames are not measured: the output's start cuts off a part of them. */
    w->measured = w->spectra.transform->g.overlap;
}

/* Applies the gains to one band of spectra, complex [channels][bins], and returns its energies
 * after them. Real and imaginary parts are treated alike, one float at a time. */
static rp_mid_side scale_band(const rp_width *w, int band, rp_mid_side gain, float *spectra) {
    const ptrdiff_t channel_floats = 2 * (ptrdiff_t)w->spectra.bins;
    const ptrdiff_t all_floats = channel_floats * w->spectra.channels;
    const double share = 1.0 / w->spectra.channels;
    rp_mid_side energy = {0};
    for (ptrdiff_t first = 2 * w->edges[band]; first < 2 * w->edges[band + 1]; first++) {
        double mean = 0;
        for (ptrdiff_t i = first; i < all_floats; i += channel_floats)
            mean += share * spectra[i];
        const double mid = gain.mid * mean;
        energy.mid += mid * mid;
        for (ptrdiff_t i = first; i < all_floats; i += channel_floats) {
            const double side = gain.side * (spectra[i] - mean);
            energy.side += side * side;
            spectra[i] = (float)(mid + side);
        }
    }
    return energy;
}

/* The gain that makes up for a loss of energy. It is never below 1. */
static double gain_for(double sent, double found) {
    return sent > found ? fmin(sqrt(sent / found), MOST_GAIN) : 1;
}

void rp_width_correct(rp_width *w, float *spectra) {
    rp_mid_side *energies = pending_of(w, w->corrected);
    for (int band = 0; band < w->bands; band++) {
        const rp_mid_side gain = {.mid = gain_for(w->sent[band].mid, w->found[band].mid),
                                  .side = gain_for(w->sent[band].side, w->found[band].side)};
        energies[band] = scale_band(w, band, gain, spectra);
    }
    w->corrected++;
}

static void add_decaying(rp_mid_side *sum, double decay, rp_mid_side energy) {
    sum->mid = decay * sum->mid + energy.mid;
    sum->side = decay * sum->side + energy.side;
}

void rp_width_measure(rp_width *w, const float *audio, int64_t count) {
    const rp_geometry *g = &w->spectra.transform->g;
    const int64_t center = w->measured * g->hop;
    rp_track_append(&w->output, audio, count);
    if (rp_spectra_end(&w->spectra, center) > w->output.written)
        return;
    assert(w->measured < w->corrected && w->corrected - w->measured <= pending_frames(w));
    rp_spectra_analyze(&w->spectra, &w->output, center);
    const rp_mid_side *sent = pending_of(w, w->measured);
    const rp_mid_side unchanged = {.mid = 1, .side = 1};
    const double decay = 1 - 1.0 / (MEMORY_WINDOWS * g->overlap);
    for (int band = 0; band < w->bands; band++) {
        add_decaying(&w->sent[band], decay, sent[band]);
        add_decaying(&w->found[band], decay, scale_band(w, band, unchanged, w->spectra.values));
    }
    w->measured++;
}
