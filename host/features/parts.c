/* There are two kinds of evidence, and either is enough. An exact STFT is real in its first and its
 * last bin. And in any STFT, even one that a model predicts or that lacks those bins, the phase is
 * spread evenly, so that signs fall like tossed coins. */
#include "parts.h"

/* A bin is real if its imaginary parts are below this share of the largest in any bin. */
#define REAL_TOLERANCE 1e-5F

/* A share of coin tosses may be this far from a half. That is three standard deviations for
 * FEWEST_TOSSES independent ones. An STFT's are not independent, but are usually many more. */
#define COIN_TOLERANCE 0.15
enum { FEWEST_TOSSES = 100 };

/* The values that lie over this many times their mean size count as large. Of a Gaussian's, that is
 * 5%, and of a sound's more. */
#define LARGE 2.5

/* How many of some trials came out one way. */
typedef struct tally {
    int64_t hits, trials;
} tally;

static void count(tally *t, bool is_hit) {
    t->trials++;
    if (is_hit)
        t->hits++;
}

static bool is_near_half(tally t, double tolerance) {
    return fabs((double)t.hits - 0.5 * (double)t.trials) <= tolerance * (double)t.trials;
}

static bool is_like_coins(tally t) {
    return t.trials >= FEWEST_TOSSES && is_near_half(t, COIN_TOLERANCE);
}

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

/* Counts the pairs a[i], b[i] with the same sign, among those without a zero. */
static tally equal_signs(const float *a, const float *b, int64_t cells) {
    tally equal = {0};
    for (int64_t i = 0; i < cells; i++)
        if (a[i] != 0 && b[i] != 0)
            count(&equal, (a[i] < 0) == (b[i] < 0));
    return equal;
}

/* Counts the negative ones among the values whose size is above `least`. */
static tally negatives_above(const float *values, int64_t cells, double least) {
    tally negative = {0};
    for (int64_t i = 0; i < cells; i++)
        if (fabsf(values[i]) > least)
            count(&negative, values[i] < 0);
    return negative;
}

/* Whether one part's signs are random. Logarithms mostly have one sign, and keep theirs from frame
 * to frame. Those of noise may do neither, but their large values are all negative. Large values
 * are few and come in clusters, so they get twice the tolerance. */
static bool has_random_signs(const float *values, int frames, int rows) {
    const int64_t cells = (int64_t)frames * rows;
    double sum = 0;
    for (int64_t i = 0; i < cells; i++)
        sum += fabsf(values[i]);
    const tally large = negatives_above(values, cells, LARGE * sum / (double)cells);
    return isfinite(sum) && is_like_coins(negatives_above(values, cells, 0)) &&
           is_like_coins(equal_signs(values, values + rows, cells - rows)) &&
           is_near_half(large, 2 * COIN_TOLERANCE);
}

bool rp_are_complex_parts(const float *real, const float *imaginary, int frames, int rows) {
    const int64_t cells = (int64_t)frames * rows;
    if (rp_signs_of(real, cells) != RP_BOTH_SIGNS || rp_signs_of(imaginary, cells) != RP_BOTH_SIGNS)
        return false;
    if (has_real_edges(real, imaginary, frames, rows))
        return true;
    return has_random_signs(real, frames, rows) && has_random_signs(imaginary, frames, rows) &&
           is_like_coins(equal_signs(real, imaginary, cells));
}
