/* rephase compare */
#include "batch/plan.h"
#include "clip/score.h"
#include "commands.h"
#include "compare/report.h"

/* Bins in a timed run that keep a GPU busy. */
#define GPU_BINS 2e7

typedef struct comparison {
    const arguments *args;
    workload workload;
    int devices[MAX_VALUES];
    int device_count;
    bool show_cpu;
    trial *trials;
    int count, methods;
} comparison;

static bool add_clip(comparison *c, const char *path) {
    workload *w = &c->workload;
    w->clips = grow(w->clips, w->clip_count, sizeof(clip));
    clip *added = &w->clips[w->clip_count++];
    TRY(clip_open(path, c->args, ENCODED, added) || FAIL_IN(path));
    const rephase_settings *v = clip_convention(added);
    if (!rephase_settings_share_solver(v, clip_convention(w->clips)))
        return FAIL("%s: has other settings than the first input: compare it on its own", path);
    for (int channel = 0; channel < added->file.channels; channel++) { /* name a bad file now */
        float *plain = decode_magnitudes(added->transform, v, clip_channel(added, channel),
                                         added->file.frames);
        TRY(plain || FAIL_IN(path));
        free(plain);
    }
    w->items += added->file.channels;
    w->frames += added->file.channels * added->file.frames;
    w->duration += (double)v->length / v->encoding->sample_rate;
    return true;
}

static bool load(comparison *c) {
    job_list list;
    bool loaded =
        jobs_list_inputs(c->args, &(job_kind){AUDIO_INPUTS "|npy|npz", {NULL}, ""}, &list);
    for (int64_t i = 0; loaded && i < list.count; i++)
        loaded = add_clip(c, list.jobs[i].input);
    jobs_free(&list);
    return loaded;
}

static bool lists(const arguments *args, const char *name, int value) {
    const argument *a = argument_of(args, name);
    for (int i = 0; i < a->count; i++)
        if (a->numbers[i] == value)
            return true;
    return false;
}

static bool choose_processors(comparison *c) {
    const arguments *args = c->args;
    const bool any = !given(args, "backend") || lists(args, "backend", REPHASE_BACKEND_AUTO);
    const bool named = lists(args, "backend", REPHASE_BACKEND_OPENCL) || given(args, "device");
    const bool chosen = given(args, "device") && !lists(args, "device", -1);
    c->show_cpu = any || lists(args, "backend", REPHASE_BACKEND_CPU);
    if (any || named) {
        c->device_count = chosen ? argument_of(args, "device")->count : rephase_device_count();
        c->device_count = MIN(c->device_count, MAX_VALUES);
        if (c->device_count == 0 && named)
            return succeeded(REPHASE_ERROR_DEVICE);
        if (c->device_count == 0)
            say_warning(NULL, rephase_last_error());
    }
    double bins = 0;
    for (const clip *k = c->workload.clips; k < c->workload.clips + c->workload.clip_count; k++)
        bins += (double)k->file.frames * k->file.channels * clip_convention(k)->bins;
    c->workload.repeat = 1;
    for (int i = 0; i < c->device_count; i++) {
        rephase_device device = {.size = sizeof device};
        c->devices[i] = chosen ? (int)argument_of(args, "device")->numbers[i] : i;
        TRY(succeeded(rephase_device_get(c->devices[i], &device)));
        if (device.is_gpu)
            c->workload.repeat = (int)fmin(ceil(GPU_BINS / bins), 1e4);
    }
    c->workload.repeat = int_or(args, "repeat", c->workload.repeat);
    return true;
}

static void keep(comparison *c, trial *t) {
    free(t->step);
    t->step = NULL;
    c->trials = grow(c->trials, c->count, sizeof *t);
    c->trials[c->count++] = *t;
}

