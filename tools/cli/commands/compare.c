/* rephase compare: loads the inputs, decides which methods to try on which processors, and runs a
 * trial for each pair (compare/trial.h). The results are shown as text or JSON (compare/print.h),
 * and as a page (compare/report.h). */
#include "batch/plan.h"
#include "clip/score.h"
#include "commands.h"
#include "compare/print.h"
#include "compare/report.h"

/* With a GPU, the inputs are repeated until a timed run has this many bins, to keep it busy. */
#define GPU_BINS 2e7
#define MOST_REPEATS 1e4

typedef struct comparison {
    const arguments *args;
    workload workload;
    int devices[MAX_VALUES]; /* [device_count]: indices of the OpenCL devices to try */
    int device_count;
    bool show_cpu; /* the CPU always runs, as the reference, but is listed only if asked for */
    trial *trials; /* [trial_count]: those that are listed */
    int trial_count;
    int method_count; /* tried so far */
} comparison;

/* Decodes the clip once, so that a bad value is blamed on its file and not on a trial. */
static bool check_values(const clip *input) {
    for (int channel = 0; channel < input->file.channels; channel++) {
        float *magnitudes = decode_magnitudes(input->transform, clip_convention(input),
                                              clip_channel(input, channel), input->file.frames);
        TRY(magnitudes);
        free(magnitudes);
    }
    return true;
}

static bool add_clip(comparison *c, const char *path) {
    workload *work = &c->workload;
    work->clips = grow(work->clips, work->clip_count, sizeof(clip));
    clip *added = &work->clips[work->clip_count++];
    TRY(clip_open(path, c->args, ENCODED, added) || FAIL_IN(path));
    const rephase_settings *convention = clip_convention(added);
    if (!rephase_settings_share_solver(convention, clip_convention(&work->clips[0])))
        return FAIL("%s: has other settings than the first input: compare it on its own", path);
    TRY(check_values(added) || FAIL_IN(path));
    work->items += added->file.channels;
    work->frames += added->file.channels * added->file.frames;
    work->duration += (double)convention->length / convention->encoding->sample_rate;
    return true;
}

static bool load_inputs(comparison *c) {
    static const job_kind kind = {.extensions = AUDIO_INPUTS "|npy|npz", .output_extension = ""};
    job_list list;
    bool loaded = jobs_list_inputs(c->args, &kind, &list);
    for (int64_t i = 0; loaded && i < list.count; i++)
        loaded = add_clip(c, list.jobs[i].input);
    jobs_free(&list);
    return loaded;
}

/* Whether the flag's list holds the value. */
static bool lists(const arguments *args, const char *name, int value) {
    const argument *a = argument_of(args, name);
    for (int i = 0; i < a->count; i++)
        if (a->numbers[i] == value)
            return true;
    return false;
}

static bool is_supported(int index) {
    rephase_device device = {.size = sizeof device};
    return rephase_device_get(index, &device) == REPHASE_OK && device.is_supported;
}

/* Sets `show_cpu` and the devices. Having no device is an error if OpenCL was asked for by name,
 * and otherwise a warning. */
static bool choose_processors(comparison *c) {
    const arguments *args = c->args;
    const argument *devices = argument_of(args, "device");
    const bool any_backend =
        !given(args, "backend") || lists(args, "backend", REPHASE_BACKEND_AUTO);
    const bool needs_opencl = lists(args, "backend", REPHASE_BACKEND_OPENCL) || devices->count > 0;
    c->show_cpu = any_backend || lists(args, "backend", REPHASE_BACKEND_CPU);
    if (!any_backend && !needs_opencl)
        return true;

    const bool all_devices = devices->count == 0 || lists(args, "device", NOT_A_NUMBER);
    const int count = all_devices ? rephase_device_count() : devices->count;
    if (count == 0 && needs_opencl) {
        set_library_error(REPHASE_ERROR_DEVICE, rephase_last_error());
        return false;
    }
    if (count == 0)
        say_warning(NULL, rephase_last_error());
    for (int i = 0; i < MIN(count, MAX_VALUES); i++) {
        if (!all_devices)
            c->devices[c->device_count++] = (int)devices->numbers[i];
        else if (is_supported(i))
            c->devices[c->device_count++] = i;
    }
    if (c->device_count == 0 && count > 0) /* its trial will fail, and say that it is too old */
        c->devices[c->device_count++] = 0;
    return true;
}

