/* Timing, scoring and tracing each get runs of their own, so that the timed runs do nothing but
 * solve. */
#include "trial.h"

#include "clip/score.h"

#include <assert.h>

/* Timed runs go on until they have taken about TIMING_SECONDS, within these bounds. */
enum { FEWEST_RUNS = 2, MOST_RUNS = 9 };
#define TIMING_SECONDS 0.5

/* The workload as the solver's items. */
typedef struct item_set {
    const workload *work;
    rephase_item *items; /* [work->items]: their results go to `audio` and `spectra` */
    rephase_item *timed; /* [work->repeat][work->items]: copies whose audio is thrown away */
    float *audio;        /* the items' samples, one item after another */
    float *spectra;      /* their complex frames, likewise */
} item_set;

static const rephase_settings *convention_of(const workload *work) {
    return clip_convention(work->clips);
}

/* In one channel of the clip. */
static int64_t spectrum_floats(const clip *c) {
    return 2 * c->file.frames * clip_convention(c)->bins;
}

static int64_t all_spectrum_floats(const workload *work) {
    int64_t floats = 0;
    for (const clip *c = work->clips; c < work->clips + work->clip_count; c++)
        floats += c->file.channels * spectrum_floats(c);
    return floats;
}

static int discard(void *user, int64_t first, int64_t count, const float *audio) {
    (void)user;
    (void)first;
    (void)count;
    (void)audio;
    return 0;
}

static int64_t timed_items(const workload *work) {
    return (int64_t)work->items * work->repeat;
}

/* Free the set whether or not this succeeds. */
static bool item_set_create(const workload *work, item_set *set) {
    int64_t samples = 0;
    for (const clip *c = work->clips; c < work->clips + work->clip_count; c++)
        samples += c->file.channels * clip_convention(c)->length;
    *set = (item_set){.work = work,
                      .items = allocate(work->items, sizeof(rephase_item)),
                      .timed = allocate(timed_items(work), sizeof(rephase_item)),
                      .audio = allocate(samples, sizeof(float)),
                      .spectra = allocate(all_spectrum_floats(work), sizeof(float))};
    TRY(set->items && set->timed && set->audio && set->spectra);

    rephase_item *item = set->items;
    float *audio = set->audio;
    float *spectrum = set->spectra;
    for (const clip *c = work->clips; c < work->clips + work->clip_count; c++)
        for (int channel = 0; channel < c->file.channels; channel++) {
            rephase_item_init(item, sizeof *item);
            item->frames = c->file.frames;
            item->values = clip_channel(c, channel);
            item->length = clip_convention(c)->length;
            item->audio = audio;
            item->spectrum = spectrum;
            audio += item->length;
            spectrum += spectrum_floats(c);
            item++;
        }
    assert(item == set->items + work->items);

    /* A copy still has a callback for its audio, so that synthesis is part of what is timed. */
    for (int64_t i = 0; i < timed_items(work); i++) {
        set->timed[i] = set->items[i % work->items];
        set->timed[i].audio = NULL;
        set->timed[i].spectrum = NULL;
        set->timed[i].write_audio = discard;
    }
    return true;
}

static void item_set_free(item_set *set) {
    free(set->items);
    free(set->timed);
    free(set->audio);
    free(set->spectra);
}

static bool create_solver(const item_set *set, const rephase_options *options,
                          rephase_solver **solver) {
    const rephase_settings *c = convention_of(set->work);
    return succeeded(rephase_solver_create(c->geometry, c->encoding, options, solver));
}

/* Solves set->items with a solver of its own. That one is silent, since the trial's first solver
 * has given the warnings about the user's options. */
static bool solve_once(const item_set *set, const rephase_options *options) {
    rephase_options silent = *options;
    silent.log = NULL;
    rephase_solver *solver;
    const bool done = create_solver(set, &silent, &solver) &&
                      succeeded(rephase_solver_run(solver, set->items, set->work->items));
    rephase_solver_destroy(solver);
    return done;
}

