/* A codec has at most one of the three folded forms, and each has a function that unfolds it. */
#include "rows.h"

/* The share of its power that a dropped bin's estimate loses if the window fills the frame. */
#define DROPPED_BIN_DISCOUNT 0.52

/* One of the caller's values, with `mean`, `deviation` and `affine` undone. */
static float value_in(const rp_codec *codec, const float *given, int row) {
    return codec->gain ? rp_unnormalized(codec, row, given[row]) : given[row];
}

/* Estimates a dropped DC or Nyquist bin from the values one bin (`near`) and two bins (`far`) away.
 * All three are on the codec's scale.
 *
 * The power spectrum is even about both of those bins, so it is continued as a parabola
 * P(k) = a + b k^2, which gives P(0) = (4 P(1) - P(2)) / 3. But the missing bin is real, and the
 * less zero padding there is, the less its neighbours tell of it. Too low a guess then does less
 * harm than too high a one, so the estimate is discounted. */
static float estimate_dropped_bin(const rp_codec *codec, float near, float far) {
    /* A linear value, raised to this, is proportional to the bin's power. */
    const double to_power = 2 / (codec->encoding.mel_power * codec->encoding.exponent);
    const double near_power = pow(fmax(rp_from_scale(codec, near), 0), to_power);
    const double far_power = pow(fmax(rp_from_scale(codec, far), 0), to_power);
    const double trust = 1 - DROPPED_BIN_DISCOUNT * pow(codec->window_fraction, 2);
    const double power = trust * (4 * near_power - far_power) / 3;
    /* If a neighbour is not finite, rp_decode should report that one, and not this estimate. */
    const double linear = isfinite(power) ? pow(fmax(power, 0), 1 / to_power) : 0;
    return (float)rp_to_scale(codec, linear);
}

/* The inverse DCT, with zeros for the terms that are missing. */
static void unfold_mfccs(const rp_codec *codec, const float *given, float *values) {
    const int rows = codec->rows;
    memset(values, 0, rows * sizeof *values);
    for (int k = 0; k < codec->encoding.n_mfcc; k++) {
        const float coefficient = value_in(codec, given, k);
        for (int n = 0; n < rows; n++)
            values[n] += coefficient * codec->cosines[k * rows + n];
    }
}

/* Takes the rows from that of bin 0 upwards. After an fftshift of an even size, the Nyquist bin is
 * in row 0. */
static void unfold_two_sides(const rp_codec *codec, const float *given, float *values) {
    const int dc = rp_row_of_dc(codec->encoding.sides, codec->given_rows);
    for (int n = 0; n < codec->rows; n++)
        values[n] = value_in(codec, given, dc + n < codec->given_rows ? dc + n : 0);
}

/* The bin that the caller's row 0 holds, in a one-sided frame. */
static int first_given_bin(const rephase_encoding *e) {
    return e->drop == REPHASE_DROP_DC ? 1 : 0;
}

static void unfold_dropped_bin(const rp_codec *codec, const float *given, float *values) {
    const int first = first_given_bin(&codec->encoding);
    const int last = codec->rows - 1;
    for (int row = 0; row < codec->given_rows; row++)
        values[first + row] = value_in(codec, given, row);
    if (codec->encoding.drop == REPHASE_DROP_NYQUIST)
        values[last] = estimate_dropped_bin(codec, values[last - 1], values[last - 2]);
    else
        values[0] = estimate_dropped_bin(codec, values[1], values[2]);
}

void rp_unfold_rows(const rp_codec *codec, const float *given, float *values) {
    if (!codec->folded)
        memcpy(values, given, codec->rows * sizeof *values);
    else if (codec->encoding.n_mfcc)
        unfold_mfccs(codec, given, values);
    else if (codec->encoding.sides != REPHASE_SIDES_ONE)
        unfold_two_sides(codec, given, values);
    else
        unfold_dropped_bin(codec, given, values);
}

/* The caller's row number `row` of a folded codec, from `values` [rows]. */
static double folded_value(const rp_codec *codec, const double *values, int row) {
    const rephase_encoding *e = &codec->encoding;
    if (e->sides != REPHASE_SIDES_ONE) {
        const int n_fft = codec->given_rows;
        const int bin = (row + n_fft - rp_row_of_dc(e->sides, n_fft)) % n_fft;
        return values[RP_MIN(bin, n_fft - bin)]; /* a negative frequency mirrors a positive one */
    }
    if (e->drop != REPHASE_DROP_NONE)
        return values[first_given_bin(e) + row];
    double mfcc = 0;
    for (int n = 0; n < codec->rows; n++)
        mfcc += values[n] * codec->cosines[row * codec->rows + n];
    return mfcc;
}

void rp_fold_rows(const rp_codec *codec, const double *values, float *given) {
    for (int row = 0; row < codec->given_rows; row++) {
        const double value = codec->folded ? folded_value(codec, values, row) : values[row];
        if (!codec->gain)
            given[row] = (float)value;
        else if (codec->gain[row] != 0)
            given[row] = (float)((value - codec->bias[row]) / codec->gain[row]);
        else /* a deviation of 0: decoding ignores this row */
            given[row] = 0;
    }
}