/* Sets how often a timed run repeats the inputs. Fails if a chosen device does not exist. */
static bool choose_repeat(comparison *c) {
    workload *work = &c->workload;
    double bins = 0;
    for (int i = 0; i < work->clip_count; i++) {
        const clip *input = &work->clips[i];
        bins += (double)input->file.frames * input->file.channels * clip_convention(input)->bins;
    }
    int repeat = 1;
    for (int i = 0; i < c->device_count; i++) {
        rephase_device device = {.size = sizeof device};
        TRY(succeeded(rephase_device_get(c->devices[i], &device)));
        if (device.is_gpu)
            repeat = (int)fmin(ceil(GPU_BINS / bins), MOST_REPEATS);
    }
    work->repeat = int_or(c->args, "repeat", repeat);
    return true;
}

/* Lists a trial. The list takes over all that it owns except its `step`, which is large and of no
 * use once the trial has been judged. */
static void list_trial(comparison *c, const trial *t) {
    c->trials = grow(c->trials, c->trial_count, sizeof *t);
    trial *listed = &c->trials[c->trial_count++];
    *listed = *t;
    listed->step = NULL;
}

/* Runs the trial `asked` on a device, and judges it against the CPU's. */
static void try_on_device(comparison *c, const trial *asked, const trial *cpu, int index) {
    rephase_device device = {.size = sizeof device};
    rephase_device_get(index, &device);
    trial t = *asked;
    t.options.backend = REPHASE_BACKEND_OPENCL;
    t.options.device = index;
    t.options.devices = 0;
    snprintf(t.processor, sizeof t.processor, "%s", device.name);
    t.on_gpu = device.is_gpu;
    trial_run(&c->workload, &t);
    if (!t.error)
        trial_judge(&c->workload, cpu, &t);
    list_trial(c, &t);
    free(t.step);
}

/* Tries a method, or for REPHASE_METHOD_AUTO a quality's recipe, on the CPU and on each device. */
static void try_method(comparison *c, int quality, int method, int scheme) {
    trial asked = {.options = solver_options(c->args),
                   .recipe = method == REPHASE_METHOD_AUTO,
                   .number = c->method_count};
    c->method_count++;
    asked.options.quality = quality;
    if (!asked.recipe) /* --quality asks for other trials, so this method displaces no recipe */
        asked.options.quality_given = false;
    asked.options.method = method;
    asked.options.scheme = scheme;
    asked.options.backend = REPHASE_BACKEND_CPU;
    NOTICE(c->args, "running %s", trial_method(&asked));

    trial cpu = asked;
    trial_run(&c->workload, &cpu);
    snprintf(cpu.processor, sizeof cpu.processor, "%s, %d threads",
             choice_name("isa", cpu.options.isa), cpu.options.threads);
    const bool is_listed = c->show_cpu || cpu.error;
    if (is_listed)
        list_trial(c, &cpu);

    if (scheme == REPHASE_SCHEME_SEQUENTIAL) {
        if (c->device_count > 0)
            NOTICE(c->args, "the sequential scheme runs on the CPU only");
    } else if (!cpu.error) {
        for (int i = 0; i < c->device_count; i++)
            try_on_device(c, &asked, &cpu, c->devices[i]);
    }
    if (is_listed)
        free(cpu.step);
    else
        trial_free(&cpu);
}

/* Tries a stencil method once with each of the schemes, if there are any, and other methods
 * once. */
static void try_schemes(comparison *c, rephase_method method, const argument *schemes) {
    if (!uses_stencil(method) || schemes->count == 0) {
        try_method(c, REPHASE_QUALITY_DEFAULT, method, REPHASE_SCHEME_AUTO);
        return;
    }
    for (int i = 0; i < schemes->count; i++)
        try_method(c, REPHASE_QUALITY_DEFAULT, method, (int)schemes->numbers[i]);
}

