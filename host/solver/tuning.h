/* The tuned settings for each geometry. `tools/bench/run tune` searches for them. */
#ifndef RP_TUNING_H
#define RP_TUNING_H

#include "features/mel.h"
#include "stft/geometry.h"

/* What an item brings beside its magnitudes. Each kind has a plan of its own. */
typedef enum rp_kind {
    RP_ALONE,
    RP_REFINED, /* a phase to stay near */
    RP_LINKED,  /* other channels */
    RP_MIXED    /* other sources, and their sum */
} rp_kind;

/* Iterations of each sort, in the order in which they run. */
typedef struct rp_stages {
    int sweeps, reflections, projections;
} rp_stages;

static inline int rp_iterations_of(rp_stages s) {
    return s.sweeps + s.reflections + s.projections;
}

typedef struct rp_tuning {
    rephase_method method;
    rephase_init start;
    rp_stages stages;
    rp_stages downmix;  /* on the mean of linked channels */
    int end_iterations; /* iterations on an item's ends, after its sweeps */
    rp_mel_fit fit;
    double momentum;
    int order, reach;
    double relaxation, easing;              /* the last sweep has the first less the second */
    double first_threshold, last_threshold; /* times the mean magnitude */
} rp_tuning;

static inline bool rp_uses_stencil(rephase_method method) {
    return method == REPHASE_METHOD_LWS || method == REPHASE_METHOD_TRUNCATED;
}

rp_tuning rp_tune_method(rephase_method method, const rp_geometry *g);
rp_tuning rp_tune_quality(rephase_quality quality, const rp_geometry *g, bool mel, rp_kind kind);

#endif
