#include "tuning.h"

rp_tuning rp_tune_method(rephase_method method, const rp_geometry *g) {
    rp_tuning t = {.method = method, .start = REPHASE_INIT_ZERO, .iterations = 32, .momentum = 0.99,
    .order = 2, .reach = g->overlap - 1, .relaxation = 1.9, .first_threshold = 30, .last_threshold = 0.2, .reference = REPHASE_REFERENCE_GLOBAL};
    return t;
}

rp_tuning rp_tune_quality(rephase_quality quality, const rp_geometry *g, bool mel) {
    (void)quality; (void)mel;
    return rp_tune_method(REPHASE_METHOD_LWS, g);
}
