/* A sliding refiner passes each call on to its block. All else here is for chunks. */
#include "refiner.h"

#include <assert.h>

/* A chunk's context and look-ahead, in lengths of the window. */
enum { CONTEXT_WINDOWS = 2, LOOKAHEAD_WINDOWS = 3 };

static bool is_sliding(const rp_refiner *r) {
    return !r->solver;
}

rephase_status rp_refiner_create_sliding(const rp_geometry *g,
                                         const rephase_stream_options *options, rp_refiner *r) {
    *r = (rp_refiner){0};
    rephase_stream_options checked;
    RP_TRY(rp_read_stream_options(options, g, &checked));
    RP_TRY(rp_block_create(&(rp_model){.geometry = g}, &checked, &r->block));
    r->block.accepts_any_level = true;
    r->delay = r->block.lookahead + 1;
    return REPHASE_OK;
}

/* The solver counts the frames of one chunk. The caller is told those of the whole output, to which
 * the chunk adds only the ones that will be popped. */
static int forward_progress(void *user, const rephase_progress *progress) {
    const rp_refiner *r = user;
    rephase_progress overall = *progress;
    overall.frames = (double)r->popped + progress->frames * (r->end - r->fixed) / r->frames;
    return r->options.progress(r->options.user, &overall);
}

/* The solver's `user` is the refiner, so warnings too need the caller's put back. */
static void forward_warning(void *user, const char *warning) {
    const rp_refiner *r = user;
    r->options.log(r->options.user, warning);
}

rephase_status rp_refiner_create_chunked(const rp_geometry *g, const rephase_options *options,
                                         int frames, rp_refiner *r) {
    *r = (rp_refiner){.bins = g->bins,
                      .context = CONTEXT_WINDOWS * g->overlap,
                      .lookahead = LOOKAHEAD_WINDOWS * g->overlap};
    r->delay = RP_MAX(frames, 2 * r->lookahead); /* so at least half of them are popped */
    r->options = *options;
    rephase_options own = *options;
    own.user = r;
    own.progress = own.progress ? forward_progress : NULL;
    own.log = own.log ? forward_warning : NULL;
    const rephase_geometry geometry = rp_geometry_describe(g);
    RP_TRY(rp_solver_create(&geometry, NULL, &own, RP_TO_RECONSTRUCT, &r->solver));
    const size_t cells = (size_t)(r->context + r->delay) * r->bins;
    r->magnitudes = rp_alloc(cells, sizeof(float));
    r->phase = rp_alloc(cells, 2 * sizeof(float));
    r->solved = rp_alloc(cells, 2 * sizeof(float));
    r->mask = rp_alloc(cells, 1);
    if (!r->magnitudes || !r->phase || !r->solved || !r->mask)
        return RP_NO_MEMORY();
    memset(r->mask, 1, (size_t)r->context * r->bins);
    return REPHASE_OK;
}

void rp_refiner_free(rp_refiner *r) {
    rp_block_free(&r->block);
    rp_solver_destroy(r->solver);
    rp_free(r->magnitudes);
    rp_free(r->phase);
    rp_free(r->solved);
    rp_free(r->mask);
}

void rp_refiner_reset(rp_refiner *r) {
    if (is_sliding(r))
        rp_block_reset(&r->block);
    r->frames = 0;
    r->fixed = 0;
    r->next = 0;
    r->end = 0;
    r->popped = 0;
}

/* Starts the next chunk with the end of the solved one. The last frames that were popped become its
 * context, with their solved phase. The look-ahead follows, with the phase that it was pushed
 * with. */
static void start_next_chunk(rp_refiner *r) {
    assert(r->end >= r->context && r->end + r->lookahead == r->frames);
    const size_t first = (size_t)(r->end - r->context) * r->bins;
    r->fixed = r->context;
    r->frames = r->context + r->lookahead;
    r->next = 0;
    r->end = 0;
    const size_t cells = (size_t)r->frames * r->bins;
    memmove(r->magnitudes, r->magnitudes + first, cells * sizeof(float));
    memmove(r->phase, r->phase + 2 * first, 2 * cells * sizeof(float));
    memcpy(r->phase, r->solved + 2 * first, 2 * sizeof(float) * r->context * r->bins);
}

/* Runs the solver on the chunk, and marks the frames that can then be popped. */
static rephase_status solve_chunk(rp_refiner *r, bool is_last) {
    rephase_item item = {.size = sizeof item,
                         .frames = r->frames,
                         .values = r->magnitudes,
                         .phase = r->phase,
                         .mask = r->fixed > 0 ? r->mask : NULL,
                         .length = -1,
                         .spectrum = r->solved};
    r->next = r->fixed;
    r->end = r->frames - (is_last ? 0 : r->lookahead);
    return rp_solver_solve(r->solver, &item);
}

rephase_status rp_refiner_push(rp_refiner *r, const float *magnitudes, const float *phase,
                               bool is_last) {
    if (is_sliding(r))
        return rp_block_push(&r->block, magnitudes, phase);
    assert(r->next == r->end); /* all has been popped */
    if (r->end > 0)
        start_next_chunk(r);
    assert(r->frames < r->context + r->delay);
    const size_t at = (size_t)r->frames * r->bins;
    memcpy(r->magnitudes + at, magnitudes, r->bins * sizeof(float));
    memcpy(r->phase + 2 * at, phase, 2 * sizeof(float) * r->bins);
    r->frames++;
    if (is_last || r->frames == r->fixed + r->delay)
        return solve_chunk(r, is_last);
    return REPHASE_OK;
}

const float *rp_refiner_pop(rp_refiner *r, bool ended) {
    if (is_sliding(r))
        return rp_block_pop(&r->block, ended);
    if (r->next == r->end)
        return NULL;
    const float *frame = r->solved + 2 * (size_t)r->next * r->bins;
    r->next++;
    r->popped++;
    return frame;
}
