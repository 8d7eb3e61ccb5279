/* Rounding can turn the phase of a whole partial, so two right results may have quite different
 * samples. The check therefore compares their spectral convergence. */
#include "known_answer.h"

#include "features/analysis.h"
#include "features/rows.h"
#include "pipeline.h"
#include "stft/transform.h"

/* The example is about this many windows long, within these limits in frames. */
enum { WINDOWS = 10, FEWEST_FRAMES = 40, MOST_FRAMES = 64 };

/* A device passes if it ends within this of the CPU, or is as good as exact anyway. */
#define TOLERANCE_DB 2.0
#define EXACT_DB (-60.0)

/* It is also the rp_source of its one entry. */
typedef struct example {
    rp_setup setup; /* a copy of the solver's that owns only its plan, which is shorter */
    rephase_transform *transform;
    rephase_item item;
    /* One allocation, which `values` owns. */
    float *values;  /* [frames][given_rows]: the chirp, encoded as the solver's input is */
    float *found;   /* the same of the result */
    float *scratch; /* [3][rows] */
    float *mixture; /* [length]: the sum of two such sources */
    bool taken;     /* the run has its entry */
    rephase_status status;
} example;

/* For a plan of groups the example is two equal channels. */
static int members_of(const example *e) {
    return rp_has_groups(&e->setup.model) ? 2 : 0;
}

static rp_entry *give_entry(void *context) {
    example *e = context;
    if (e->taken)
        return NULL;
    e->taken = true;
    rp_entry *entry = rp_alloc(1, sizeof *entry);
    if (!entry)
        return NULL;
    entry->item = e->item;
    rp_entry_note(entry, rp_entry_add_members(entry, members_of(e)));
    if (e->setup.recipe.kind == RP_MIXED)
        entry->item.mixture = e->mixture;
    return entry;
}

static void keep_status(void *context, rp_entry *entry) {
    example *e = context;
    e->status = entry->status;
}

/* Sample t of a chirp from 0.02 to 0.3 cycles a sample, in louder white noise. */
static float chirp_in_noise(int64_t t, int64_t length) {
    const double cycles = (0.02 + 0.14 * (double)t / (double)length) * (double)t;
    return (float)(0.05 * sin(2 * RP_PI * cycles) + 0.2 * rp_uniform(0, t) - 0.1);
}

/* `e` must be zeroed. Free it whether or not this succeeds. */
static rephase_status create_example(const rp_setup *setup, example *e) {
    const rp_geometry *g = &setup->geometry;
    const rephase_geometry described = rp_geometry_describe(g);
    const int wanted_frames = RP_CLAMP(WINDOWS * g->overlap, FEWEST_FRAMES, MOST_FRAMES);
    const int64_t length = rp_fitting_length(g, wanted_frames, 0) + g->n_fft;
    const int64_t frames = rp_frames_of(g, length);
    const size_t cells = frames * (size_t)setup->codec.given_rows;
    const size_t scratch_size = 3 * (size_t)setup->codec.rows;
    e->setup = *setup;
    rp_recipe_shorten(&e->setup.recipe);
    if (setup->recipe.start == REPHASE_INIT_INPUT) /* the example has no phase */
        e->setup.recipe.start = REPHASE_INIT_ZERO;
    RP_TRY(rp_plan_create(&e->setup.recipe, &e->setup.model, &e->setup.plan));
    RP_TRY(rephase_transform_create(&described, &e->transform));
    e->values = rp_alloc(2 * cells + scratch_size + 2 * length, sizeof(float));
    if (!e->values)
        return RP_NO_MEMORY();
    e->found = e->values + cells;
    e->scratch = e->found + cells;
    float *audio = e->scratch + scratch_size; /* the chirp, until a result overwrites it */
    e->mixture = audio + length;
    for (int64_t t = 0; t < length; t++) {
        audio[t] = chirp_in_noise(t, length);
        e->mixture[t] = 2 * audio[t];
    }
    e->item =
        (rephase_item){.frames = frames, .values = e->values, .length = length, .audio = audio};
    return rp_encode_audio(e->transform, &setup->codec, audio, length, e->values);
}

static void free_example(example *e) {
    rp_plan_free(&e->setup.plan);
    rephase_transform_destroy(e->transform);
    rp_free(e->values);
}

/* The spectral convergence of `found` to `values` in dB; 0 if it is not finite. */
static double convergence_db(const example *e) {
    const rp_codec *codec = &e->setup.codec;
    float *found = e->scratch;
    float *wanted = found + codec->rows;
    float *unfolded = wanted + codec->rows;
    double error = 0;
    double energy = 0;
    for (int64_t m = 0; m < e->item.frames; m++) {
        rp_unfold_rows(codec, e->found + m * codec->given_rows, unfolded);
        rp_decode_scaled(codec, unfolded, 1, found);
        rp_unfold_rows(codec, e->values + m * codec->given_rows, unfolded);
        rp_decode_scaled(codec, unfolded, 1, wanted);
        for (int n = 0; n < codec->rows; n++) {
            error += pow(found[n] - wanted[n], 2);
            energy += pow(wanted[n], 2);
        }
    }
    return isfinite(error) ? rp_decibels(error, energy) : 0;
}

/* Sets the spectral convergence that a processor reaches, which is 0 dB if the item fails. */
static rephase_status solve(example *e, const rp_processor *processor, double deadline,
                            double *reached_db) {
    const atomic_bool never_cancelled = false;
    const rp_source source = {.next = give_entry,
                              .done = keep_status,
                              .context = e,
                              .items = 1,
                              .frames = e->item.frames,
                              .members = members_of(e)};
    rp_run run;
    rp_run_begin(&run, &e->setup, &never_cancelled, &source);
    run.deadline = deadline;
    run.waits_for_steps = deadline > 0;
    e->taken = false;
    e->status = REPHASE_ERROR_MEMORY; /* it stays if the entry cannot be allocated */
    rp_pipeline_solve(&run, processor->backend, processor->rings, 1,
                      (rp_supply){.take = rp_run_take_any}, e->item.frames);
    RP_TRY(rp_run_end(&run));
    if (e->status == REPHASE_ERROR_MEMORY)
        return RP_NO_MEMORY();
    RP_TRY(rp_encode_audio(e->transform, &e->setup.codec, e->item.audio, e->item.length, e->found));
    *reached_db = e->status == REPHASE_OK ? convergence_db(e) : 0;
    return REPHASE_OK;
}

static rephase_status compare(const rp_setup *setup, example *e, const rp_processor *device,
                              rp_processor *cpu, double deadline) {
    double cpu_db;
    double device_db;
    RP_TRY(create_example(setup, e));
    RP_TRY(rp_processor_open_cpu(setup, cpu));
    RP_TRY(solve(e, cpu, 0, &cpu_db));
    RP_TRY(solve(e, device, deadline, &device_db));
    if (device_db < fmax(cpu_db + TOLERANCE_DB, EXACT_DB))
        return REPHASE_OK;
    return RP_FAIL(REPHASE_ERROR_DEVICE,
                   "the kernels failed their known-answer check on OpenCL device %d: they reach "
                   "%.1f dB where the CPU reaches %.1f",
                   device->backend->where, device_db, cpu_db);
}

rephase_status rp_check_known_answer(const rp_setup *setup, const rp_processor *device,
                                     double deadline) {
    example e = {0};
    rp_processor cpu = {0};
    const rephase_status status = compare(setup, &e, device, &cpu, deadline);
    rp_processor_close(&cpu);
    free_example(&e);
    return status;
}
