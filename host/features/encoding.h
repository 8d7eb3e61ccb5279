/* Turns encoded values into magnitudes, or into mel.h's band values. */
#ifndef RP_ENCODING_H
#define RP_ENCODING_H

#include "mel.h"

typedef struct rp_codec {
    rephase_encoding encoding; /* validated, without its pointers */
    int rows;
    rp_mel mel;   /* no bands: linear bins */
    float *gain;  /* [rows] or NULL: raw = value * gain + bias */
    float *bias;  /* [rows] */
    float octave; /* log scales: log2 of what one unit multiplies by; else 0 */
    float slope;  /* with a range: dB for each unit; else 0 */
    bool plain;   /* the values are magnitudes already */
} rp_codec;

/* `encoding` may be NULL. Free the codec whether or not this succeeds. */
rephase_status rp_codec_create(const rephase_encoding *encoding, int n_fft, rp_codec *codec);
void rp_codec_free(rp_codec *codec);

/* One frame, [rows] to another [rows]. Refuses what is no magnitude, naming `frame`. */
rephase_status rp_decode(const rp_codec *codec, const float *values, int64_t frame, float *out);

/* The same times `scale`, for values that have passed rp_decode. */
void rp_decode_scaled(const rp_codec *codec, const float *values, float scale, float *out);

/* rephase_analyze, without its checks. */
rephase_status rp_encode_audio(rephase_transform *t, const rp_codec *codec, const float *audio,
                               int64_t length, float *values);

#endif
