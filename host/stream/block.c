/* In order: the store's rows, creation, sliding, the scale, and push and pop. */
#include "block.h"

#include "features/option_values.h"
#include "start/start.h"

#include <assert.h>

enum { MAX_ITERATIONS = 1000, MAX_OVERLAP = 64 };

/* A sweep takes magnitudes to the fourth power. It overflows past LOUDEST, and under QUIETEST it
 * takes weak bins for zero. A stream cannot be surveyed first, so it is scaled only while its peak
 * so far lies outside that range. */
#define LOUDEST 1e9F
#define QUIETEST 1e-5F
/* QUIETEST for the first frame with any sound, which may hold only the tail of its window. */
#define QUIETEST_FIRST 1e-12F
enum {
    SCALED_PEAK_EXPONENT = 10, /* a scale brings the peak to about 2 to this power */
    MOST_SCALE_EXPONENT = 126, /* the scale and its inverse must both be normal floats */
};

/* ---- The store's rows ---- */

/* The frames on each side that refining a frame reads. */
static int reach_of(const rp_block *b) {
    return b->model.mel ? b->projections.reach : b->sweeps.reach;
}

/* The pushed frames that may still be changed or read: the block, and its earlier neighbours. */
static int held_frames(const rp_block *b) {
    return b->lookahead + reach_of(b) + 1;
}

/* The rows in the store's ring, which must be even: the held frames, and the reach + 1 silent ones
 * that are loaded after them. Projections also need room for the last of those rows' windows. */
static int store_rows(const rp_block *b) {
    const int window_rows = b->model.mel ? reach_of(b) : 0;
    return (int)rp_round_up(held_frames(b) + reach_of(b) + 1 + window_rows, 2);
}

/* The first rows hold the silence before the signal, as frame 0's earlier neighbours. */
static int64_t row_of(const rp_block *b, int64_t frame) {
    /* It must lie between the oldest held frame and the last silent one, or the ring lacks it. */
    assert(frame >= b->slides - held_frames(b) && frame <= b->slides + reach_of(b));
    return frame + reach_of(b);
}

/* A held frame: a record with its magnitudes and any bands and slopes, all unscaled. */
static float *held_record(const rp_block *b, int64_t frame) {
    return b->held + frame % held_frames(b) * b->model.record.size;
}

/* Writes a frame's rp_row at the head of the record, as in an item of that many `frames`. A
 * stream's length is not known, so the item's samples have no end. The padding before them counts
 * as samples too, since its mirror image may not have come yet. */
static void place_record(rp_block *b, int64_t frame, int64_t frames) {
    const int64_t endless_length = INT64_MAX / 2;
    rp_row row;
    rp_place_rows(&b->model, (rp_row){.frames = (int32_t)frames}, frame, 1, endless_length, &row);
    row.start = RP_MAX(row.start, 0);
    rp_start_row(&b->model, b->record, &row);
}

/* Fills the record from a held frame, all but its phase. Returns its scaled magnitudes. */
static const float *fill_record(rp_block *b, int64_t frame) {
    const rp_record *at = &b->model.record;
    const int bins = b->model.geometry->bins;
    const float *held = held_record(b, frame);
    float *restrict record = b->record;
    const float scale = b->scale;
    place_record(b, frame, INT32_MAX);
    for (int n = at->magnitude; n < at->magnitude + bins; n++)
        record[n] = held[n] * scale;
    for (int n = at->mel; n < at->slopes; n++)
        record[n] = held[n] * scale;
    memcpy(record + at->slopes, held + at->slopes, (at->size - at->slopes) * sizeof(float));
    float unused_peak = 0;
    const float mean = rp_survey(held + at->magnitude, bins, &unused_peak);
    rp_start_local_levels(&b->model, record, mean * scale);
    return record + at->magnitude;
}

static void load_record(rp_block *b, int64_t frame) {
    b->backend->put(b->store, row_of(b, frame), b->record);
}

static void load_silence(rp_block *b, int64_t frame) {
    const rp_row gap = {0};
    rp_start_row(&b->model, b->record, &gap); /* which clears the record */
    load_record(b, frame);
}

/* A frame as the store holds it: complex [bins], scaled, and rotated (stft/stencil.h). It is valid
 * until the next read. */
static float *read_frame(rp_block *b, int64_t frame) {
    const rp_readout spectrum_only = {.signal = RP_NONE, .rotated = true};
    rp_results results;
    b->backend->read(b->store, 0, row_of(b, frame), 1, &spectrum_only);
    b->backend->collect(b->store, 0, &results);
    return results.spectrum;
}

/* ---- Creation ---- */

