/* rephase invert: checks the flags, plans the jobs, opens the files that all inputs share, and runs
 * the batch (batch/batch.h). One input is a batch of one. --stream and --missing take other ways,
 * in stream.c and restore.c. io/arrays/open.h tells how an input file becomes frames. */
#include "batch/batch.h"
#include "commands.h"
#include "io/arrays/open.h"
#include "io/audio/write.h"
#include "io/base/output.h"

/* What a batch's `companions` point to. */
typedef struct companion_files {
    array phase, mask;
    spooled mixture;
} companion_files;

/* Refuses flags that do not go with --stream, --missing or --mixture, or that need one of them. */
static bool check_mode(const arguments *args) {
    if (given(args, "stream") || given(args, "missing"))
        return refuse_options(args, "does not go with --stream or --missing",
                              "link|mixture|identify");
    if (given(args, "mixture")) {
        const rephase_method method = int_or(args, "method", REPHASE_METHOD_AUTO);
        if (method != REPHASE_METHOD_AUTO && method != REPHASE_METHOD_GL &&
            method != REPHASE_METHOD_FGL)
            return MISUSE("--mixture needs a recipe, or --method gl or fgl");
        TRY(refuse_options(args, "does not go with --mixture", "init|mask|batch|sharpen|stencil"));
    }
    return refuse_options(args, "needs --stream", "lookahead") &&
           refuse_options(args, "needs --missing", "weights|magnitude_power");
}

/* Prints a notice for each flag that a named method has no use for. The library itself warns of
 * --quality beside a method. */
static void note_unused_flags(const arguments *args, rephase_method method) {
    if (method == REPHASE_METHOD_AUTO)
        return;
    const bool stencil = uses_stencil(method);
    const bool uses_momentum =
        stencil || method == REPHASE_METHOD_FGL || method == REPHASE_METHOD_RAAR;
    for (const argument *a = args->flags; a < args->flags + args->flag_count; a++)
        if (!stencil && is_selected(a->info, "stencil"))
            NOTICE(args, "%s has no effect on --method %s", spelling_of(a->info),
                   choice_name("method", method));
    if (!uses_momentum && given(args, "momentum"))
        NOTICE(args, "--momentum has no effect on --method %s", choice_name("method", method));
}

/* The highest index among the devices that the options name, or 0 if they name none. */
static int highest_device(const rephase_options *options) {
    enum { DEVICE_BITS = 64 };
    if (options->devices != REPHASE_ALL_DEVICES)
        for (int i = DEVICE_BITS - 1; i >= 0; i--)
            if (options->devices & (1ULL << i))
                return i;
    return MAX(options->device, 0);
}

/* Refuses, once, a use of OpenCL that would fail for every input. */
static bool check_backend(const rephase_options *options) {
    if (options->backend != REPHASE_BACKEND_OPENCL)
        return true;
    const bool may_sweep = options->method == REPHASE_METHOD_AUTO || uses_stencil(options->method);
    if (options->scheme == REPHASE_SCHEME_SEQUENTIAL && may_sweep)
        return MISUSE("--scheme sequential runs on the CPU only: use multicolor, or --backend cpu");
    rephase_device device = {.size = sizeof device};
    return succeeded(rephase_device_get(highest_device(options), &device));
}

/* Refuses, once, an extension or a --format that cannot be written. All outputs share those. */
static bool check_output_type(const arguments *args, const job_list *list) {
    if (list->count == 0)
        return true;
    const char *path = list->jobs[0].output;
    if (find_word(".npy", extension_of(path)) == 0)
        return true;
    const int rate = args->settings->encoding->sample_rate;
    return audio_format(path, int_or(args, "format", PCM16), 1, rate, 0) || FAIL_IN(path);
}

/* Opens those that are given into `files`, and points `with` at them. */
static bool open_companions(const arguments *args, const job_list *list, companion_files *files,
                            companions *with) {
    const char *phase = file_of(args, "init");
    const char *mask = file_of(args, "mask");
    const char *mixture = file_of(args, "mixture");
    if (phase) {
        TRY(array_open(phase, NULL, &files->phase, NULL) || FAIL_IN(phase));
        with->phase = &files->phase;
    }
    if (mask) {
        TRY(array_open(mask, NULL, &files->mask, NULL) || FAIL_IN(mask));
        with->mask = &files->mask;
    }
    if (mixture) {
        if (list->count > 1 || is_stream(text_of(args, "output")))
            return MISUSE("--mixture needs one input, and a folder or a file's name as -o");
        TRY(spooled_open(mixture, &files->mixture) || FAIL_IN(mixture));
        with->mixture = &files->mixture;
    }
    return true;
}

/* Returns the exit status. */
static int run_batch(const arguments *args, const job_list *list, const companions *with) {
    /* What --json reports if no solver comes to run. */
    rephase_options ran = solver_options(args);
    if (ran.backend == REPHASE_BACKEND_AUTO)
        ran.backend = REPHASE_BACKEND_CPU;
    summary results;
    summary_start(&results, args, list);
    batch_invert(&results, with, &ran);
    return summary_finish(&results, &ran);
}

int run_invert(const arguments *args) {
    if (!check_mode(args))
        return FAILED_WITH_ERROR;
    if (given(args, "stream"))
        return run_stream(args);
    if (given(args, "missing"))
        return run_restore(args);
    const rephase_options *options = args->settings->options;
    note_unused_flags(args, options->method);

    job_list list = {0};
    companion_files files = {0};
    companions with = {0};
    int status = FAILED_WITH_ERROR;
    if (check_backend(options) && jobs_plan(args, &spectrogram_jobs, &list) &&
        check_output_type(args, &list) && open_companions(args, &list, &files, &with))
        status = run_batch(args, &list, &with);
    array_free(&files.phase);
    array_free(&files.mask);
    storage_free(&files.mixture.spool);
    jobs_free(&list);
    return status;
}
