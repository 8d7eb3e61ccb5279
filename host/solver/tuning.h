/* The tuned settings for each geometry. `tools/bench/run tune` searches for them. */
#ifndef RP_TUNING_H
#define RP_TUNING_H

#include "stft/geometry.h"

typedef struct rp_tuning {
    rephase_method method;
    rephase_init start;
    int iterations, finish;
    double momentum;
    int order, reach;
    double relaxation;
    double first_threshold, last_threshold; /* times the mean magnitude */
} rp_tuning;

static inline bool rp_uses_stencil(rephase_method method) {
    return method == REPHASE_METHOD_LWS || method == REPHASE_METHOD_TRUNCATED;
}

rp_tuning rp_tune_method(rephase_method method, const rp_geometry *g);
rp_tuning rp_tune_quality(rephase_quality quality, const rp_geometry *g, bool mel);

#endif