/* Makes `*solver`, and finds the trial's times, its options as used, and a device's profile. */
static bool time_runs(const item_set *set, rephase_solver **solver, trial *t) {
    const int64_t count = timed_items(set->work);
    const double began = seconds_now();
    double until_first_end = 0;
    double fastest = INFINITY;
    TRY(create_solver(set, &t->options, solver));
    for (int runs = 0; runs < MOST_RUNS; runs++) {
        if (runs >= FEWEST_RUNS && runs * fastest >= TIMING_SECONDS)
            break;
        const double start = seconds_now();
        TRY(succeeded(rephase_solver_run(*solver, set->timed, count)));
        const double end = seconds_now();
        fastest = fmin(fastest, end - start);
        if (runs == 0)
            until_first_end = end - began;
    }
    t->seconds = fastest / set->work->repeat;
    t->setup_seconds = until_first_end - fastest;
    rephase_solver_options(*solver, &t->options);
    t->profile.size = sizeof t->profile;
    if (trial_on_device(t))
        TRY(succeeded(rephase_solver_profile(*solver, set->timed, count, &t->profile)));
    return true;
}

/* The spectral convergence of a solved item's audio, over the mel bands if the clip has those. */
static bool measure_convergence(const clip *c, const rephase_item *item, double *db) {
    const rephase_settings *convention = clip_convention(c);
    float *wanted = decode_magnitudes(c->transform, convention, item->values, item->frames);
    TRY(wanted);
    float *found =
        analyze_magnitudes(c->transform, convention, item->audio, item->length, item->frames);
    const bool done = found != NULL;
    ratio sum = {0};
    if (done)
        add_errors(found, wanted, item->frames * plain_rows(convention), &sum);
    *db = ratio_db(sum);
    free(wanted);
    free(found);
    return done;
}

/* The inconsistency of a solved item's spectrum. */
static bool measure_inconsistency(const clip *c, const rephase_item *item, double *db) {
    ratio sum = {0};
    TRY(succeeded(rephase_inconsistency(c->transform, item->spectrum, item->frames, item->length,
                                        REPHASE_EXACT, &sum.error, NULL)));
    for (int64_t i = 0; i < spectrum_floats(c); i++)
        sum.reference += (double)item->spectrum[i] * item->spectrum[i];
    *db = ratio_db(sum);
    return true;
}

/* Solves set->items, measures the results, and keeps the first item's audio. */
static bool score(const item_set *set, rephase_solver *solver, trial *t) {
    const workload *work = set->work;
    TRY(succeeded(rephase_solver_run(solver, set->items, work->items)));
    const rephase_item *item = set->items;
    for (const clip *c = work->clips; c < work->clips + work->clip_count; c++)
        for (int channel = 0; channel < c->file.channels; channel++) {
            double convergence_db;
            double inconsistency_db;
            TRY(measure_convergence(c, item, &convergence_db));
            TRY(measure_inconsistency(c, item, &inconsistency_db));
            t->convergence_db += convergence_db / work->items;
            t->inconsistency_db += inconsistency_db / work->items;
            item++;
        }
    t->audio = allocate(set->items[0].length, sizeof(float));
    TRY(t->audio);
    memcpy(t->audio, set->audio, set->items[0].length * sizeof(float));
    return true;
}

/* The progress callback of trace_curve. It adds each item's measurement to the point for that
 * iteration. The index is rounded up, so that a last iteration between two multiples of the
 * interval has a point of its own. */
static int add_point(void *user, const rephase_progress *progress) {
    trial *t = user;
    if (progress->iteration < 0) /* not a measurement */
        return 0;
    const int interval = t->options.monitor;
    const int index = (progress->iteration + interval - 1) / interval;
    assert(index < MAX_POINTS);
    point *p = &t->curve[index];
    p->iteration = progress->iteration;
    p->seconds += progress->seconds;
    p->db += progress->spectral_convergence_db;
    t->points = index + 1;
    return 0;
}

