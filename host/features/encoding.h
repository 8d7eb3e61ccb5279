/* The codec: a rephase_encoding that has been checked and prepared for one geometry, and the
 * decoding of one frame with it. analysis.h goes the other way, from audio to values.
 *
 *     the caller's frame [given_rows]
 *       -> rp_unfold_rows (rows.h): one value for each bin or mel band [rows], still encoded
 *       -> rp_decode: magnitudes [rows]
 *
 * A "row" here is one value of a frame, as in an array with frequency down its side; in backend.h
 * it is a whole frame. For mel input, the results are band magnitudes as mel.h defines them.
 *
 * A codec does not change once it is created, so threads share it. kernels/decode.cl decodes on a
 * device, from the same fields. */
#ifndef RP_ENCODING_H
#define RP_ENCODING_H

#include "mel.h"
#include "stft/geometry.h"

typedef struct rp_codec {
    /* Its pointers are NULL, and its `mel_power` is 1 or 2 even without mel bands: the power of the
     * magnitudes that the values stand for. */
    rephase_encoding encoding;
    int given_rows; /* values in one of the caller's frames */
    int rows;       /* bins, or mel bands */
    bool folded;    /* the caller's rows are MFCCs, two-sided, or lack a bin: see rows.h */
    rp_mel mel;     /* mel.bands is 0 for linear bins */

    /* value * gain + bias undoes `mean`, `deviation` and `affine` at once. Both are [given_rows],
     * or NULL if there is nothing to undo. rp_unfold_rows applies them if the codec is folded, and
     * otherwise rp_decode does. */
    float *gain;
    float *bias;
    bool has_stats; /* there is a `mean` or a `deviation`, so those two differ between rows */
    float *cosines; /* [n_mfcc][rows]: the orthonormal DCT-II; or NULL */
    float slope;    /* with a `range`, the dB in one unit of it; otherwise 0 */
    /* On a log scale, a value v stands for 2^(v times this), less 1 for log1p; otherwise 0. */
    float log2_per_unit;
    /* [rows]: the linear value, after any log is undone, that decodes to a magnitude of 1. It
     * combines the filter's area, `stft_norm` and `gain_db`, and is 0 for a band that covers no
     * bin. NULL means that all are 1. */
    float *unit;
    float power; /* sharpen / exponent: the last step of decoding raises to this power */

    double level; /* encoding multiplies magnitudes by this, for `stft_norm` and `gain_db` */
    float window_fraction; /* win_length / n_fft */
    bool plain;            /* the values are magnitudes already, so decoding changes nothing */
} rp_codec;

/* How many fewer rows than bins a one-sided frame has. */
static inline int rp_missing_rows(rephase_drop drop) {
    return drop == REPHASE_DROP_NYQUIST || drop == REPHASE_DROP_DC ? 1 : 0;
}

/* The number of values in one of the caller's frames. */
static inline int rp_rows_of(const rephase_encoding *e, int n_fft) {
    if (e->n_mels)
        return e->n_mfcc ? e->n_mfcc : e->n_mels;
    if (e->sides != REPHASE_SIDES_ONE)
        return n_fft;
    const int bins = n_fft / 2 + 1;
    return bins - rp_missing_rows(e->drop);
}

static inline bool rp_is_log_scale(rephase_scale scale) {
    return scale == REPHASE_SCALE_DB || scale == REPHASE_SCALE_LN || scale == REPHASE_SCALE_LOG10 ||
           scale == REPHASE_SCALE_LOG1P;
}

/* Applies one row's `gain` and `bias`, which must not be NULL. A row with a deviation of 0 was
 * divided by 0 when it was stored, so its value, which may be NaN, is ignored. */
static inline float rp_unnormalized(const rp_codec *codec, int row, float value) {
    return (codec->gain[row] != 0 ? value : 0) * codec->gain[row] + codec->bias[row];
}

/* Checks `encoding`, or takes the defaults for NULL, and fills `codec`, which keeps no pointer into
 * either argument. Call rp_codec_free afterwards whether or not this succeeds. */
rephase_status rp_codec_create(const rephase_encoding *encoding, const rp_geometry *g,
                               rp_codec *codec);
void rp_codec_free(rp_codec *codec);

/* Decodes one unfolded frame, `values` [rows], into another array `out` [rows]. Fails with
 * REPHASE_ERROR_DATA if a result is negative, NaN or Inf; `frame` is only for that message. */
rephase_status rp_decode(const rp_codec *codec, const float *values, int64_t frame, float *out);

/* The same without the checks, and with the results multiplied by `scale`. It is for values that
 * have passed rp_decode before. */
void rp_decode_scaled(const rp_codec *codec, const float *values, float scale, float *out);

/* Puts one linear value on the codec's scale: applies `floor`, the logarithm, `ref_db` and `range`.
 * Unless the scale is logarithmic, it returns the value as it is. */
double rp_to_scale(const rp_codec *codec, double linear);

/* The inverse of rp_to_scale, apart from what the floor and the range's clipping have lost. */
double rp_from_scale(const rp_codec *codec, double value);

#endif
