/* There are two kinds of evidence, and either is enough.
 *
 * An exact STFT is real in its first and its last bin.
 *
 * One that a model predicts, or that lacks a bin, still shows in its signs. Those of its two parts
 * agree only by chance, and so do those of successive frames. Those of neighbouring bins mostly
 * differ, since the window's middle lies about half a frame from the phase's origin. Logarithms and
 * MFCCs instead keep their sign from one cell to the next. */
#include "parts.h"

/* A bin is real if its imaginary parts are below this share of the largest in any bin. */
#define REAL_TOLERANCE 1e-5F

/* A share of signs that agree is as by chance if it is this near to a half. Below that they differ.
 */
#define CHANCE_TOLERANCE 0.12

/* Fewer pairs than this tell nothing. For so many, the tolerance is about four standard
 * deviations. */
enum { FEWEST_PAIRS = 256 };

rp_signs rp_signs_of(const float *values, int64_t cells) {
    int has_negative = 0; /* not bool, so that the loop vectorises */
    int has_positive = 0;
    for (int64_t i = 0; i < cells; i++) {
        has_negative |= values[i] < 0;
        has_positive |= values[i] > 0;
    }
    if (has_negative && has_positive)
        return RP_BOTH_SIGNS;
    return has_negative || has_positive ? RP_ONE_SIGN : RP_ONLY_ZEROS;
}

/* The largest size among `cells` values that lie `stride` apart. */
static float peak_of(const float *values, int64_t cells, int64_t stride) {
    float peak = 0;
    for (int64_t i = 0; i < cells; i++)
        peak = fmaxf(peak, fabsf(values[i * stride]));
    return peak;
}

/* Whether the first and the last bin are real. Two channels of logarithms could both be 0 there, so
 * the real parts must not be. */
static bool has_real_edges(const float *real, const float *imaginary, int frames, int rows) {
    const float zero = REAL_TOLERANCE * peak_of(imaginary, (int64_t)frames * rows, 1);
    return isfinite(zero) && peak_of(imaginary, frames, rows) <= zero &&
           peak_of(imaginary + rows - 1, frames, rows) <= zero && peak_of(real, frames, rows) > 0;
}

typedef enum agreement { DIFFERENT, BY_CHANCE, ALIKE } agreement;

/* How the signs of a[i] and b[i] agree, in the pairs without a zero; ALIKE if those are too few. */
static agreement agreement_of(const float *a, const float *b, int64_t cells) {
    int64_t pairs = 0;
    int64_t equal = 0;
    for (int64_t i = 0; i < cells; i++) {
        if (a[i] == 0 || b[i] == 0)
            continue;
        pairs++;
        if ((a[i] < 0) == (b[i] < 0))
            equal++;
    }
    if (pairs < FEWEST_PAIRS)
        return ALIKE;
    const double above_chance = (double)equal / (double)pairs - 0.5;
    if (above_chance > CHANCE_TOLERANCE)
        return ALIKE;
    return above_chance < -CHANCE_TOLERANCE ? DIFFERENT : BY_CHANCE;
}

/* Whether signs differ along one axis, and are not alike along the other. The caller may have
 * mistaken which of them is time. */
static bool has_signs_of_stft(const float *values, int frames, int rows) {
    const int64_t cells = (int64_t)frames * rows;
    const agreement of_rows = agreement_of(values, values + 1, cells - 1);
    const agreement of_frames = agreement_of(values, values + rows, cells - rows);
    return RP_MIN(of_rows, of_frames) == DIFFERENT && RP_MAX(of_rows, of_frames) != ALIKE;
}

bool rp_are_complex_parts(const float *real, const float *imaginary, int frames, int rows) {
    const int64_t cells = (int64_t)frames * rows;
    if (rp_signs_of(real, cells) != RP_BOTH_SIGNS || rp_signs_of(imaginary, cells) != RP_BOTH_SIGNS)
        return false;
    if (has_real_edges(real, imaginary, frames, rows))
        return true;
    return has_signs_of_stft(real, frames, rows) && has_signs_of_stft(imaginary, frames, rows) &&
           agreement_of(real, imaginary, cells) == BY_CHANCE;
}
