/* People choose sizes that are round in binary or in decimal, usual durations, or simple fractions
 * of another size. A size is as rare as its best such explanation makes it. A "rarity" here is how
 * many times less likely something is than the most usual case, so a cost is its log. */
#include "prior.h"

#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

enum {
    DURATION_RARITY = 4,   /* of a usual duration at a usual rate */
    HUNDREDS_RARITY = 6,   /* of a multiple of 100, at most */
    ARBITRARY_RARITY = 32, /* of any size that has no better explanation */
    SECOND_CHOICE = 2,     /* of a size that does not follow from the obvious one */
    MOST_USUAL_OVERLAP = 4 /* windows over each sample */
};

static int odd_part(int n) {
    return n >> __builtin_ctz(n);
}

/* Of a size as a usual duration at a usual rate, which may have been rounded; Inf if it is none. */
static double duration_rarity(int samples) {
    static const double rates_khz[] = {8, 16, 22.05, 24, 32, 44.1, 48};
    static const double milliseconds[] = {10, 12.5, 20, 25, 50};
    double least_error = INFINITY;
    for (int i = 0; i < COUNT(rates_khz); i++)
        for (int k = 0; k < COUNT(milliseconds); k++)
            least_error = fmin(least_error, fabs(rates_khz[i] * milliseconds[k] - samples));
    if (least_error >= 1)
        return INFINITY;
    return least_error < 1e-6 ? DURATION_RARITY : SECOND_CHOICE * DURATION_RARITY;
}

/* A size that is k times a power of two has the rarity k: 1 for 256, and 3 for 384. Multiples of a
 * round decimal number count likewise, but as a second choice. */
static double number_rarity(int n) {
    static const int decimal_units[] = {10, 25, 50, 100, 400, 1000};
    int rarity = RP_MIN(odd_part(n), ARBITRARY_RARITY);
    for (int i = 0; i < COUNT(decimal_units); i++)
        if (n % decimal_units[i] == 0)
            rarity = RP_MIN(rarity, SECOND_CHOICE * n / decimal_units[i]);
    if (n % 100 == 0)
        rarity = RP_MIN(rarity, HUNDREDS_RARITY);
    return fmin(rarity, duration_rarity(n));
}

/* Of a hop as `whole` divided by a small number, and cut down; Inf if it is not that. */
static double fraction_rarity(int whole, int hop) {
    const int overlap = whole / hop;
    if (!overlap || whole / overlap != hop)
        return INFINITY;
    return odd_part(overlap) * fmax((double)overlap / MOST_USUAL_OVERLAP, 1);
}

double rp_n_fft_cost(int n_fft) {
    /* Any size may serve as a hop, but an FFT of an arbitrary size is slow, and so rarer still. */
    const double rarity = number_rarity(n_fft);
    return log(rarity < ARBITRARY_RARITY ? rarity : odd_part(n_fft));
}

double rp_window_cost(rephase_window window) {
    static const double rarities[] = {
        [REPHASE_WINDOW_HANN] = 1,  [REPHASE_WINDOW_HAMMING] = 3,    [REPHASE_WINDOW_BLACKMAN] = 6,
        [REPHASE_WINDOW_SINE] = 9,  [REPHASE_WINDOW_SQRT_HANN] = 10, [REPHASE_WINDOW_GAUSS] = 20,
        [REPHASE_WINDOW_RECT] = 20, [REPHASE_WINDOW_POVEY] = 30};
    return log(rarities[window]);
}

double rp_length_cost(int n_fft, int length) {
    return length == n_fft ? 0 : log(SECOND_CHOICE * number_rarity(length));
}

double rp_hop_cost(int n_fft, int length, int hop) {
    const double otherwise = fmin(number_rarity(hop), fraction_rarity(n_fft, hop));
    return log(fmin(fraction_rarity(length, hop), SECOND_CHOICE * otherwise));
}

/* The likeliest hop for a window of `length`, or with a `length` of 0 the likeliest length. */
static int likeliest(int n_fft, int length, double near, double spread) {
    const int most = length ? RP_MAX(length / 2, 1) : n_fft;
    int best = (int)RP_CLAMP(round(near), 1, most);
    double least = INFINITY;
    for (int n = (int)RP_MAX(ceil(near / spread), 1); n <= fmin(near * spread, most); n++) {
        const double cost = length ? rp_hop_cost(n_fft, length, n) : rp_length_cost(n_fft, n);
        if (cost < least || (cost == least && fabs(n - near) < fabs(best - near))) {
            best = n;
            least = cost;
        }
    }
    return best;
}

int rp_likeliest_length(int n_fft, double near, double spread) {
    return likeliest(n_fft, 0, near, spread);
}

int rp_likeliest_hop(int n_fft, int length, double near, double spread) {
    return likeliest(n_fft, length, near, spread);
}