/* The CPU runs in any case, as the reference. */
static void try_method(comparison *c, int quality, int method, int scheme) {
    trial cpu = {.options = solver_options(c->args),
                 .recipe = method == REPHASE_METHOD_AUTO,
                 .number = c->methods++};
    cpu.options.quality = quality;
    cpu.options.method = method;
    cpu.options.scheme = scheme;
    cpu.options.backend = REPHASE_BACKEND_CPU;
    const trial asked = cpu;
    NOTICE(c->args, "running %s", trial_method(&cpu));
    trial_run(&c->workload, &cpu);
    snprintf(cpu.processor, sizeof cpu.processor, "%s, %d threads",
             choice_name("isa", cpu.options.isa), cpu.options.threads);
    float *reference = cpu.step;
    cpu.step = NULL;
    if (c->show_cpu || cpu.error)
        keep(c, &cpu);
    cpu.step = reference;
    if (scheme == REPHASE_SCHEME_SEQUENTIAL && c->device_count)
        NOTICE(c->args, "the sequential scheme runs on the CPU only");
    for (int i = 0; !cpu.error && scheme != REPHASE_SCHEME_SEQUENTIAL && i < c->device_count; i++) {
        rephase_device device = {.size = sizeof device};
        trial t = asked;
        t.options.backend = REPHASE_BACKEND_OPENCL;
        t.options.device = c->devices[i];
        t.options.devices = 0;
        rephase_device_get(c->devices[i], &device);
        snprintf(t.processor, sizeof t.processor, "%s", device.name);
        t.on_gpu = device.is_gpu;
        trial_run(&c->workload, &t);
        if (!t.error)
            trial_judge(&c->workload, &cpu, &t);
        keep(c, &t);
    }
    if (c->show_cpu || cpu.error)
        free(reference);
    else
        trial_free(&cpu);
}

/* Such a flag implies a method, so that no recipe can run. */
static bool is_tuned_by_hand(const arguments *args) {
    for (const argument *a = args->flags; a < args->flags + args->flag_count; a++)
        if (is_selected(a->info, "stencil|momentum") && find_word("auto", a->text) < 0)
            return true;
    return false;
}

static void try_all(comparison *c) {
    static const argument usual_methods = {.count = 2,
                                           .numbers = {REPHASE_METHOD_LWS, REPHASE_METHOD_FGL}};
    static const argument usual_schemes = {
        .count = 2, .numbers = {REPHASE_SCHEME_MULTICOLOR, REPHASE_SCHEME_CHECKERBOARD}};
    const arguments *args = c->args;
    const bool open = !given(args, "method") && !given(args, "quality");
    const bool own_scheme = int_or(args, "scheme", REPHASE_SCHEME_AUTO) != REPHASE_SCHEME_AUTO;
    const argument *qualities = argument_of(args, "quality");
    const argument *methods = open ? &usual_methods : argument_of(args, "method");
    const argument *schemes = open && !own_scheme ? &usual_schemes : argument_of(args, "scheme");
    for (int i = 0; i < MAX(qualities->count, open && !is_tuned_by_hand(args)); i++)
        try_method(c, (int)qualities->numbers[i], REPHASE_METHOD_AUTO, REPHASE_SCHEME_AUTO);
    for (int i = 0; i < (open && own_scheme ? 1 : methods->count); i++) {
        const int method = (int)methods->numbers[i];
        const bool stencil = uses_stencil(method);
        for (int j = 0; j < (stencil ? MAX(schemes->count, 1) : 1); j++)
            try_method(c, 0, method, stencil ? (int)schemes->numbers[j] : REPHASE_SCHEME_AUTO);
    }
}

static void print_cells(const outcome_table *t, cell_source *cell) {
    for (int row = -1; row < t->count; row++) {
        for (int column = 0; cell(t, row, column); column++) {
            int width = 0;
            for (int other = -1; other < t->count; other++)
                width = MAX(width, cell(t, other, 0) ? (int)strlen(cell(t, other, column)) : 0);
            printf("%s%*s", column ? "  " : "", column < 2 ? -width : width, cell(t, row, column));
        }
        if (cell(t, row, 0))
            printf("\n");
    }
}

static void print_table(const outcome_table *t) {
    print_cells(t, table_cell);
    if (profile_cell(t, -1, 0)) {
        printf("\n%s\n", PROFILE_CAPTION);
        print_cells(t, profile_cell);
    }
    for (int row = 0; row < t->count; row++)
        if (table_verdict(t, row))
            printf("\n%s\n", table_verdict(t, row));
}

static void describe_stage(const workload *w, const trial *r, rephase_stage s, cJSON *item) {
    json_number(item, "device_seconds_per_frame", s.seconds / timed_frames(w));
    json_number(item, "bytes_per_frame", s.bytes / timed_frames(w));
    json_number(item, "launches_per_frame", (double)s.launches / timed_frames(w));
    json_number(item, "bandwidth_share", trial_bandwidth_share(r, s));
}

