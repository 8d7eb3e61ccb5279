#include "support.h"

#include "base/fastmath.h"
#include "stft/fft.h"

enum { FRAMES = 12 };

/* Of the value at lag 0. Rounding to float32 leaves about 1e-7. */
#define ZERO 1e-5F

static int support_of(const rp_patch *p, const rp_fft *fft, int n_fft, double slope, float *powers,
                      float *lags) {
    const float octaves = (float)(2 * slope / log(2));
    int support = 0;
    int frames = 0;
    for (ptrdiff_t i = 0; i < FRAMES && support <= n_fft / 2; i++) {
        const float *logs = p->logs + i * p->frames / FRAMES * p->bins;
        for (ptrdiff_t n = 0; n < p->bins; n++) {
            powers[2 * n] = rp_exp2(octaves * (logs[n] - p->peak));
            powers[2 * n + 1] = 0;
        }
        rp_fft_inverse(fft, powers, lags);
        frames += *lags > 1e-6F;
        for (int lag = support; *lags > 1e-6F && lag <= n_fft / 2; lag++)
            support = fabsf(lags[lag]) > ZERO * *lags ? lag + 1 : support;
    }
    return support <= n_fft / 2 && frames > FRAMES / 2 ? support : 0;
}

rephase_status rp_find_support(const rp_patch *patch, int n_fft, double slope, int *support) {
    rp_fft *fft = rp_fft_create(n_fft, false);
    float *powers = rp_alloc(patch->bins, 2 * sizeof(float));
    float *lags = rp_alloc(n_fft, sizeof(float));
    const bool has_room = fft && powers && lags;
    *support = has_room ? support_of(patch, fft, n_fft, slope, powers, lags) : 0;
    rp_fft_destroy(fft);
    rp_free(powers);
    rp_free(lags);
    return has_room ? REPHASE_OK : RP_NO_MEMORY();
}

/* The more smoothly a window ends, the sooner its autocorrelation is as good as zero, and the more
 * that depends on the sound. */
double rp_support_cost(rephase_window window, int length, int support) {
    static const double shares[][2] = {
        [REPHASE_WINDOW_HANN] = {0.94, 0.018},       [REPHASE_WINDOW_SINE] = {0.989, 0.008},
        [REPHASE_WINDOW_SQRT_HANN] = {0.987, 0.008}, [REPHASE_WINDOW_HAMMING] = {1, 0.004},
        [REPHASE_WINDOW_BLACKMAN] = {0.915, 0.025},  [REPHASE_WINDOW_GAUSS] = {0.99, 0.012},
        [REPHASE_WINDOW_RECT] = {1, 0.004},          [REPHASE_WINDOW_POVEY] = {0.955, 0.015}};
    const double *share = shares[window];
    return pow(((double)support / length - share[0]) / share[1], 2) / 2 + log(share[1] / 0.004);
}
