#include "block.h"

#include "base/fastmath.h"
#include "features/option_values.h"
#include "solver/tuning.h"
#include "start/start.h"

enum { MAX_ITERATIONS = 1000, MAX_OVERLAP = 64 };
enum { USUAL_SWEEPS = 15, PEAK_EXPONENT = 10 };

/* A sweep takes magnitudes to the fourth power. It overflows past LOUDEST, and under QUIETEST it
 * takes weak bins for zero. A stream cannot be surveyed first, so it is scaled only while its peak
 * so far lies outside that range. */
#define LOUDEST 1e9F
#define QUIETEST 1e-5F
/* A sound's first frame may hold only the tail of its window. */
#define QUIETEST_FIRST 1e-12F

#define FIRST_THRESHOLD 0.8
#define LAST_THRESHOLD 0.06
#define RELAXATION 1.6

/* Keeps the raised window finite. */
#define LEAST_WEIGHT 0.15

static rephase_status check(const rephase_stream_options *o, const rp_geometry *g) {
    RP_REQUIRE(o->iterations <= MAX_ITERATIONS, "a stream's `iterations` must lie between 0 and %d",
               MAX_ITERATIONS);
    RP_TRY(rp_check_stream_options(o));
    if (g->overlap > MAX_OVERLAP)
        return RP_FAIL(REPHASE_ERROR_LIMIT, "a stream's `hop` must be at least 1/%d of its window",
                       MAX_OVERLAP);
    return rp_check_order(g, RP_MAX(o->order, 0));
}

static int reach_of(const rp_block *b) {
    return b->model.stencil.reach;
}

/* Those that a sweep can still change or read. */
static int held_frames(const rp_block *b) {
    return b->lookahead + reach_of(b) + 1;
}

static float *magnitudes_of(const rp_block *b, int64_t frame) {
    return b->magnitudes + frame % held_frames(b) * b->model.geometry->bins;
}

/* Frame m lies in row m + reach, after the silence before the signal. */
static void load(rp_block *b, int64_t frame) {
    b->backend->put(b->store, frame + reach_of(b), b->record);
}

/* Complex [bins], rotated and scaled; valid until the next read. */
static float *read_frame(rp_block *b, int64_t frame) {
    rp_results results;
    b->backend->read(b->store, 0, frame + reach_of(b), 1,
                     &(rp_readout){.signal = RP_NONE, .rotated = true});
    b->backend->collect(b->store, 0, &results);
    return results.spectrum;
}

static void load_silence(rp_block *b, int64_t frame) {
    rp_start_row(&b->model, b->record, &(rp_row){0});
    load(b, frame);
}

void rp_block_reset(rp_block *b) {
    b->pushed = b->swept = b->popped = 0;
    b->scale = 1;
    b->peak = 0;
    for (int frame = -reach_of(b); frame <= reach_of(b); frame++)
        load_silence(b, frame);
}

/* Le Roux 2010, eq. 11: without the bin's own term. */
static rephase_status create_stencil(const rp_geometry *g, int order, int reach,
                                     rp_stencil *stencil) {
    return rp_stencil_create(g, order, reach, 1, -creal(rp_coefficient(g, 0, 0)), stencil);
}

/* The frames so far add up to the signal times a weight that falls off towards the newest. Near
 * there the analysis window is raised to make up for it, as in RTISI-LA (Zhu, Beauregard and Wyse,
 * 2007). */
static rephase_status create_edge_stencil(const rp_geometry *g, int order, int reach,
                                          int frames_after, rp_stencil *stencil) {
    rp_geometry raised = *g;
    raised.analysis = rp_alloc(g->win_length, sizeof(double));
    if (!raised.analysis)
        return RP_NO_MEMORY();
    for (int n = 0; n < g->win_length; n++) {
        double missing = 0;
        for (int at = n - (frames_after + 1) * g->hop; at >= 0; at -= g->hop)
            missing += g->weight_f[at];
        raised.analysis[n] =
            g->analysis[n] * (1 + LEAST_WEIGHT) / (fmax(1 - missing, 0) + LEAST_WEIGHT);
    }
    const rephase_status status = create_stencil(&raised, order, reach, stencil);
    rp_free(raised.analysis);
    return status;
}

