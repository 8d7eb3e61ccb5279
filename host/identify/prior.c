/* People choose sizes that are powers of two, numbers that end in zeros, whole milliseconds, or
 * simple fractions of another size. A size costs as little as its best such explanation. */
#include "prior.h"

#include "features/shape.h"

#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

/* Durations are counted in steps of 2.5 ms. */
enum { STEPS_PER_SECOND = 400 };

/* The cost of a window or a hop of that many steps; Inf if nobody uses it. */
static double steps_cost(int steps) {
    if (steps == 4 || steps == 5 || steps == 8 || steps == 10 || steps == 20)
        return 1.5; /* 10, 12.5, 20, 25 and 50 ms */
    if (steps == 2 || steps == 6 || steps == 12 || steps == 16 || steps == 40)
        return 2.5; /* 5, 15, 30, 40 and 100 ms */
    return INFINITY;
}

/* The cost of explaining a size as a usual duration at a usual sample rate; Inf if it is none. A
 * duration that is no whole number of samples is mostly cut down, and seldom rounded up. */
static double duration_cost(int samples) {
    static const int rates[] = {8000, 16000, 22050, 24000, 32000, 44100, 48000};
    const int64_t scaled = (int64_t)samples * STEPS_PER_SECOND;
    double cost = INFINITY;
    for (int k = 0; k < COUNT(rates); k++) {
        const int steps = (int)((scaled + rates[k] / 2) / rates[k]);
        /* The size less that duration's exact size, in 1 / STEPS_PER_SECOND samples. */
        const int excess = (int)(scaled - (int64_t)steps * rates[k]);
        if (excess == 0)
            cost = fmin(cost, steps_cost(steps));
        else if (excess < 0 && excess > -STEPS_PER_SECOND)
            cost = fmin(cost, steps_cost(steps) + 0.3);
        else if (excess > 0 && excess <= STEPS_PER_SECOND / 2)
            cost = fmin(cost, steps_cost(steps) + 1.5);
    }
    return cost;
}

/* The cost of a size by how simple it is in binary or in decimal. */
static double digits_cost(int n) {
    const int odd_part = n >> __builtin_ctz(n);
    if (odd_part == 1)
        return 0.5;
    if (odd_part == 3 || n % 100 == 0)
        return 1.5;
    if (odd_part == 5 || n % 50 == 0)
        return 2.5;
    if (odd_part <= 15 || n % 10 == 0)
        return 3.8;
    if (n % 4 == 0 || n % 5 == 0)
        return 5.5;
    return 6.5;
}

/* The cost of a size that does not follow from another. */
static double number_cost(int n) {
    return fmin(digits_cost(n), duration_cost(n));
}

double rp_n_fft_cost(int n_fft) {
    if ((n_fft & (n_fft - 1)) == 0)
        return 0;
    return rp_is_usual_n_fft(n_fft) ? 1 + number_cost(n_fft) : 3.5 + number_cost(n_fft);
}

double rp_window_cost(rephase_window window) {
    static const double costs[] = {[REPHASE_WINDOW_HANN] = 0,        [REPHASE_WINDOW_HAMMING] = 1.2,
                                   [REPHASE_WINDOW_BLACKMAN] = 1.8,  [REPHASE_WINDOW_SINE] = 2.2,
                                   [REPHASE_WINDOW_SQRT_HANN] = 2.3, [REPHASE_WINDOW_GAUSS] = 3,
                                   [REPHASE_WINDOW_RECT] = 3,        [REPHASE_WINDOW_POVEY] = 3.5};
    return costs[window];
}

double rp_length_cost(int n_fft, int length) {
    if (length == n_fft)
        return 0;
    const bool is_share = n_fft % length == 0 || 4 * length == 3 * n_fft;
    return 1 + fmin(number_cost(length), is_share ? 1.5 : INFINITY);
}

/* The cost of explaining a hop as `whole` divided by a small number and cut down; Inf if it is
 * not. */
static double share_cost(int whole, int hop) {
    const int overlap = whole / hop;
    if (!overlap || whole / overlap != hop || overlap > 16)
        return INFINITY;
    if (overlap == 4)
        return 0;
    if (overlap == 2)
        return 0.3;
    if (overlap == 8)
        return 0.8;
    return overlap <= 6 || overlap == 10 || overlap == 16 ? 2 : 4;
}

double rp_hop_cost(int n_fft, int length, int hop) {
    return fmin(number_cost(hop) + 0.3, fmin(share_cost(length, hop), 1 + share_cost(n_fft, hop)));
}

/* The likeliest hop for a window of `length`, or with a `length` of 0 the likeliest length. */
static int likeliest(int n_fft, int length, double near, double spread) {
    const int most = length ? RP_MAX(length / 2, 1) : n_fft;
    int best = (int)RP_CLAMP(round(near), 1, most);
    double least = INFINITY;
    for (int n = (int)RP_MAX(ceil(near / spread), 1); n <= fmin(near * spread, most); n++) {
        const double prior = length ? rp_hop_cost(n_fft, length, n) : rp_length_cost(n_fft, n);
        const double tie_break = 0.1 * fabs(n / near - 1) / (spread - 1 + 1e-9);
        if (prior + tie_break < least) {
            best = n;
            least = prior + tie_break;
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