static void describe_profile(const workload *w, const trial *r, cJSON *item) {
    json_number(item, "host_seconds_per_frame", r->profile.host_seconds / timed_frames(w));
    json_number(item, "copy_bytes_per_second", r->profile.copy_bandwidth);
    describe_stage(w, r, trial_all_stages(r), item);
    cJSON *stages = need(cJSON_AddArrayToObject(item, "stages"));
    for (int i = 0; i < r->profile.stage_count; i++)
        if (r->profile.stages[i].launches) {
            cJSON *stage = json_append(stages);
            json_text(stage, "name", r->profile.stages[i].name);
            describe_stage(w, r, r->profile.stages[i], stage);
        }
}

static void describe(const outcome_table *t, const trial *r, cJSON *item) {
    json_text(item, "backend", choice_name("backend", r->options.backend));
    json_text(item, "processor", r->processor);
    json_text(item, "method", choice_name("method", r->options.method));
    if (r->options.scheme)
        json_text(item, "scheme", choice_name("scheme", r->options.scheme));
    else
        need(cJSON_AddNullToObject(item, "scheme"));
    if (r->recipe)
        json_text(item, "quality", choice_name("quality", r->options.quality));
    if (r->options.backend == REPHASE_BACKEND_OPENCL)
        json_number(item, "device", r->options.device);
    if (r->error) {
        json_text(item, "error", r->error);
        return;
    }
    json_number(item, "iterations", r->options.iterations + r->options.finish);
    json_number(item, "setup_seconds", r->setup_seconds);
    json_number(item, "seconds", r->seconds);
    json_number(item, "times_real_time", t->workload->duration / r->seconds);
    json_number(item, "inconsistency_db", r->inconsistency_db);
    json_number(item, "spectral_convergence_db", r->convergence_db);
    if (r->options.backend == REPHASE_BACKEND_OPENCL) {
        json_number(item, "step_difference_db", r->step_db);
        json_number(item, "convergence_difference_db", r->end_db);
        need(cJSON_AddBoolToObject(item, "agrees", r->agrees));
        describe_profile(t->workload, r, item);
    }
    cJSON *levels = need(cJSON_AddArrayToObject(item, "levels"));
    for (int i = 0; i < t->level_count; i++) {
        cJSON *level = json_append(levels);
        json_number(level, "db", t->levels[i]);
        json_number(level, "seconds", trial_time_to(r, t->levels[i]));
    }
}

static void print_json(const outcome_table *t) {
    cJSON *root = need(cJSON_CreateObject());
    cJSON *results = need(cJSON_AddArrayToObject(root, "results"));
    cJSON *failures = need(cJSON_AddArrayToObject(root, "failures"));
    json_number(root, "audio_seconds", t->workload->duration);
    json_number(root, "repeat", t->workload->repeat);
    for (const trial *r = t->trials; r < t->trials + t->count; r++)
        describe(t, r, json_append(r->error ? failures : results));
    json_print(root, "\n");
}

static int compare(comparison *c) {
    static const argument usual_levels = {.count = 3, .numbers = {-20, -25, -30}};
    const arguments *args = c->args;
    if (file_of(args, "init") || int_or(args, "init", 0) == REPHASE_INIT_INPUT)
        return status_of(MISUSE("compare starts from --init zero, random or pghi"));
    if (!load(c) || !choose_processors(c))
        return FAILED_WITH_ERROR;
    try_all(c);
    if (c->count == 0)
        return status_of(MISUSE("--scheme sequential runs on the CPU only: add --backend cpu"));
    const argument *levels = given(args, "levels") ? argument_of(args, "levels") : &usual_levels;
    const outcome_table t = {c->trials, c->count, &c->workload, levels->numbers, levels->count};
    int status = EXIT_DONE;
    for (const trial *r = c->trials; r < c->trials + c->count; r++)
        if (r->error || (r->options.backend == REPHASE_BACKEND_OPENCL && !r->agrees))
            status = EXIT_FAILED;
    if (given(args, "report") && !write_report(file_of(args, "report"), args, &t)) {
        say("%s: %s", file_of(args, "report"), error_text());
        status = EXIT_FAILED;
    }
    (given(args, "json") ? print_json : print_table)(&t);
    return status;
}

int run_compare(const arguments *args) {
    comparison c = {.args = args};
    const int status = compare(&c);
    for (int i = 0; i < c.count; i++)
        trial_free(&c.trials[i]);
    for (int i = 0; i < c.workload.clip_count; i++)
        clip_free(&c.workload.clips[i]);
    free(c.trials);
    free(c.workload.clips);
    return status;
}