rephase_status rp_block_create(const rp_geometry *g, const rephase_stream_options *options,
                               rp_block *b) {
    rephase_stream_options o;
    *b = (rp_block){.model = {.geometry = g, .planes = 1}};
    rephase_stream_options_init(&o, sizeof o);
    if (options)
        RP_TRY(rp_struct_read(&o, sizeof o, options, "rephase_stream_options"));
    RP_TRY(check(&o, g));
    const rp_tuning tuned = rp_tune_method(REPHASE_METHOD_LWS, g);
    b->lookahead = o.lookahead;
    const int rows = b->lookahead + 1;
    const int least = rows < 2 * USUAL_SWEEPS ? 2 : 1; /* one sweep barely settles a new frame */
    b->iterations =
        o.iterations >= 0 ? o.iterations : RP_MAX((USUAL_SWEEPS + rows / 2) / rows, least);
    b->relaxation = (float)(o.relaxation > 0 ? o.relaxation : fmin(tuned.relaxation, RELAXATION));
    rp_model_set_record(&b->model);
    RP_TRY(create_stencil(g, o.order >= 0 ? o.order : tuned.order, tuned.reach, &b->model.stencil));
    b->edges = rp_alloc(tuned.reach, sizeof *b->edges);
    if (!b->edges)
        return RP_NO_MEMORY();
    for (int age = 0; age < tuned.reach; age++)
        RP_TRY(create_edge_stencil(g, b->model.stencil.order, tuned.reach, age, &b->edges[age]));
    RP_TRY(rp_cpu_open(&b->model, o.isa, &b->backend));
    const rp_store_size size = {
        .capacity = 2 * (o.lookahead / 2 + tuned.reach + 2), .chunk = 1, .workers = 1};
    RP_TRY(b->backend->create_store(b->backend, size, &b->store));
    RP_TRY(rp_pghi_create(g, rp_pghi_gains_of(g), b->backend->integrate, &b->pghi));
    const int sweeps = rows * b->iterations;
    b->thresholds = rp_alloc(sweeps, sizeof(float));
    b->record = rp_alloc(b->model.record.size, sizeof(float));
    b->spectrum = rp_alloc(g->bins, 2 * sizeof(float));
    b->magnitudes = rp_alloc(held_frames(b), g->bins * sizeof(float));
    if (!b->thresholds || !b->record || !b->spectrum || !b->magnitudes)
        return RP_NO_MEMORY();
    for (int k = 0; k < sweeps; k++)
        b->thresholds[k] = (float)(LAST_THRESHOLD * pow(FIRST_THRESHOLD / LAST_THRESHOLD,
                                                        (sweeps - 1.0 - k) / sweeps));
    rp_block_reset(b);
    return REPHASE_OK;
}

void rp_block_free(rp_block *b) {
    if (b->backend) {
        b->backend->destroy_store(b->store);
        b->backend->destroy(b->backend);
    }
    for (int age = 0; b->edges && age < reach_of(b); age++)
        rp_stencil_free(&b->edges[age]);
    rp_free(b->edges);
    rp_pghi_free(&b->pghi);
    rp_stencil_free(&b->model.stencil);
    rp_free(b->thresholds);
    rp_free(b->record);
    rp_free(b->spectrum);
    rp_free(b->magnitudes);
}

/* Moves the block on by one frame, which may lie past the input's end, and sweeps it. */
static void slide(rp_block *b) {
    const int64_t newest = b->swept++;
    load_silence(b, newest + reach_of(b) + 1);
    for (int k = 0; k < b->iterations; k++)
        for (int age = b->lookahead; age >= 0; age--) {
            const rp_step step = {.operation = RP_SWEEP,
                                  .scheme = REPHASE_SCHEME_MULTICOLOR,
                                  .stencil = age < reach_of(b) ? &b->edges[age] : NULL,
                                  .threshold = b->thresholds[age * b->iterations + k],
                                  .relaxation = b->relaxation};
            if (newest - age >= 0)
                b->backend->run(b->store, 0, newest - age + reach_of(b), 1, &step);
        }
}

