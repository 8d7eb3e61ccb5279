#include "refiner.h"

rephase_status rp_refiner_create_sliding(const rp_geometry *g,
                                         const rephase_stream_options *options, rp_refiner *r) {
    *r = (rp_refiner){0};
    RP_TRY(rp_block_create(g, options, &r->block));
    r->block.is_trusted = true;
    r->delay = r->block.lookahead + 1;
    return REPHASE_OK;
}

static int report(void *user, const rephase_progress *progress) {
    const rp_refiner *r = user;
    rephase_progress overall = *progress;
    overall.frames = (double)r->popped + progress->frames * (r->end - r->kept) / r->rows;
    return r->options.progress(r->options.user, &overall);
}

static void pass_on(void *user, const char *warning) {
    const rp_refiner *r = user;
    r->options.log(r->options.user, warning);
}

rephase_status rp_refiner_create_chunked(const rp_geometry *g, const rephase_options *options,
                                         int frames, rp_refiner *r) {
    *r = (rp_refiner){.bins = g->bins, .context = 2 * g->overlap, .lookahead = 3 * g->overlap};
    r->delay = RP_MAX(frames, 2 * r->lookahead);
    r->options = *options;
    rephase_options own = *options;
    own.user = r;
    own.progress = own.progress ? report : NULL;
    own.log = own.log ? pass_on : NULL;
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
    if (!r->solver)
        rp_block_reset(&r->block);
    r->rows = r->kept = r->next = r->end = 0;
    r->popped = 0;
}

/* The end of the last chunk, as it was solved, starts the next. */
static void carry_over(rp_refiner *r) {
    const size_t first = (size_t)(r->end - r->context) * r->bins;
    r->kept = r->context;
    r->rows = r->context + r->lookahead;
    r->next = r->end = 0;
    const size_t cells = (size_t)r->rows * r->bins;
    memmove(r->magnitudes, r->magnitudes + first, cells * sizeof(float));
    memmove(r->phase, r->phase + 2 * first, 2 * cells * sizeof(float));
    memcpy(r->phase, r->solved + 2 * first, 2 * sizeof(float) * r->context * r->bins);
}

rephase_status rp_refiner_push(rp_refiner *r, const float *magnitudes, const float *phase,
                               bool is_last) {
    if (!r->solver)
        return rp_block_push(&r->block, magnitudes, phase);
    if (r->end)
        carry_over(r);
    const size_t at = (size_t)r->rows++ * r->bins;
    memcpy(r->magnitudes + at, magnitudes, r->bins * sizeof(float));
    memcpy(r->phase + 2 * at, phase, 2 * sizeof(float) * r->bins);
    if (!is_last && r->rows < r->kept + r->delay)
        return REPHASE_OK;
    rephase_item item = {.size = sizeof item,
                         .frames = r->rows,
                         .values = r->magnitudes,
                         .phase = r->phase,
                         .mask = r->kept ? r->mask : NULL,
                         .length = -1,
                         .spectrum = r->solved};
    r->next = r->kept;
    r->end = r->rows - (is_last ? 0 : r->lookahead);
    return rp_solver_solve(r->solver, &item);
}

const float *rp_refiner_pop(rp_refiner *r, bool ended) {
    if (!r->solver)
        return rp_block_pop(&r->block, ended);
    if (r->next == r->end)
        return NULL;
    r->popped++;
    return r->solved + 2 * (size_t)r->next++ * r->bins;
}
