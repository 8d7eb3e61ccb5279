/* The window that a key seed stands for: a sine window, each of whose samples is multiplied by a
 * random number between 0.25 and 1. Concealing uses it as a secret key, and the option `key_seed`
 * selects it. */
#include "base/base.h"

/* Never change this formula: users' concealed files can be read only with the same window. */
rephase_status rephase_key_window(uint64_t seed, int length, double *window) {
    RP_REQUIRE(window && length >= 1, "the window is NULL or empty");
    for (int n = 0; n < length; n++)
        window[n] = sin(RP_PI * (n + 0.5) / length) * (0.25 + 0.75 * rp_uniform(seed, n));
    return REPHASE_OK;
}
