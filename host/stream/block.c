/* In order: the store's rows, creation, the sweeps (slide), the scale, and push and pop. */
#include "block.h"

#include "features/option_values.h"
#include "solver/tuning.h"
#include "start/start.h"

#include <assert.h>

enum { MAX_ITERATIONS = 1000, MAX_OVERLAP = 64 };

/* By default a frame gets about this many sweeps in all, whatever the look-ahead. */
enum { USUAL_SWEEPS = 15 };
#define MOST_DEFAULT_RELAXATION 1.6

/* Over a frame's sweeps, its threshold falls geometrically from just under the first of these to
 * the second. */
#define FIRST_THRESHOLD 0.8
#define LAST_THRESHOLD 0.06

/* Added to the weight that an edge stencil's window is divided by, to keep the quotient finite. */
#define LEAST_WEIGHT 0.15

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

/* The frames on each side that a sweep reads. */
static int reach_of(const rp_block *b) {
    return b->model.stencil.reach;
}

/* The pushed frames that sweeps may still change or read: the block, and its earlier neighbours. */
static int held_frames(const rp_block *b) {
    return b->lookahead + reach_of(b) + 1;
}

/* The rows in the store's ring, which must be even: the held frames, and the reach + 1 silent ones
 * that are loaded after them. */
static int store_rows(const rp_block *b) {
    return 2 * (b->lookahead / 2 + reach_of(b) + 2);
}

/* The first rows hold the silence before the signal, as frame 0's earlier neighbours. */
static int64_t row_of(const rp_block *b, int64_t frame) {
    /* It must lie between the oldest held frame and the last silent one, or the ring lacks it. */
    assert(frame >= b->slides - held_frames(b) && frame <= b->slides + reach_of(b));
    return frame + reach_of(b);
}

/* A held frame's unscaled [bins]. */
static float *magnitudes_of(const rp_block *b, int64_t frame) {
    return b->magnitudes + frame % held_frames(b) * b->model.geometry->bins;
}

/* Fills the record for a frame, all but its phase, and returns the scaled magnitudes in it. `mean`
 * is that of the unscaled `magnitudes`, and sets the levels that the thresholds multiply. */
