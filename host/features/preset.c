/* The feature conventions of well-known vocoders. */
#include "base/base.h"

static const struct preset {
    const char *name;
    int sample_rate, n_fft, hop, win_length;
    rephase_pad pad;
    int n_mels;
    rephase_mel_scale mel_scale;
    rephase_mel_norm mel_norm;
    rephase_scale scale;
    double fmin, fmax, floor;
} presets[] = {
    {"tacotron2", 22050, 1024, 256, 1024, REPHASE_PAD_REFLECT, 80, REPHASE_MEL_SLANEY,
     REPHASE_NORM_SLANEY, REPHASE_SCALE_LN, 0, 8000, 1e-5},
    {"hifigan", 22050, 1024, 256, 1024, REPHASE_PAD_SAME_REFLECT, 80, REPHASE_MEL_SLANEY,
     REPHASE_NORM_SLANEY, REPHASE_SCALE_LN, 0, 8000, 1e-5},
    {"bigvgan", 24000, 1024, 256, 1024, REPHASE_PAD_SAME_REFLECT, 100, REPHASE_MEL_SLANEY,
     REPHASE_NORM_SLANEY, REPHASE_SCALE_LN, 0, 0, 1e-5},
    {"vocos", 24000, 1024, 256, 1024, REPHASE_PAD_REFLECT, 100, REPHASE_MEL_HTK, REPHASE_NORM_NONE,
     REPHASE_SCALE_LN, 0, 0, 1e-7},
    {"parallel-wavegan", 24000, 2048, 300, 1200, REPHASE_PAD_REFLECT, 80, REPHASE_MEL_SLANEY,
     REPHASE_NORM_SLANEY, REPHASE_SCALE_LOG10, 80, 7600, 1e-10},
};

rephase_status rephase_preset(const char *name, rephase_geometry *geometry,
                              rephase_encoding *encoding) {
    rephase_geometry g;
    rephase_encoding e;
    RP_REQUIRE(name, "the `preset` is NULL");
    RP_TRY(rp_struct_read(&g, sizeof g, geometry, "rephase_geometry"));
    RP_TRY(rp_struct_read(&e, sizeof e, encoding, "rephase_encoding"));
    for (const struct preset *p = presets; p < presets + sizeof presets / sizeof *presets; p++) {
        if (strcmp(name, p->name) != 0)
            continue;
        rephase_geometry_init(&g, sizeof g);
        g.n_fft = p->n_fft;
        g.hop = p->hop;
        g.win_length = p->win_length == p->n_fft ? 0 : p->win_length;
        g.pad = p->pad;
        rephase_encoding_init(&e, sizeof e);
        e.sample_rate = p->sample_rate;
        e.n_mels = p->n_mels;
        e.mel_scale = p->mel_scale;
        e.mel_norm = p->mel_norm;
        e.scale = p->scale;
        e.fmin = p->fmin;
        e.fmax = p->fmax;
        e.floor = p->floor;
        rp_struct_write(geometry, geometry->size, &g, sizeof g);
        rp_struct_write(encoding, encoding->size, &e, sizeof e);
        return REPHASE_OK;
    }
    return RP_FAIL(REPHASE_ERROR_ARGUMENT,
                   "unknown `preset` '%s': use tacotron2, hifigan, bigvgan, vocos or "
                   "parallel-wavegan",
                   name);
}
