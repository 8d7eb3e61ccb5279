/* The windows that key seeds stand for. */
#include "base/base.h"

/* Never change this: concealed files depend on it. */
rephase_status rephase_key_window(uint64_t seed, int length, double *window) {
    RP_REQUIRE(window && length >= 1, "the window is NULL or empty");
    for (int n = 0; n < length; n++)
        window[n] = sin(RP_PI * (n + 0.5) / length) * (0.25 + 0.75 * rp_uniform(seed, n));
    return REPHASE_OK;
}