/* Solves once more while measuring. That is slower, so the curve's times are scaled to end at the
 * timed run's. `options` must be those that were asked for: those that were used name a method, and
 * would not bring back all of a recipe. */
static bool trace_curve(const item_set *set, rephase_options options, trial *t) {
    /* This interval leaves room for two more points, at the start and at the last iteration. */
    const int iterations = t->options.iterations + t->options.finish;
    t->options.monitor = iterations / (MAX_POINTS - 2) + 1;
    options.monitor = t->options.monitor;
    options.target_db = 0;
    options.progress = add_point;
    options.user = t;
    TRY(solve_once(set, &options));
    assert(t->points > 0);
    const double total = t->curve[t->points - 1].seconds;
    for (point *p = t->curve; p < t->curve + t->points; p++) {
        p->seconds *= t->seconds / total;
        p->db /= set->work->items;
    }
    return true;
}

/* Runs one iteration on every bin from a random phase, and moves the set's spectra into t->step.
 * Whole runs on two processors drift apart as rounding errors grow, but one iteration must agree
 * closely. The set cannot be solved again after this. */
static bool take_step(item_set *set, trial *t) {
    rephase_options options = t->options;
    options.init = REPHASE_INIT_RANDOM;
    options.iterations = 1;
    options.finish = 0;
    options.monitor = 0;
    options.target_db = 0;
    options.threshold[0] = 0;
    TRY(solve_once(set, &options));
    t->step = set->spectra;
    set->spectra = NULL;
    return true;
}

void trial_run(const workload *work, trial *t) {
    const rephase_options asked = t->options;
    item_set set;
    /* It lives to the end, so that the later solvers share the programs that a device has built. */
    rephase_solver *solver = NULL;
    const bool done = item_set_create(work, &set) && time_runs(&set, &solver, t) &&
                      score(&set, solver, t) && trace_curve(&set, asked, t) && take_step(&set, t);
    if (!done)
        t->error = format_text("%s", error_text());
    rephase_solver_destroy(solver);
    item_set_free(&set);
}

void trial_judge(const workload *work, const trial *cpu, trial *t) {
    assert(cpu->step && t->step);
    ratio difference = {0};
    add_errors(t->step, cpu->step, all_spectrum_floats(work), &difference);
    t->step_db = ratio_db(difference);
    t->end_db = t->convergence_db - cpu->convergence_db;
    t->speedup = cpu->seconds / t->seconds;
    t->agrees = t->step_db <= STEP_LIMIT_DB && fabs(t->end_db) <= END_LIMIT_DB;
}

void trial_free(trial *t) {
    free(t->error);
    free(t->audio);
    free(t->step);
}

const char *trial_method(const trial *t) {
    static char text[64];
    if (t->recipe)
        snprintf(text, sizeof text, "quality %s", choice_name("quality", t->options.quality));
    else if (t->options.scheme == REPHASE_SCHEME_AUTO)
        snprintf(text, sizeof text, "%s", choice_name("method", t->options.method));
    else
        snprintf(text, sizeof text, "%s %s", choice_name("method", t->options.method),
                 choice_name("scheme", t->options.scheme));
    return text;
}

rephase_stage trial_all_stages(const trial *t) {
    rephase_stage all = {.name = "all"};
    for (int i = 0; i < t->profile.stage_count; i++) {
        all.seconds += t->profile.stages[i].seconds;
        all.bytes += t->profile.stages[i].bytes;
        all.launches += t->profile.stages[i].launches;
    }
    return all;
}

double trial_bandwidth_share(const trial *t, rephase_stage stage) {
    return stage.seconds > 0 ? stage.bytes / stage.seconds / t->profile.copy_bandwidth : NAN;
}

double trial_time_to(const trial *t, double db) {
    for (const point *p = t->curve; p < t->curve + t->points; p++)
        if (p->db <= db)
            return p->seconds;
    return NAN;
}
