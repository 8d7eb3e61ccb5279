#include "known_answer.h"

#include "features/analysis.h"
#include "features/rows.h"
#include "pipeline.h"
#include "stft/transform.h"

enum { FEWEST_FRAMES = 40, MOST_FRAMES = 64 };

/* Rounding can turn a whole partial, so the magnitudes' errors are compared, not the samples. */
#define TOLERANCE_DB 2.0
#define EXACT_DB (-60.0)

typedef struct example {
    rp_setup setup; /* it owns its plan */
    rephase_transform *transform;
    rephase_item item;
    float *values, *found; /* [frames][given_rows] each */
    float *decoded;        /* [3][rows] */
    float *mixture;        /* of two such sources */
    rephase_status status;
    bool taken;
} example;

static int members_of(const example *e) {
    return rp_has_groups(&e->setup.model) ? 2 : 0;
}

static rp_entry *next(void *context) {
    example *e = context;
    rp_entry *entry = e->taken ? NULL : rp_alloc(1, sizeof *entry);
    e->taken = true;
    if (!entry)
        return NULL;
    entry->item = e->item;
    rp_entry_note(entry, rp_entry_repeat(entry, members_of(e)));
    entry->item.mixture = e->setup.recipe.kind == RP_MIXED ? e->mixture : NULL;
    return entry;
}

static void done(void *context, rp_entry *entry) {
    ((example *)context)->status = entry->status;
}

static rephase_status create_example(const rp_setup *setup, example *e) {
    const rp_geometry *g = &setup->geometry;
    const rephase_geometry described = rp_geometry_describe(g);
    const int64_t length =
        rp_fitting_length(g, RP_CLAMP(10 * g->overlap, FEWEST_FRAMES, MOST_FRAMES), 0) + g->n_fft;
    const int64_t frames = rp_frames_of(g, length);
    const size_t rows = setup->codec.given_rows;
    const size_t decoded = 3 * (size_t)setup->codec.rows;
    e->setup = *setup;
    rp_recipe_shorten(&e->setup.recipe);
    if (setup->recipe.start == REPHASE_INIT_INPUT) /* the example has no phase */
        e->setup.recipe.start = REPHASE_INIT_ZERO;
    RP_TRY(rp_plan_create(&e->setup.recipe, &e->setup.model, &e->setup.plan));
    RP_TRY(rephase_transform_create(&described, &e->transform));
    e->values = rp_alloc(2 * frames * rows + decoded + 2 * length, sizeof(float));
    if (!e->values)
        return RP_NO_MEMORY();
    e->found = e->values + frames * rows;
    e->decoded = e->found + frames * rows;
    e->item = (rephase_item){
        .frames = frames, .values = e->values, .length = length, .audio = e->decoded + decoded};
    e->mixture = e->item.audio + length;
    for (int64_t t = 0; t < length; t++) { /* from 0.02 to 0.3 turns a sample */
        const double turns = (0.02 + 0.14 * (double)t / (double)length) * (double)t;
        e->item.audio[t] = (float)(0.05 * sin(2 * RP_PI * turns) + 0.2 * rp_uniform(0, t) - 0.1);
        e->mixture[t] = 2 * e->item.audio[t];
    }
    return rp_encode_audio(e->transform, &setup->codec, e->item.audio, length, e->values);
}

/* Sets the spectral convergence, which is 0 dB for audio that is no good. */
static rephase_status solve(example *e, rp_backend *backend, rp_ring **ring, double deadline,
                            double *error_db) {
    const rp_codec *codec = &e->setup.codec;
    const atomic_bool cancelled = false;
    const rp_source source = {next, done, e, 1, e->item.frames, members_of(e), 0};
    rp_run run;
    rp_run_begin(&run, &e->setup, &cancelled, &source);
    run.deadline = deadline;
    run.waits_for_steps = deadline > 0;
    e->taken = false;
    e->status = REPHASE_ERROR_MEMORY;
    rp_pipeline_solve(&run, backend, ring, 1, (rp_supply){rp_run_take_any, NULL}, e->item.frames);
    RP_TRY(rp_run_end(&run));
    if (e->status == REPHASE_ERROR_MEMORY)
        return RP_NO_MEMORY();
    RP_TRY(rp_encode_audio(e->transform, codec, e->item.audio, e->item.length, e->found));
    double sums[2] = {0};
    float *wanted = e->decoded + codec->rows;
    float *unfolded = wanted + codec->rows;
    for (int64_t at = 0; at < e->item.frames * codec->given_rows; at += codec->given_rows) {
        rp_unfold_rows(codec, e->found + at, unfolded);
        rp_decode_scaled(codec, unfolded, 1, e->decoded);
        rp_unfold_rows(codec, e->values + at, unfolded);
        rp_decode_scaled(codec, unfolded, 1, wanted);
        for (int n = 0; n < codec->rows; n++) {
            sums[0] += pow(e->decoded[n] - wanted[n], 2);
            sums[1] += pow(wanted[n], 2);
        }
    }
    *error_db = e->status == REPHASE_OK && isfinite(sums[0]) ? rp_decibels(sums[0], sums[1]) : 0;
    return REPHASE_OK;
}

static rephase_status compare(const rp_setup *setup, example *e, const rp_processor *device,
                              rp_processor *cpu, double deadline) {
    double wanted;
    double found;
    RP_TRY(create_example(setup, e));
    RP_TRY(rp_processor_open_cpu(setup, cpu));
    RP_TRY(solve(e, cpu->backend, cpu->rings, 0, &wanted));
    RP_TRY(solve(e, device->backend, device->rings, deadline, &found));
    if (found < fmax(wanted + TOLERANCE_DB, EXACT_DB))
        return REPHASE_OK;
    return RP_FAIL(REPHASE_ERROR_DEVICE,
                   "the kernels failed their known-answer check on OpenCL device %d: they reach "
                   "%.1f dB where the CPU reaches %.1f",
                   device->backend->where, found, wanted);
}

rephase_status rp_check_known_answer(const rp_setup *setup, const rp_processor *device,
                                     double deadline) {
    example e = {0};
    rp_processor cpu = {0};
    const rephase_status status = compare(setup, &e, device, &cpu, deadline);
    rp_processor_close(&cpu);
    rp_plan_free(&e.setup.plan);
    rephase_transform_destroy(e.transform);
    rp_free(e.values);
    return status;
}
