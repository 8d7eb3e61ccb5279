#include "prior.h"

#include "features/shape.h"

#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

/* Of being a usual number of milliseconds at a usual rate, rounded either way. */
static double duration_cost(int samples) {
    static const int rates[] = {8000, 16000, 22050, 24000, 32000, 44100, 48000};
    double cost = INFINITY;
    for (int k = 0; k < COUNT(rates); k++) {
        const int steps = (int)((samples * 400LL + rates[k] / 2) / rates[k]); /* of 2.5 ms */
        const int rest = (int)(samples * 400LL - (int64_t)steps * rates[k]);  /* in 1/400 samples */
        const bool is_usual = steps == 4 || steps == 5 || steps == 8 || steps == 10 || steps == 20;
        if (rest > -400 && rest <= 200 &&
            (is_usual || steps == 2 || steps == 6 || steps == 12 || steps == 16 || steps == 40))
            cost = fmin(cost, (is_usual ? 1.5 : 2.5) + (rest > 0 ? 1.5 : rest < 0 ? 0.3 : 0));
    }
    return cost;
}

static double number_cost(int n) {
    const int odd_part = n >> __builtin_ctz(n);
    const double by_digits = odd_part == 1                   ? 0.5
                             : odd_part == 3 || n % 100 == 0 ? 1.5
                             : n % 50 == 0 || odd_part == 5  ? 2.5
                             : n % 10 == 0 || odd_part <= 15 ? 3.8
                             : n % 5 == 0 || n % 4 == 0      ? 5.5
                                                             : 6.5;
    return fmin(by_digits, duration_cost(n));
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

static double share_cost(int whole, int hop) {
    const int overlap = whole / hop;
    if (!overlap || whole / overlap != hop || overlap > 16)
        return INFINITY;
    return overlap == 4                                     ? 0
           : overlap == 2                                   ? 0.3
           : overlap == 8                                   ? 0.8
           : overlap <= 6 || overlap == 10 || overlap == 16 ? 2
                                                            : 4;
}

double rp_hop_cost(int n_fft, int length, int hop) {
    return fmin(number_cost(hop) + 0.3, fmin(share_cost(length, hop), 1 + share_cost(n_fft, hop)));
}

/* `length` is 0 when a length is sought. */
static int likeliest(int n_fft, int length, double near, double spread) {
    const int most = length ? RP_MAX(length / 2, 1) : n_fft;
    int best = (int)RP_CLAMP(round(near), 1, most);
    double least = INFINITY;
    for (int n = (int)RP_MAX(ceil(near / spread), 1); n <= fmin(near * spread, most); n++) {
        const double cost = (length ? rp_hop_cost(n_fft, length, n) : rp_length_cost(n_fft, n)) +
                            0.1 * fabs(n / near - 1) / (spread - 1 + 1e-9);
        best = cost < least ? n : best;
        least = fmin(least, cost);
    }
    return best;
}

int rp_likeliest_length(int n_fft, double near, double spread) {
    return likeliest(n_fft, 0, near, spread);
}

int rp_likeliest_hop(int n_fft, int length, double near, double spread) {
    return likeliest(n_fft, length, near, spread);
}