static const float *fill_record(rp_block *b, int64_t frame, const float *magnitudes, float mean) {
    float *scaled = b->record + b->model.record.magnitude;
    const float scale = b->scale;
    for (int n = 0; n < b->model.geometry->bins; n++)
        scaled[n] = magnitudes[n] * scale;
    /* A stream's length is not known, so its rows belong to an item without an end. */
    const rp_row endless = {.frames = INT32_MAX};
    const int64_t endless_length = INT64_MAX / 2;
    rp_row row;
    rp_place_rows(&b->model, endless, frame, 1, endless_length, &row);
    rp_start_row(&b->model, b->record, &row);
    rp_start_local_levels(&b->model, b->record, mean * scale);
    return scaled;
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

static rephase_status check_options(const rephase_stream_options *options, const rp_geometry *g) {
    RP_REQUIRE(options->iterations <= MAX_ITERATIONS,
               "a stream's `iterations` must lie between 0 and %d", MAX_ITERATIONS);
    RP_TRY(rp_check_stream_options(options));
    if (g->overlap > MAX_OVERLAP)
        return RP_FAIL(REPHASE_ERROR_LIMIT, "a stream's `hop` must be at least 1/%d of its window",
                       MAX_OVERLAP);
    return rp_check_order(g, RP_MAX(options->order, 0));
}

/* USUAL_SWEEPS, shared among the pushes that a frame spends in the block. One sweep barely settles
 * a new frame, so there are at least two unless the block is long. */
static int default_iterations(int lookahead) {
    const int block_frames = lookahead + 1;
    const int least = block_frames < 2 * USUAL_SWEEPS ? 2 : 1;
    return RP_MAX((USUAL_SWEEPS + block_frames / 2) / block_frames, least);
}

/* The stencil of the consistency operator without the bin's own term (Le Roux 2010, eq. 11). */
static rephase_status create_stencil(const rp_geometry *g, int order, int reach,
                                     rp_stencil *stencil) {
    return rp_stencil_create(g, order, reach, 1, -creal(rp_coefficient(g, 0, 0)), stencil);
}

/* The stencil for a frame with only `age` frames after it. Without the later ones, the overlap-add
 * gives the signal times a weight that falls from 1 to 0 towards its end. The analysis window is
 * divided by that weight to make up for it, as in RTISI-LA (Zhu, Beauregard and Wyse, 2007). */
static rephase_status create_edge_stencil(const rp_geometry *g, int order, int reach, int age,
                                          rp_stencil *stencil) {
    rp_geometry raised = *g; /* it borrows all of g's arrays but this one */
    raised.analysis = rp_alloc(g->win_length, sizeof(double));
    if (!raised.analysis)
        return RP_NO_MEMORY();
    for (int n = 0; n < g->win_length; n++) {
        double missing = 0; /* the weight that the frames yet to come have at sample n */
        for (int at = n - (age + 1) * g->hop; at >= 0; at -= g->hop)
            missing += g->weight_f[at];
        raised.analysis[n] =
            g->analysis[n] * (1 + LEAST_WEIGHT) / (fmax(1 - missing, 0) + LEAST_WEIGHT);
    }
    const rephase_status status = create_stencil(&raised, order, reach, stencil);
    rp_free(raised.analysis);
    return status;
}

static rephase_status create_stencils(rp_block *b, int order, int reach) {
    const rp_geometry *g = b->model.geometry;
    RP_TRY(create_stencil(g, order, reach, &b->model.stencil));
    b->edge_stencils = rp_alloc(reach, sizeof *b->edge_stencils);
    if (!b->edge_stencils)
        return RP_NO_MEMORY();
    for (int age = 0; age < reach; age++)
        RP_TRY(create_edge_stencil(g, b->model.stencil.order, reach, age, &b->edge_stencils[age]));
    return REPHASE_OK;
}

static rephase_status create_thresholds(rp_block *b) {
    const int sweeps = (b->lookahead + 1) * b->iterations;
    b->thresholds = rp_alloc(sweeps, sizeof(float));
    if (!b->thresholds)
        return RP_NO_MEMORY();
    for (int sweep = 0; sweep < sweeps; sweep++) {
        const double share_to_come = (sweeps - 1.0 - sweep) / sweeps;
        b->thresholds[sweep] =
            (float)(LAST_THRESHOLD * pow(FIRST_THRESHOLD / LAST_THRESHOLD, share_to_come));
    }
    return REPHASE_OK;
}

/* Opens the CPU backend for the finished model, and creates all that holds frames. */
static rephase_status create_storage(rp_block *b, rephase_isa isa) {
    const rp_geometry *g = b->model.geometry;
    const rp_store_size size = {.capacity = store_rows(b), .chunk = 1, .workers = 1};
    assert(size.capacity >= held_frames(b) + reach_of(b) + 1);
    RP_TRY(rp_cpu_open(&b->model, isa, &b->backend));
    RP_TRY(b->backend->create_store(b->backend, size, &b->store));
    RP_TRY(rp_pghi_create(g, rp_pghi_gains_of(g), b->backend->integrate, &b->pghi));
    b->record = rp_alloc(b->model.record.size, sizeof(float));
    b->spectrum = rp_alloc(g->bins, 2 * sizeof(float));
    b->magnitudes = rp_alloc(held_frames(b), g->bins * sizeof(float));
    return b->record && b->spectrum && b->magnitudes ? REPHASE_OK : RP_NO_MEMORY();
}

rephase_status rp_block_create(const rp_geometry *g, const rephase_stream_options *options,
                               rp_block *b) {
    *b = (rp_block){.model = {.geometry = g, .planes = 1}};
    rephase_stream_options own;
    rephase_stream_options_init(&own, sizeof own);
    if (options)
        RP_TRY(rp_struct_read(&own, sizeof own, options, "rephase_stream_options"));
    RP_TRY(check_options(&own, g));

    const rp_tuning tuned = rp_tune_method(REPHASE_METHOD_LWS, g);
    const double default_relaxation = fmin(tuned.relaxation, MOST_DEFAULT_RELAXATION);
    b->lookahead = own.lookahead;
    b->iterations = own.iterations >= 0 ? own.iterations : default_iterations(own.lookahead);
    b->relaxation = (float)(own.relaxation > 0 ? own.relaxation : default_relaxation);
    rp_model_set_record(&b->model);
    RP_TRY(create_stencils(b, own.order >= 0 ? own.order : tuned.order, tuned.reach));
    RP_TRY(create_storage(b, own.isa));
    RP_TRY(create_thresholds(b));
    rp_block_reset(b);
    return REPHASE_OK;
}

void rp_block_free(rp_block *b) {
    if (b->backend) {
        b->backend->destroy_store(b->store);
        b->backend->destroy(b->backend);
    }
    if (b->edge_stencils)
        for (int age = 0; age < reach_of(b); age++)
            rp_stencil_free(&b->edge_stencils[age]);
    rp_free(b->edge_stencils);
    rp_pghi_free(&b->pghi);
    rp_stencil_free(&b->model.stencil);
    rp_free(b->thresholds);
    rp_free(b->record);
    rp_free(b->spectrum);
    rp_free(b->magnitudes);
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

/* ---- The sweeps ---- */

/* Moves the block on by one frame and sweeps it. That frame has just been loaded, or lies past the
 * input's end and is silent. */
static void slide(rp_block *b) {
    const int64_t newest = b->slides;
    b->slides++;
    /* The rows that come next still hold old frames of the ring. Keep them cleared one further than
     * this slide reads, ready for the next. */
    load_silence(b, newest + reach_of(b) + 1);
    const int oldest_age = (int)RP_MIN(b->lookahead, newest);
    for (int sweep = 0; sweep < b->iterations; sweep++)
        for (int age = oldest_age; age >= 0; age--) {
            const rp_step step = {
                .operation = RP_SWEEP,
                .scheme = REPHASE_SCHEME_MULTICOLOR,
                .stencil = age < reach_of(b) ? &b->edge_stencils[age] : NULL, /* the model's */
                .threshold = b->thresholds[age * b->iterations + sweep],
                .relaxation = b->relaxation,
            };
            b->backend->run(b->store, 0, row_of(b, newest - age), 1, &step);
        }
}

/* Whether the next frame to be popped has had all its sweeps. */
static bool has_final_frame(const rp_block *b) {
    return b->popped + b->lookahead < b->slides;
}

/* ---- The scale ---- */

/* The scale to use from a new frame on, whose largest magnitude is `frame_peak`. It changes only if
 * the peak so far would leave the range that sweeps can take.
 *
 * It does not follow a frame past LOUDEST that comes after other sound. Such a frame is more likely
 * corrupt, and would push all the others under QUIETEST, so rp_block_push refuses it. */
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
        const float *magnitudes = magnitudes_of(b, frame);
        float unused_peak = 0;
        const float mean = rp_survey(magnitudes, g->bins, &unused_peak);
        rp_unrotate(g, frame, 1, read_frame(b, frame), b->spectrum);
        fill_record(b, frame, magnitudes, mean);
        rp_start_given(&b->model, b->record, b->spectrum, NULL);
        load_record(b, frame);
    }
}

