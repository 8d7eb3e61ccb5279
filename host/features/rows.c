#include "rows.h"

static float value_in(const rp_codec *codec, const float *given, int row) {
    return codec->gain ? rp_unnormalized(codec, row, given[row]) : given[row];
}

/* The power is even about both ends, so a parabola continues it. But there the bin is real, and
 * the less zero padding there is, the less its neighbours tell, so a lower guess does less harm. */
static float estimate_end(const rp_codec *codec, float near, float far) {
    const double to_power = 2 / (codec->encoding.mel_power * codec->encoding.exponent);
    const double powers[2] = {pow(fmax(rp_from_scale(codec, near), 0), to_power),
                              pow(fmax(rp_from_scale(codec, far), 0), to_power)};
    const double power = (1 - 0.52 * pow(codec->filled, 2)) * (4 * powers[0] - powers[1]) / 3;
    return (float)rp_to_scale(codec, isfinite(power) ? pow(fmax(power, 0), 1 / to_power) : 0);
}

void rp_unfold_rows(const rp_codec *codec, const float *given, float *values) {
    const rephase_encoding *e = &codec->encoding;
    const int rows = codec->rows;
    if (!codec->folded) {
        memcpy(values, given, rows * sizeof *values);
    } else if (e->n_mfcc) {
        memset(values, 0, rows * sizeof *values);
        for (int k = 0; k < e->n_mfcc; k++) {
            const float coefficient = value_in(codec, given, k);
            for (int n = 0; n < rows; n++)
                values[n] += coefficient * codec->cosines[k * rows + n];
        }
    } else if (e->sides) {
        const int dc = rp_row_of_dc(e->sides, codec->given_rows);
        for (int n = 0; n < rows; n++)
            values[n] = value_in(codec, given, dc + n < codec->given_rows ? dc + n : 0);
    } else {
        const int first = e->drop == REPHASE_DROP_DC;
        for (int row = 0; row < codec->given_rows; row++)
            values[first + row] = value_in(codec, given, row);
        float *end = first ? values : values + rows - 1;
        *end = estimate_end(codec, end[first ? 1 : -1], end[first ? 2 : -2]);
    }
}

static double folded_value(const rp_codec *codec, const double *values, int row) {
    const rephase_encoding *e = &codec->encoding;
    if (e->sides) {
        const int size = codec->given_rows;
        const int bin = (row + size - rp_row_of_dc(e->sides, size)) % size;
        return values[RP_MIN(bin, size - bin)];
    }
    if (!e->n_mfcc)
        return values[row + (e->drop == REPHASE_DROP_DC)];
    double sum = 0;
    for (int n = 0; n < codec->rows; n++)
        sum += values[n] * codec->cosines[row * codec->rows + n];
    return sum;
}

void rp_fold_rows(const rp_codec *codec, const double *values, float *given) {
    for (int row = 0; row < codec->given_rows; row++) {
        const double value = codec->folded ? folded_value(codec, values, row) : values[row];
        if (!codec->gain)
            given[row] = (float)value;
        else
            given[row] =
                codec->gain[row] != 0 ? (float)((value - codec->bias[row]) / codec->gain[row]) : 0;
    }
}
