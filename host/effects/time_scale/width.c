#include "width.h"

enum { NARROWEST = 6 };      /* bins */
enum { MEMORY_WINDOWS = 8 }; /* over which the sums decay */

#define MOST_GAIN 1.6

/* Those between a frame's correction and its measurement. */
static int held_frames(const rp_width *w) {
    return w->again.transform->g.overlap + 2;
}

rephase_status rp_width_create(const rephase_geometry *geometry, int channels, rp_width *w) {
    *w = (rp_width){0};
    RP_TRY(rp_spectra_create(geometry, channels, &w->again));
    const rp_geometry *g = &w->again.transform->g;
    for (int bin = 0; bin < g->bins; w->edges[++w->bands] = bin)
        bin = RP_MIN(bin + RP_MAX(NARROWEST, bin / 3), g->bins);
    w->given = rp_alloc(held_frames(w), w->bands * sizeof *w->given);
    return w->given ? rp_track_create(channels, g->win_length + 2 * g->hop, &w->output)
                    : RP_NO_MEMORY();
}

void rp_width_free(rp_width *w) {
    rp_track_free(&w->output);
    rp_spectra_free(&w->again);
    rp_free(w->given);
}

void rp_width_reset(rp_width *w) {
    memset(w->sent, 0, sizeof w->sent);
    memset(w->kept, 0, sizeof w->kept);
    w->output.written = w->frames = 0;
    w->measured = w->again.transform->g.overlap; /* the output lacks a part of those before */
}

/* Applies the gains to a band, and gives its energies after them. */
static rp_mid_side scale_band(const rp_width *w, int band, rp_mid_side gain, float *spectra) {
    const ptrdiff_t floats = 2 * (ptrdiff_t)w->again.bins;
    const ptrdiff_t total = floats * w->again.channels;
    const double share = 1.0 / w->again.channels;
    rp_mid_side energy = {0};
    for (ptrdiff_t first = 2 * w->edges[band]; first < 2 * w->edges[band + 1]; first++) {
        double mean = 0;
        for (ptrdiff_t i = first; i < total; i += floats)
            mean += share * spectra[i];
        const double mid = gain.mid * mean;
        energy.mid += mid * mid;
        for (ptrdiff_t i = first; i < total; i += floats) {
            const double side = gain.side * (spectra[i] - mean);
            energy.side += side * side;
            spectra[i] = (float)(mid + side);
        }
    }
    return energy;
}

static double gain_for(double sent, double kept) {
    return sent > kept ? fmin(sqrt(sent / kept), MOST_GAIN) : 1;
}

void rp_width_correct(rp_width *w, float *spectra) {
    rp_mid_side *given = w->given + w->frames++ % held_frames(w) * w->bands;
    for (int band = 0; band < w->bands; band++) {
        const rp_mid_side gain = {gain_for(w->sent[band].mid, w->kept[band].mid),
                                  gain_for(w->sent[band].side, w->kept[band].side)};
        given[band] = scale_band(w, band, gain, spectra);
    }
}

static void add_decaying(rp_mid_side *sum, double decay, rp_mid_side energy) {
    *sum = (rp_mid_side){decay * sum->mid + energy.mid, decay * sum->side + energy.side};
}

void rp_width_measure(rp_width *w, const float *audio, int64_t count) {
    const rp_geometry *g = &w->again.transform->g;
    const double decay = 1 - 1.0 / (MEMORY_WINDOWS * g->overlap);
    rp_track_append(&w->output, audio, count);
    if (rp_spectra_end(&w->again, w->measured * g->hop) > w->output.written)
        return;
    rp_spectra_analyze(&w->again, &w->output, w->measured * g->hop);
    const rp_mid_side *given = w->given + w->measured++ % held_frames(w) * w->bands;
    for (int band = 0; band < w->bands; band++) {
        add_decaying(&w->sent[band], decay, given[band]);
        add_decaying(&w->kept[band], decay,
                     scale_band(w, band, (rp_mid_side){1, 1}, w->again.values));
    }
}
