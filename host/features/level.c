/* Under a Hann window of N samples, a sine of amplitude a peaks at a magnitude of a N / 4. */
#include "level.h"

double rp_moderate_ref_db(double win_length, double row_gain) {
    return 20 * log10(win_length / 80.0 * row_gain); /* a = 1/20, which is -26 dB */
}

/* About what the weights of one mel band sum to. */
static double band_weight(const rephase_geometry *g, const rephase_encoding *e) {
    if (e->mel_norm ==
        REPHASE_NORM_SLANEY) /* an area of 1, over bins that are rate / n_fft apart */
        return (double)g->n_fft / e->sample_rate;
    return 3; /* with a peak of 1 it depends on the band's width, so this is only a rough figure */
}

double rephase_moderate_ref_db(const rephase_settings *resolved) {
    const rephase_geometry *g = resolved->geometry;
    const rephase_encoding *e = resolved->encoding;
    const double weight = e->n_mels ? band_weight(g, e) : 1;
    return rp_moderate_ref_db(g->win_length, pow(weight, e->mel_power == 2 ? 0.5 : 1));
}