rephase_status rp_read_stream_options(const rephase_stream_options *given, const rp_geometry *g,
                                      rephase_stream_options *options) {
    rephase_stream_options_init(options, sizeof *options);
    if (given)
        RP_TRY(rp_struct_read(options, sizeof *options, given, "rephase_stream_options"));
    RP_REQUIRE(options->iterations <= MAX_ITERATIONS,
               "a stream's `iterations` must lie between 0 and %d", MAX_ITERATIONS);
    RP_TRY(rp_check_stream_options(options));
    if (g->overlap > MAX_OVERLAP)
        return RP_FAIL(REPHASE_ERROR_LIMIT, "a stream's `hop` must be at least 1/%d of its window",
                       MAX_OVERLAP);
    return rp_check_order(g, RP_MAX(options->order, 0));
}

/* Opens the CPU backend for the finished model, and creates all that holds frames. */
static rephase_status create_storage(rp_block *b, rephase_isa isa) {
    const rp_geometry *g = b->model.geometry;
    const rp_store_size size = {.capacity = store_rows(b), .chunk = 1, .workers = 1};
    RP_TRY(rp_cpu_open(&b->model, isa, &b->backend));
    RP_TRY(b->backend->create_store(b->backend, size, &b->store));
    RP_TRY(rp_pghi_create(g, rp_pghi_gains_of(g), b->backend->integrate, &b->pghi));
    b->record = rp_alloc(b->model.record.size, sizeof(float));
    b->spectrum = rp_alloc(g->bins, 2 * sizeof(float));
    b->held = rp_alloc(held_frames(b), b->model.record.size * sizeof(float));
    b->next = rp_alloc(g->bins, sizeof(float));
    b->angles = rp_alloc(g->bins, sizeof *b->angles);
    return b->record && b->spectrum && b->held && b->next && b->angles ? REPHASE_OK
                                                                       : RP_NO_MEMORY();
}

rephase_status rp_block_create(const rp_model *like, const rephase_stream_options *options,
                               rp_block *b) {
    *b = (rp_block){.model = *like, .lookahead = options->lookahead};
    b->model.planes = 1;
    rp_model_set_record(&b->model);
    if (b->model.mel) {
        b->model.signals = RP_PROJECTION_SIGNALS;
        b->projections = rp_projections_for(options, &b->model);
    } else {
        RP_TRY(rp_sweeps_create(options, &b->model, &b->sweeps));
    }
    RP_TRY(create_storage(b, options->isa));
    rp_block_reset(b);
    return REPHASE_OK;
}

void rp_block_free(rp_block *b) {
    if (b->backend) {
        b->backend->destroy_store(b->store);
        b->backend->destroy(b->backend);
    }
    rp_sweeps_free(&b->sweeps);
    rp_pghi_free(&b->pghi);
    rp_stencil_free(&b->model.stencil);
    rp_free(b->record);
    rp_free(b->spectrum);
    rp_free(b->held);
    rp_free(b->next);
    rp_free(b->angles);
}

void rp_block_reset(rp_block *b) {
    b->pushed = 0;
    b->popped = 0;
    b->slides = 0;
    b->scale = 1;
    b->peak = 0;
    for (int frame = -reach_of(b); frame <= reach_of(b); frame++)
        load_silence(b, frame);
}

/* ---- Sliding ---- */

static void sweep_block(rp_block *b, int64_t newest, int frames) {
    /* The rows that come next still hold old frames of the ring. Keep them cleared one further than
     * this slide reads, ready for the next. */
    load_silence(b, newest + reach_of(b) + 1);
    rp_sweeps_run(&b->sweeps, b->backend, b->store, row_of(b, newest), frames);
}

static void project_block(rp_block *b, int64_t newest, int frames) {
    for (int64_t frame = RP_MAX(newest, b->pushed); frame <= newest + reach_of(b); frame++) {
        place_record(b, frame, b->pushed);
        load_record(b, frame);
    }
    rp_projections_run(&b->projections, b->backend, b->store, row_of(b, newest), frames);
}

/* Moves the block on by one frame and refines it. That frame has just been loaded, or lies past the
 * input's end and is silent. */
static void slide(rp_block *b) {
    const int64_t newest = b->slides;
    const int frames = (int)RP_MIN(b->lookahead, newest) + 1;
    b->slides++;
    if (b->model.mel)
        project_block(b, newest, frames);
    else
        sweep_block(b, newest, frames);
}

/* Whether the next frame to be popped has left the block. */
static bool has_final_frame(const rp_block *b) {
    return b->popped + b->lookahead < b->slides;
}

/* ---- The scale ---- */

/* The scale to use from a new frame on, whose largest magnitude is `frame_peak`. It changes only if
 * the peak so far would leave the range that sweeps can take.
 *
 * It does not follow a frame past LOUDEST that comes after other sound. Such a frame is more likely
 * corrupt, and would push all the others under QUIETEST, so rp_block_admit refuses it. */
