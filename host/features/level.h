/* The level that is assumed for decibels that were scaled to their own peak, and so have none:
 * those of a picture, or of an array that identify looks at.
 *
 * tools/io includes this header too, so it uses nothing of the library but its public structs. */
#ifndef RP_LEVEL_H
#define RP_LEVEL_H

#include <rephase/settings.h>

#include <math.h>

/* The `ref_db` at which 0 dB stands for a sine at -26 dB of full scale. `row_gain` is a row's value
 * for a magnitude of 1 in its bins: 1 for linear bins. */
static inline double rp_moderate_ref_db(double win_length, double row_gain) {
    /* Under a Hann window of N samples, a sine of amplitude 1/20 peaks at a magnitude of N / 80. */
    return 20 * log10(win_length / 80.0 * row_gain);
}

/* About what the weights of one mel band sum to. */
static inline double rp_band_weight(const rephase_geometry *g, const rephase_encoding *e) {
    /* Slaney's filters have an area of 1, over bins that are rate / n_fft apart. */
    if (e->mel_norm == REPHASE_NORM_SLANEY)
        return (double)g->n_fft / e->sample_rate;
    return 3; /* with a peak of 1 it depends on the band's width, so this is only a rough figure */
}

/* rp_moderate_ref_db for resolved settings, whose window and mel bank count. */
static inline double rp_moderate_ref_db_of(const rephase_settings *resolved) {
    const rephase_geometry *g = resolved->geometry;
    const rephase_encoding *e = resolved->encoding;
    const double weight = e->n_mels ? rp_band_weight(g, e) : 1;
    return rp_moderate_ref_db(g->win_length, pow(weight, e->mel_power == 2 ? 0.5 : 1));
}

#endif
