#include "projections.h"

#include "solver/tuning.h"

/* Frames gain nothing from a longer look-ahead than this, so older ones are left as they are. */
enum { MOST_FRAMES = 16 };

/* Momentum begins with the second projection. */
enum { FEWEST_ITERATIONS = 2 };

/* rp_step.floor. The newest samples have so little weight that they would otherwise be too loud. */
#define LEAST_WEIGHT 0.15F

rp_projections rp_projections_for(const rephase_stream_options *options, const rp_model *model) {
    const rp_geometry *g = model->geometry;
    const rp_tuning tuned = rp_tune_mel(REPHASE_QUALITY_DEFAULT, g, model->detail_level);
    /* By default a frame gets at least the recipe's projections in all, whatever the look-ahead. */
    const int frames = RP_MIN(options->lookahead + 1, MOST_FRAMES);
    const int usual = RP_MAX((tuned.counts.projections + frames - 1) / frames, FEWEST_ITERATIONS);
    return (rp_projections){.reach = g->overlap - 1,
                            .iterations = options->iterations >= 0 ? options->iterations : usual,
                            .fit = tuned.fit,
                            .has_noise = tuned.detail_level != RP_NO_DETAIL,
                            .momentum = (float)tuned.momentum};
}

void rp_projections_run(const rp_projections *p, const rp_backend *backend, rp_store *store,
                        int64_t newest_row, int frames) {
    if (p->iterations == 0)
        return;
    frames = RP_MIN(frames, MOST_FRAMES);
    const int64_t oldest_row = newest_row + 1 - frames;
    rp_step synthesis = {.operation = RP_SYNTHESIZE,
                         .source = RP_NONE,
                         .previous = RP_NONE,
                         .target = 0,
                         .floor = LEAST_WEIGHT};
    backend->run(store, 0, oldest_row - p->reach, frames + 2 * p->reach, &synthesis);

    rp_step projection = {.operation = RP_PROJECT,
                          .source = RP_NONE,
                          .target = synthesis.target,
                          .momentum = p->momentum / (1 + p->momentum),
                          .fit = p->fit,
                          .floor = LEAST_WEIGHT};
    for (int k = 0; k < p->iterations; k++) {
        const bool is_last = k + 1 == p->iterations;
        projection.previous = projection.source;
        projection.source = projection.target;
        projection.target = is_last ? RP_NONE : (projection.source + 1) % RP_PROJECTION_SIGNALS;
        projection.gain = k == 0 ? 1 : 1 + p->momentum;
        projection.keep = is_last;
        synthesis.target = projection.target;
        if (!is_last)
            backend->run(store, 0, oldest_row - p->reach, p->reach, &synthesis);
        const rp_step on_newest =
            k == 0 && p->has_noise ? rp_holding_noise(projection) : projection;
        backend->run(store, 0, oldest_row, frames - 1, &projection);
        backend->run(store, 0, newest_row, 1 + p->reach, &on_newest);
    }
}
