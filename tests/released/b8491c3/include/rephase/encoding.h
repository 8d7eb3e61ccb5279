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

typedef enum rephase_mel_scale {
    REPHASE_MEL_SLANEY,
    REPHASE_MEL_HTK,
    REPHASE_MEL_KALDI /* HTK's, with filters that are triangles on the mel axis instead of in Hz */
} rephase_mel_scale;

/* SLANEY gives every filter the same area; NONE leaves its peak at 1. */
typedef enum rephase_mel_norm { REPHASE_NORM_SLANEY, REPHASE_NORM_NONE } rephase_mel_norm;

/* What becomes of the frequencies above the top mel band. */
typedef enum rephase_fill {
    REPHASE_FILL_AUTO,  /* NOISE for recipes and streams, NONE for a named method */
    REPHASE_FILL_NOISE, /* that continues the top bands' envelope */
    REPHASE_FILL_NONE
} rephase_fill;

/* What the STFT was divided by. */
typedef enum rephase_stft_norm {
    REPHASE_STFT_NORM_NONE,
    REPHASE_STFT_NORM_SUM,    /* the window's sum, as in SciPy */
    REPHASE_STFT_NORM_ENERGY, /* the root of the sum of its squares, as torchaudio's `normalized` */
    REPHASE_STFT_NORM_SIZE    /* the root of n_fft, as torch.stft's `normalized` */
} rephase_stft_norm;

/* Which bins a frame holds. All but ONE hold n_fft, of which the negative ones are not read. */
typedef enum rephase_sides {
    REPHASE_SIDES_ONE,
    REPHASE_SIDES_TWO,      /* in the FFT's order */
    REPHASE_SIDES_CENTERED, /* bin 0 in row n_fft / 2, as after fftshift */
    REPHASE_SIDES_MATLAB    /* bin 0 in row (n_fft - 1) / 2, so that the last is Nyquist's */
} rephase_sides;

/* The bin that a frame lacks. It is estimated from its two neighbours. */
typedef enum rephase_drop { REPHASE_DROP_NONE, REPHASE_DROP_NYQUIST, REPHASE_DROP_DC } rephase_drop;

/* A frame has `rows` values: n_mfcc, or n_mels, or its bins as `sides` and `drop` say. Decoding
 * undoes, in this order: mean and deviation, `affine`, the DCT, the range, ref_db, the scale, the
 * exponent and stft_norm. Then it sharpens, and adds the gain. */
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
    const float *deviation;  /* [rows] or NULL; where it is 0, the row is its mean */
    double range[2];         /* dB only: min_db..0 is mapped, clipped, to this; {0, 0}: not */
    double min_db;           /* default -100 */
    double ref_db;           /* dB only: subtracted when encoding */
    double floor;            /* encoding only: smaller values are raised to it before a log */
    double sharpen;          /* decoding only: magnitudes are raised to this power; default 1 */
    double preemphasis;      /* x[t] - c x[t-1] came before the STFT, and is undone; 0 <= c < 1 */
    int64_t fill;            /* inverting only: a rephase_fill */
    double gain_db;          /* the audio is this much louder than the values say */
    double exponent;         /* what the scale is of was first raised to this power; default 1 */
    double affine[2];        /* value = affine[0] raw + affine[1]; default {1, 0} */
    double top_db; /* encoding only: a log's floor is at most this far below the peak; 0: not */
    rephase_stft_norm stft_norm;
    rephase_sides sides;
    rephase_drop drop;
    int n_mfcc; /* the rows are the first of the mel bands' orthonormal DCT-II; 0: they are not */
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

/* Encoded values [frames][rows] -> plain magnitudes [frames][bins], or the mel bank's plain sums
 * [frames][n_mels]. Where the sizes are equal it may work in place. */
REPHASE_API rephase_status rephase_decode(const rephase_transform *transform,
                                          const rephase_encoding *encoding, const float *values,
                                          int64_t frames, float *plain);

#endif
