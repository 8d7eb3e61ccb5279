#include "trial.h"

#include "clip/score.h"

enum { FEWEST_RUNS = 2, MOST_RUNS = 9 };

#define TIMING_SECONDS 0.5

/* The workload's items with room for their results. */
typedef struct run {
    const workload *w;
    rephase_item *items;
    float *audio, *spectra;
} run;

static const rephase_settings *convention_of(const workload *w) {
    return clip_convention(w->clips);
}

static int64_t spectrum_floats(const clip *c) {
    return 2 * c->file.frames * clip_convention(c)->bins;
}

static int64_t all_spectrum_floats(const workload *w) {
    int64_t floats = 0;
    for (const clip *c = w->clips; c < w->clips + w->clip_count; c++)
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

static bool run_create(const workload *w, run *r) {
    int64_t samples = 0;
    for (const clip *c = w->clips; c < w->clips + w->clip_count; c++)
        samples += c->file.channels * clip_convention(c)->length;
    *r = (run){.w = w,
               .items = allocate((int64_t)w->items * (w->repeat + 1), sizeof(rephase_item)),
               .audio = allocate(samples, sizeof(float)),
               .spectra = allocate(all_spectrum_floats(w), sizeof(float))};
    TRY(r->items && r->audio && r->spectra);
    rephase_item *item = r->items;
    float *audio = r->audio;
    float *spectrum = r->spectra;
    for (const clip *c = w->clips; c < w->clips + w->clip_count; c++)
        for (int channel = 0; channel < c->file.channels; channel++, item++) {
            rephase_item_init(item, sizeof *item);
            item->frames = c->file.frames;
            item->values = clip_channel(c, channel);
            item->length = clip_convention(c)->length;
            for (int64_t copy = 1; copy <= w->repeat; copy++) { /* these are for timing */
                item[copy * w->items] = *item;
                item[copy * w->items].write_audio = discard;
            }
            item->audio = audio;
            item->spectrum = spectrum;
            audio += item->length;
            spectrum += spectrum_floats(c);
        }
    return true;
}

static bool create_solver(const run *r, const rephase_options *options, rephase_solver **solver) {
    const rephase_settings *c = convention_of(r->w);
    return succeeded(rephase_solver_create(c->geometry, c->encoding, options, solver));
}

static bool solve_once(const run *r, const rephase_options *options) {
    rephase_solver *solver;
    const bool done = create_solver(r, options, &solver) &&
                      succeeded(rephase_solver_run(solver, r->items, r->w->items));
    rephase_solver_destroy(solver);
    return done;
}

/* Set-up is all that the first run takes beyond the fastest one. */
static bool time_runs(const run *r, rephase_solver **solver, trial *t) {
    const workload *w = r->w;
    const double began = seconds_now();
    double first = 0;
    double best = INFINITY;
    TRY(create_solver(r, &t->options, solver));
    for (int i = 0; i < FEWEST_RUNS || (i < MOST_RUNS && i * best < TIMING_SECONDS); i++) {
        const double start = seconds_now();
        TRY(succeeded(
            rephase_solver_run(*solver, r->items + w->items, (int64_t)w->items * w->repeat)));
        best = fmin(best, seconds_now() - start);
        first = i ? first : seconds_now() - began;
    }
    t->seconds = best / w->repeat;
    t->setup_seconds = first - best;
    rephase_solver_options(*solver, &t->options);
    t->profile.size = sizeof t->profile;
    if (t->options.backend == REPHASE_BACKEND_OPENCL)
        TRY(succeeded(rephase_solver_profile(*solver, r->items + w->items,
                                             (int64_t)w->items * w->repeat, &t->profile)));
    return succeeded(rephase_solver_run(*solver, r->items, w->items));
}

static bool score(const run *r, trial *t) {
    const rephase_item *item = r->items;
    for (const clip *c = r->w->clips; c < r->w->clips + r->w->clip_count; c++)
        for (int channel = 0; channel < c->file.channels; channel++, item++) {
            ratio convergence = {0};
            ratio inconsistency = {0};
            TRY(add_convergence(c->transform, clip_convention(c), item->values, item->frames,
                                item->audio, item->length, &convergence));
            TRY(add_inconsistency(c->transform, clip_convention(c), item->spectrum, item->frames,
                                  REPHASE_EXACT, &inconsistency));
            t->convergence_db += ratio_db(convergence) / r->w->items;
            t->inconsistency_db += ratio_db(inconsistency) / r->w->items;
        }
    t->audio = allocate(r->items->length, sizeof(float));
    return t->audio && memcpy(t->audio, r->audio, r->items->length * sizeof(float));
}

static int add_point(void *user, const rephase_progress *progress) {
    trial *t = user;
    if (progress->iteration < 0)
        return 0;
    const int interval = t->options.monitor;
    point *p = &t->curve[(progress->iteration + interval - 1) / interval];
    p->iteration = progress->iteration;
    p->seconds += progress->seconds;
    p->db += progress->spectral_convergence_db;
    t->points = (int)(p - t->curve) + 1;
    return 0;
}

/* Stopping to measure slows a run, so the curve's times are scaled to end at the plain run's.
 * `options` are those that were asked for, since a recipe has more than its settings spell out. */
static bool trace(const run *r, rephase_options options, trial *t) {
    t->options.monitor = (t->options.iterations + t->options.finish) / (MAX_POINTS - 2) + 1;
    options.monitor = t->options.monitor;
    options.target_db = 0;
    options.progress = add_point;
    options.user = t;
    TRY(solve_once(r, &options));
    const double total = t->curve[t->points - 1].seconds;
    for (point *p = t->curve; p < t->curve + t->points; p++) {
        p->seconds *= t->seconds / total;
        p->db /= r->w->items;
    }
    return true;
}

/* Whole runs drift apart, as rounding errors grow; a single step must not. */
static bool take_step(run *r, trial *t) {
    rephase_options options = t->options;
    options.init = REPHASE_INIT_RANDOM;
    options.iterations = 1;
    options.finish = options.monitor = 0;
    options.target_db = options.threshold[0] = 0;
    TRY(solve_once(r, &options));
    t->step = r->spectra;
    r->spectra = NULL;
    return true;
}

void trial_run(const workload *w, trial *t) {
    const rephase_options asked = t->options;
    run r;
    rephase_solver *solver = NULL; /* it keeps a device's programs alive for the later solvers */
    if (!(run_create(w, &r) && time_runs(&r, &solver, t) && score(&r, t) && trace(&r, asked, t) &&
          take_step(&r, t)))
        t->error = format_text("%s", error_text());
    rephase_solver_destroy(solver);
    free(r.items);
    free(r.audio);
    free(r.spectra);
}

void trial_judge(const workload *w, const trial *cpu, trial *t) {
    ratio difference = {0};
    for (int64_t i = 0, floats = all_spectrum_floats(w); i < floats; i++) {
        difference.part += pow(t->step[i] - cpu->step[i], 2);
        difference.whole += pow(cpu->step[i], 2);
    }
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
    else
        snprintf(text, sizeof text, "%s%s%s", choice_name("method", t->options.method),
                 t->options.scheme ? " " : "",
                 t->options.scheme ? choice_name("scheme", t->options.scheme) : "");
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