/* Fills the record, all but its phase, and returns its scaled magnitudes. */
static const float *fill_record(rp_block *b, int64_t frame, const float *magnitudes, float mean) {
    float *scaled = b->record + b->model.record.magnitude;
    const float scale = b->scale;
    for (int n = 0; n < b->model.geometry->bins; n++)
        scaled[n] = magnitudes[n] * scale;
    rp_row row;
    rp_place_rows(&b->model, (rp_row){.frames = INT32_MAX}, frame, 1, INT64_MAX / 2, &row);
    rp_start_row(&b->model, b->record, &row);
    rp_start_local_levels(&b->model, b->record, mean * scale);
    return scaled;
}

/* For a new frame that reaches `peak`. Past LOUDEST, only the first sound sets the scale: a later
 * frame is more likely broken, and would push all the others under QUIETEST. */
static float choose_scale(const rp_block *b, float peak) {
    const bool first = b->peak == 0;
    peak = RP_MAX(peak, b->peak);
    const bool quiet = peak > 0 && peak * b->scale < (first ? QUIETEST_FIRST : QUIETEST);
    const bool loud = peak * b->scale > LOUDEST && (first || b->is_trusted || peak <= LOUDEST);
    if (!quiet && !loud)
        return b->scale;
    if (peak >= QUIETEST && peak <= LOUDEST)
        return 1;
    return ldexpf(1, RP_MIN(PEAK_EXPONENT - ilogbf(peak), 126));
}

/* Loads the frames that are held again, at another scale. */
static void rescale(rp_block *b, float scale) {
    const rp_geometry *g = b->model.geometry;
    b->scale = scale;
    b->pghi_is_current = false;
    for (int64_t frame = RP_MAX(b->pushed - held_frames(b), 0); frame < b->pushed; frame++) {
        const float *magnitudes = magnitudes_of(b, frame);
        float peak = 0;
        rp_unrotate(g, frame, 1, read_frame(b, frame), b->spectrum);
        fill_record(b, frame, magnitudes, rp_survey(magnitudes, g->bins, &peak));
        rp_start_given(&b->model, b->record, b->spectrum, NULL);
        load(b, frame);
    }
}

/* Makes PGHI go on from the newest frame as the sweeps have left it. */
static void follow_newest(rp_block *b) {
    const int64_t newest = b->pushed - 1;
    rp_pghi_follow(&b->pghi,
                   b->pghi_is_current ? NULL : fill_record(b, newest, magnitudes_of(b, newest), 0),
                   read_frame(b, newest));
}

rephase_status rp_block_push(rp_block *b, const float *magnitudes, const float *phase) {
    const int bins = b->model.geometry->bins;
    float peak = 0;
    RP_TRY(rp_check_frames(b->pushed + 1));
    const float mean = rp_survey(magnitudes, bins, &peak);
    const float scale = choose_scale(b, peak);
    if (peak * scale > LOUDEST)
        return RP_FAIL(REPHASE_ERROR_LIMIT, "frame %lld reaches %g, past this stream's limit of %g",
                       (long long)b->pushed, peak, LOUDEST / fminf(scale, 1));
    if (phase)
        RP_TRY(rp_check_phase(phase, NULL, b->pushed, bins));
    if (scale != b->scale)
        rescale(b, scale);
    if (!phase && b->pushed > 0)
        follow_newest(b);
    const float *scaled = fill_record(b, b->pushed, magnitudes, mean);
    if (phase) {
        rp_start_given(&b->model, b->record, phase, NULL);
    } else {
        rp_pghi_step(&b->pghi, b->pushed, scaled, NULL);
        rp_start_angles(&b->model, b->record, b->pghi.angle);
    }
    b->pghi_is_current = !phase;
    b->peak = RP_MAX(b->peak, peak);
    memcpy(magnitudes_of(b, b->pushed), magnitudes, bins * sizeof(float));
    load(b, b->pushed++);
    slide(b);
    return REPHASE_OK;
}

float *rp_block_pop(rp_block *b, bool ended) {
    while (ended && b->popped < b->pushed && b->popped + b->lookahead >= b->swept)
        slide(b);
    if (b->popped + b->lookahead >= b->swept)
        return NULL;
    rp_unrotate(b->model.geometry, b->popped, b->scale, read_frame(b, b->popped), b->spectrum);
    b->popped++;
    return b->spectrum;
}