/* ---- Push and pop ---- */

/* Makes PGHI's next step continue the newest frame's phase as the sweeps have left it, instead of
 * its own first estimate. This may overwrite the record. */
static void follow_newest(rp_block *b) {
    const int64_t newest = b->pushed - 1;
    const float *scaled = NULL; /* PGHI has them already if it is current */
    if (!b->pghi_is_current)
        scaled = fill_record(b, newest, magnitudes_of(b, newest), 0);
    rp_pghi_follow(&b->pghi, scaled, read_frame(b, newest));
}

/* Gives the next frame its starting phase, and puts it into the store. */
static void load_new_frame(rp_block *b, const float *magnitudes, float mean, const float *phase) {
    const int64_t frame = b->pushed;
    if (phase) {
        fill_record(b, frame, magnitudes, mean);
        rp_start_given(&b->model, b->record, phase, NULL);
        b->pghi_is_current = false;
    } else {
        if (frame > 0)
            follow_newest(b);
        const float *scaled = fill_record(b, frame, magnitudes, mean);
        rp_pghi_step(&b->pghi, frame, scaled, NULL);
        rp_start_angles(&b->model, b->record, b->pghi.angle);
        b->pghi_is_current = true;
    }
    memcpy(magnitudes_of(b, frame), magnitudes, b->model.geometry->bins * sizeof(float));
    load_record(b, frame);
    b->pushed++;
}

rephase_status rp_block_push(rp_block *b, const float *magnitudes, const float *phase) {
    assert(b->slides == b->pushed && !has_final_frame(b));
    const int bins = b->model.geometry->bins;
    RP_TRY(rp_check_frames(b->pushed + 1));
    float peak = 0;
    const float mean = rp_survey(magnitudes, bins, &peak);
    const float scale = choose_scale(b, peak);
    if (peak * scale > LOUDEST)
        return RP_FAIL(REPHASE_ERROR_LIMIT, "frame %lld reaches %g, past this stream's limit of %g",
                       (long long)b->pushed, peak, LOUDEST / fminf(scale, 1));
    if (phase)
        RP_TRY(rp_check_phase(phase, NULL, b->pushed, bins));

    /* Nothing has changed so far, and nothing fails from here on. */
    if (scale != b->scale)
        rescale(b, scale);
    b->peak = RP_MAX(b->peak, peak);
    load_new_frame(b, magnitudes, mean, phase);
    slide(b);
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
