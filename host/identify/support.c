/* Takes the longest support among a few frames that are spread over the patch. */
#include "support.h"

#include "base/fastmath.h"
#include "stft/fft.h"

enum { FRAMES = 12 }; /* that are looked at; more than half must not be silent */

/* A lag counts as zero below this share of the value at lag 0. Rounding to float32 leaves about
 * 1e-7. */
#define ZERO 1e-5F
/* A frame is silent up to this value at lag 0, where the patch's largest power is 1. */
#define SILENT 1e-6F

/* rp_find_support's result. `powers` [bins][2] and `lags` [n_fft] are scratch. */
static int support_of(const rp_patch *patch, const rp_fft *fft, int n_fft, double slope,
                      float *powers, float *lags) {
    const float octaves = (float)(2 * slope / log(2));
    int support = 0;
    int frames = 0;
    for (ptrdiff_t i = 0; i < FRAMES && support <= n_fft / 2; i++) {
        const float *logs = patch->logs + i * patch->frames / FRAMES * patch->bins;
        for (ptrdiff_t n = 0; n < patch->bins; n++) {
            powers[2 * n] = rp_exp2(octaves * (logs[n] - patch->peak));
            powers[2 * n + 1] = 0;
        }
        rp_fft_inverse(fft, powers, lags);
        if (lags[0] > SILENT) {
            frames++;
            for (int lag = support; lag <= n_fft / 2; lag++)
                if (fabsf(lags[lag]) > ZERO * lags[0])
                    support = lag + 1;
        }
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