/* Whether a flag is given that makes the library choose a method, so that no recipe can run. */
static bool is_tuned_by_hand(const arguments *args) {
    for (const argument *a = args->flags; a < args->flags + args->flag_count; a++)
        if (is_selected(a->info, "stencil|momentum") && find_word("auto", a->text) < 0)
            return true;
    return false;
}

/* Without --quality and --method: the default recipe, lws in two schemes, and fgl. With a --scheme
 * the point is to compare schemes, so lws runs in those, and fgl is left out. */
static void try_usual_methods(comparison *c) {
    static const argument usual_schemes = {
        .count = 2, .numbers = {REPHASE_SCHEME_MULTICOLOR, REPHASE_SCHEME_CHECKERBOARD}};
    if (!is_tuned_by_hand(c->args))
        try_method(c, REPHASE_QUALITY_DEFAULT, REPHASE_METHOD_AUTO, REPHASE_SCHEME_AUTO);
    if (int_or(c->args, "scheme", REPHASE_SCHEME_AUTO) != REPHASE_SCHEME_AUTO) {
        try_schemes(c, REPHASE_METHOD_LWS, argument_of(c->args, "scheme"));
        return;
    }
    try_schemes(c, REPHASE_METHOD_LWS, &usual_schemes);
    try_method(c, REPHASE_QUALITY_DEFAULT, REPHASE_METHOD_FGL, REPHASE_SCHEME_AUTO);
}

static void try_all(comparison *c) {
    const argument *qualities = argument_of(c->args, "quality");
    const argument *methods = argument_of(c->args, "method");
    if (qualities->count == 0 && methods->count == 0)
        try_usual_methods(c);
    for (int i = 0; i < qualities->count; i++)
        try_method(c, (int)qualities->numbers[i], REPHASE_METHOD_AUTO, REPHASE_SCHEME_AUTO);
    for (int i = 0; i < methods->count; i++)
        try_schemes(c, (int)methods->numbers[i], argument_of(c->args, "scheme"));
}

/* Writes the report and prints the results. Returns the exit status. */
static int show_results(const comparison *c) {
    static const argument usual_levels = {.count = 3, .numbers = {-20, -25, -30}};
    const arguments *args = c->args;
    const argument *levels = given(args, "levels") ? argument_of(args, "levels") : &usual_levels;
    const outcome_table table = {.trials = c->trials,
                                 .count = c->trial_count,
                                 .workload = &c->workload,
                                 .levels = levels->numbers,
                                 .level_count = levels->count};
    int status = EXIT_DONE;
    for (const trial *t = c->trials; t < c->trials + c->trial_count; t++)
        if (t->error || (trial_on_device(t) && !t->agrees))
            status = EXIT_FAILED;
    const char *report = file_of(args, "report");
    if (report && !write_report(report, args, &table)) {
        say("%s: %s", report, error_text());
        status = EXIT_FAILED;
    }
    if (given(args, "json"))
        print_outcomes_as_json(&table);
    else
        print_outcomes_as_text(&table);
    return status;
}

/* A trial that fails is a result like any other, and does not make this fail. */
static bool run_trials(comparison *c) {
    if (int_or(c->args, "init", REPHASE_INIT_AUTO) == REPHASE_INIT_INPUT ||
        file_of(c->args, "init"))
        return MISUSE("compare starts from --init zero, random or pghi");
    TRY(load_inputs(c));
    TRY(choose_processors(c));
    TRY(choose_repeat(c));
    try_all(c);
    if (c->trial_count == 0) /* only devices were asked for, and only with that scheme */
        return MISUSE("--scheme sequential runs on the CPU only: add --backend cpu");
    return true;
}

int run_compare(const arguments *args) {
    comparison c = {.args = args};
    const int status = run_trials(&c) ? show_results(&c) : FAILED_WITH_ERROR;
    for (int i = 0; i < c.trial_count; i++)
        trial_free(&c.trials[i]);
    for (int i = 0; i < c.workload.clip_count; i++)
        clip_free(&c.workload.clips[i]);
    free(c.trials);
    free(c.workload.clips);
    return status;
}
