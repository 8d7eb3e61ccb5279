/* How a spectrogram's values stand for magnitudes: scales, mel bands and vocoders' presets. */
#ifndef REPHASE_ENCODING_H
#define REPHASE_ENCODING_H

#include <rephase/transform.h>

typedef enum rephase_scale {
    REPHASE_SCALE_MAGNITUDE,
    REPHASE_SCALE_POWER, /* with mel: the bank applied to squared magnitudes, as in librosa */
    REPHASE_SCALE_DB,    /* 20 log10 of a magnitude, 10 log10 of a mel power */
    REPHASE_SCALE_LN,
    REPHASE_SCALE_LOG10
} rephase_scale;

typedef enum rephase_mel_scale { REPHASE_MEL_SLANEY, REPHASE_MEL_HTK } rephase_mel_scale;

/* SLANEY gives every filter the same area; NONE leaves its peak at 1. */
typedef enum rephase_mel_norm { REPHASE_NORM_SLANEY, REPHASE_NORM_NONE } rephase_mel_norm;

/* What becomes of the frequencies above the top mel band. */
typedef enum rephase_fill {
    REPHASE_FILL_AUTO,  /* NOISE for recipes and streams, NONE for a named method */
    REPHASE_FILL_NOISE, /* that continues the top bands' envelope */
    REPHASE_FILL_NONE
} rephase_fill;

/* A frame has `rows` values: n_mels, or without mel one for each bin. Decoding undoes, in this
 * order: mean and deviation, the range, ref_db, the scale. Then it sharpens. */
typedef struct rephase_encoding {
    size_t size;
    rephase_scale scale;
    int n_mels; /* 0: linear bins */
    rephase_mel_scale mel_scale;
    rephase_mel_norm mel_norm;
    int mel_power;   /* the bank sums magnitudes (1) or their squares (2); 0: as `scale` says */
    int sample_rate; /* Hz; default 22050 */
    double fmin;     /* Hz */
    double fmax;     /* Hz; 0: sample_rate / 2 */
    const float *filterbank; /* [n_mels][bins], not negative, in place of the above; or NULL */
    const float *mean;       /* [rows] or NULL: value = (raw - mean) / deviation */
    const float *deviation;  /* [rows] or NULL */
    double range[2];         /* dB only: min_db..0 is mapped, clipped, to this; {0, 0}: not */
    double min_db;           /* default -100 */
    double ref_db;           /* dB only: subtracted when encoding */
    double floor;            /* encoding only: smaller values are raised to it before a log */
    double sharpen;          /* decoding only: magnitudes are raised to this power; default 1 */
    double preemphasis;      /* x[t] - c x[t-1] came before the STFT, and is undone; 0 <= c < 1 */
    int64_t fill;            /* inverting only: a rephase_fill */
} rephase_encoding;

REPHASE_API void rephase_encoding_init(rephase_encoding *encoding, size_t size);

/* Overwrites two initialised structs with a vocoder's convention, such as "hifigan". The option
 * `preset` (settings.h) lists them all. */
REPHASE_API rephase_status rephase_preset(const char *name, rephase_geometry *geometry,
                                          rephase_encoding *encoding);

/* audio [length] -> encoded values [rephase_transform_frames(length)][rows] */
REPHASE_API rephase_status rephase_analyze(rephase_transform *transform,
                                           const rephase_encoding *encoding, const float *audio,
                                           int64_t length, float *values);

/* Encoded values [frames][rows] -> plain magnitudes, or the mel bank's plain sums. May work in
 * place. */
REPHASE_API rephase_status rephase_decode(const rephase_transform *transform,
                                          const rephase_encoding *encoding, const float *values,
                                          int64_t frames, float *plain);

#endif
