/* Each channel's window of samples is copied out of the ring, and transformed by itself. */
#include "spectra.h"

rephase_status rp_spectra_create(const rephase_geometry *geometry, int channels, rp_spectra *s) {
    *s = (rp_spectra){.channels = channels};
    RP_TRY(rephase_transform_create(geometry, &s->transform));
    s->bins = s->transform->g.bins;
    s->samples = rp_alloc(s->transform->g.win_length, sizeof(float));
    s->values = rp_alloc(s->bins, 2 * sizeof(float) * channels);
    s->power = rp_alloc(s->bins, sizeof(double));
    return s->samples && s->values && s->power ? REPHASE_OK : RP_NO_MEMORY();
}

void rp_spectra_free(rp_spectra *s) {
    rephase_transform_destroy(s->transform);
    rp_free(s->samples);
    rp_free(s->values);
    rp_free(s->power);
}

void rp_spectra_analyze(rp_spectra *s, const rp_track *track, int64_t center) {
    const rp_geometry *g = &s->transform->g;
    for (int channel = 0; channel < s->channels; channel++) {
        rp_track_read(track, channel, center - g->front_pad, g->win_length, s->samples);
        memcpy(rp_spectra_channel(s, channel),
               rp_analyze_at(s->transform, s->samples, g->win_length, 0),
               2 * sizeof(float) * s->bins);
    }
}

void rp_spectra_find_power(rp_spectra *s) {
    memset(s->power, 0, s->bins * sizeof(double));
    for (int channel = 0; channel < s->channels; channel++) {
        const float *bins = rp_spectra_channel(s, channel);
        for (ptrdiff_t n = 0; n < s->bins; n++)
            s->power[n] +=
                (double)bins[2 * n] * bins[2 * n] + (double)bins[2 * n + 1] * bins[2 * n + 1];
    }
}
