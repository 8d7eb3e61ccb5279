/* The tuned numbers: what each `quality` runs, and the defaults of the named methods.
 *
 * host/solver decides what to run, in four steps:
 *
 *     tuning.c   the tuned numbers for a geometry
 *     recipe.c   the caller's options, with those numbers wherever the caller left one open
 *     model.c    what a backend has to know to set itself up
 *     plan.c     the list of backend steps
 *
 * setup.h holds the results together, and host/schedule runs them. */
#ifndef RP_TUNING_H
#define RP_TUNING_H

#include "features/detail.h"
#include "stft/geometry.h"

/* What an item brings beside its magnitudes. Each kind has a plan of its own. api/group.c decides
 * which an item is. */
typedef enum rp_kind {
    RP_ALONE,   /* nothing, or a phase that is only the start */
    RP_REFINED, /* a phase to stay near */
    RP_LINKED,  /* other channels, which start from one shared phase */
    RP_MIXED    /* other sources, and the mixture that they sum to */
} rp_kind;

/* Iterations of each sort, in the order in which they run. */
typedef struct rp_counts {
    int sweeps;      /* of the stencil: cheap, but they level off at its error */
    int reflections; /* RAAR: exact, and it escapes where the other two stall */
    int projections; /* Griffin-Lim and its variants: exact */
} rp_counts;

static inline int rp_iterations_of(rp_counts counts) {
    return counts.sweeps + counts.reflections + counts.projections;
}

typedef struct rp_tuning {
    rephase_method method; /* for a recipe, the one that it is reported as */
    rephase_init start;
    rp_counts counts;
    rp_counts downmix_counts; /* linked channels: on their mean, before their own */
    int end_iterations;       /* exact ones on an item's first and last frames, after the sweeps */
    rp_detail_level detail_level;
    rp_mel_fit fit;
    double momentum; /* of the projections */

    /* The rest is for sweeps. */
    int order, reach;  /* the stencil's bins and frames on each side */
    double relaxation; /* a bin moves this many times as far as its update says; below 2 */
    double easing;     /* by the last sweep, the relaxation has fallen by this much */
    /* A sweep skips the bins below its threshold times the mean magnitude. The threshold falls
     * geometrically from the first sweep to the last, so loud bins settle first. */
    double first_threshold, last_threshold;
} rp_tuning;

static inline bool rp_uses_stencil(rephase_method method) {
    return method == REPHASE_METHOD_LWS || method == REPHASE_METHOD_TRUNCATED;
}

/* The defaults of a named method, which is not AUTO. */
rp_tuning rp_tune_method(rephase_method method, const rp_geometry *g);

/* The recipe for a quality: for linear bins, or for any input that starts from a given phase or
 * from a mixture's. */
rp_tuning rp_tune_quality(rephase_quality quality, const rp_geometry *g, rp_kind kind);

/* The recipe for mel bands without a phase. It makes up at most that much of their detail. */
rp_tuning rp_tune_mel(rephase_quality quality, const rp_geometry *g, rp_detail_level most);

#endif
