/* Turns encoded values into magnitudes, or into mel.h's band values. */
#ifndef RP_ENCODING_H
#define RP_ENCODING_H

#include "mel.h"
#include "stft/geometry.h"

typedef struct rp_codec {
    rephase_encoding encoding; /* validated, without its pointers */
    int given_rows;            /* of the caller's frames */
    int rows;                  /* bins, or mel bands */
    bool folded;               /* the caller's frames have to go through rp_unfold_rows first */
    rp_mel mel;                /* no bands: linear bins */
    float *gain;    /* [given_rows] or NULL: raw = value * gain + bias; if folded, rp_unfold_rows's
                       work */
    float *bias;    /* [given_rows] */
    float *cosines; /* [n_mfcc][rows] or NULL */
    float octave;   /* log scales: log2 of what one unit multiplies by; else 0 */
    float slope;    /* with a range: dB for each unit; else 0 */
    float *unit;  /* [rows] or NULL: what decodes to 1, once the log is undone; 0: an empty band */
    float power;  /* what values are raised to at last */
    double level; /* what the analysis multiplies magnitudes by */
    float filled; /* win_length / n_fft */
    bool plain;   /* the values are magnitudes already */
} rp_codec;

/* The values in a frame. */
static inline int rp_rows_of(const rephase_encoding *e, int n_fft) {
    if (e->n_mels)
        return e->n_mfcc ? e->n_mfcc : e->n_mels;
    return e->sides ? n_fft : n_fft / 2 + !e->drop;
}

/* With `gain`. A constant row was divided by 0, so it may hold anything. */
static inline float rp_unnormalized(const rp_codec *codec, int row, float value) {
    return (codec->gain[row] != 0 ? value : 0) * codec->gain[row] + codec->bias[row];
}

/* `encoding` may be NULL. Free the codec whether or not this succeeds. */
rephase_status rp_codec_create(const rephase_encoding *encoding, const rp_geometry *g,
                               rp_codec *codec);
void rp_codec_free(rp_codec *codec);

/* One frame, [rows] to another [rows]. Refuses what is no magnitude, naming `frame`. */
rephase_status rp_decode(const rp_codec *codec, const float *values, int64_t frame, float *out);

/* The same times `scale`, for values that have passed rp_decode. */
void rp_decode_scaled(const rp_codec *codec, const float *values, float scale, float *out);

/* Applies the log, ref_db and the range to one value, and undoes them. */
double rp_to_scale(const rp_codec *codec, double linear);
double rp_from_scale(const rp_codec *codec, double value);

#endif
