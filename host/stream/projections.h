/* How a sliding block (block.h) refines mel bands: with the projections of the solver's `default`
 * recipe, which fit the magnitudes to the bands as well as finding their phase.
 *
 * For each new frame, the block and its neighbours are synthesised into a signal, and the block is
 * projected `iterations` times. Each projection makes the next signal, to which the final frames
 * before the block add their fixed part again. The frames that are yet to come count as lying past
 * the signal's end, so the backend makes up for their missing weight (rp_edge_gain). The signals
 * and the momentum start afresh with each new frame. */
#ifndef RP_PROJECTIONS_H
#define RP_PROJECTIONS_H

#include "backend.h"

/* The signals that the store needs. Momentum reads two while it writes the third. */
enum { RP_PROJECTION_SIGNALS = 3 };

typedef struct rp_projections {
    int reach; /* the frames on each side that overlap a frame */
    int iterations;
    rp_mel_fit fit;
    bool has_noise; /* new frames start from noise in their high bins */
    float momentum;
} rp_projections;

/* `options` are checked, and have this release's size. The model has its `detail_level`. */
rp_projections rp_projections_for(const rephase_stream_options *options, const rp_model *model);

/* Projects the store's `frames` rows that end with `newest_row`. The `reach` rows after those must
 * be gaps that are placed as the frames after an item's last. */
void rp_projections_run(const rp_projections *projections, const rp_backend *backend,
                        rp_store *store, int64_t newest_row, int frames);

#endif