static float choose_scale(const rp_block *b, float frame_peak) {
    const bool is_first_sound = b->peak == 0;
    const float peak = RP_MAX(frame_peak, b->peak);
    const float scaled_peak = peak * b->scale;
    const bool too_quiet = peak > 0 && scaled_peak < (is_first_sound ? QUIETEST_FIRST : QUIETEST);
    const bool is_believable = is_first_sound || b->accepts_any_level || peak <= LOUDEST;
    const bool too_loud = scaled_peak > LOUDEST && is_believable;
    if (!too_quiet && !too_loud)
        return b->scale;
    if (peak >= QUIETEST && peak <= LOUDEST)
        return 1;
    return ldexpf(1, RP_MIN(SCALED_PEAK_EXPONENT - ilogbf(peak), MOST_SCALE_EXPONENT));
}

/* Loads the held frames again at another scale, each with the phase that it has reached. */
static void rescale(rp_block *b, float scale) {
    const rp_geometry *g = b->model.geometry;
    b->scale = scale;
    b->pghi_is_current = false;
    for (int64_t frame = RP_MAX(b->pushed - held_frames(b), 0); frame < b->pushed; frame++) {
        rp_unrotate(g, frame, 1, read_frame(b, frame), b->spectrum);
        fill_record(b, frame);
        rp_start_given(&b->model, b->record, b->spectrum, NULL);
        load_record(b, frame);
    }
}

/* ---- Push and pop ---- */

/* Makes PGHI's next step continue the newest frame's phase as refining has left it, instead of
 * its own first estimate. This may overwrite the record. */
static void follow_newest(rp_block *b) {
    const int64_t newest = b->pushed - 1;
    const float *scaled = NULL; /* PGHI has them already if it is current */
    if (!b->pghi_is_current)
        scaled = fill_record(b, newest);
    rp_pghi_follow(&b->pghi, scaled, read_frame(b, newest));
}

static void hold_frame(rp_block *b, const rp_block_frame *given) {
    const rp_model *model = &b->model;
    float *held = held_record(b, b->pushed);
    memcpy(held + model->record.magnitude, given->magnitudes,
           model->geometry->bins * sizeof(float));
    if (model->mel && given->bands)
        memcpy(held + model->record.mel, given->bands, model->mel->bands * sizeof(float));
    if (rp_predicts_detail(model) && given->slopes)
        memcpy(held + model->record.slopes, given->slopes, sizeof(rp_slopes));
}

/* Starts the next frame's record from PGHI, with any noise. */
static void start_from_past(rp_block *b, const float *next) {
    const rp_model *model = &b->model;
    const int64_t frame = b->pushed;
    if (next)
        for (int n = 0; n < model->geometry->bins; n++)
            b->next[n] = next[n] * b->scale;
    rp_pghi_step(&b->pghi, frame, fill_record(b, frame), next ? b->next : NULL);
    const uint32_t *angles = b->pghi.angle;
    if (model->detail_level != RP_NO_DETAIL) {
        rp_detail_add_noise(rp_noise_bin(model), model->geometry->bins, model->seed, frame, angles,
                            b->angles);
        angles = b->angles;
    }
    rp_start_angles(model, b->record, angles);
}

rephase_status rp_block_admit(rp_block *b, int64_t frame, const float *magnitudes,
                              const float *phase) {
    const int bins = b->model.geometry->bins;
    RP_TRY(rp_check_frames(frame + 1));
    float peak = 0;
    rp_survey(magnitudes, bins, &peak);
    const float scale = choose_scale(b, peak);
    if (peak * scale > LOUDEST)
        return RP_FAIL(REPHASE_ERROR_LIMIT, "frame %lld reaches %g, past this stream's limit of %g",
                       (long long)frame, peak, LOUDEST / fminf(scale, 1));
    if (phase)
        RP_TRY(rp_check_phase(phase, NULL, frame, bins));

    /* Nothing has changed so far, and nothing fails from here on. */
    if (scale != b->scale)
        rescale(b, scale);
    b->peak = RP_MAX(b->peak, peak);
    return REPHASE_OK;
}

void rp_block_add(rp_block *b, const rp_block_frame *given) {
    assert(b->slides == b->pushed && !has_final_frame(b));
    if (!given->phase && b->pushed > 0)
        follow_newest(b); /* while it is still held */
    hold_frame(b, given);
    if (given->phase) {
        fill_record(b, b->pushed);
        rp_start_given(&b->model, b->record, given->phase, NULL);
    } else {
        start_from_past(b, given->next);
    }
    b->pghi_is_current = !given->phase;
    load_record(b, b->pushed);
    b->pushed++;
    slide(b);
}

rephase_status rp_block_push(rp_block *b, const float *magnitudes, const float *phase) {
    assert(!b->model.mel);
    RP_TRY(rp_block_admit(b, b->pushed, magnitudes, phase));
    rp_block_add(b, &(rp_block_frame){.magnitudes = magnitudes, .phase = phase});
    return REPHASE_OK;
}

float *rp_block_pop(rp_block *b, bool ended) {
    if (ended && b->popped < b->pushed)
        while (!has_final_frame(b))
            slide(b);
    if (!has_final_frame(b))
        return NULL;
    rp_unrotate(b->model.geometry, b->popped, b->scale, read_frame(b, b->popped), b->spectrum);
    b->popped++;
    return b->spectrum;
}
