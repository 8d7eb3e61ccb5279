/* rephase invert */
#include "batch/batch.h"
#include "commands.h"
#include "io/arrays/open.h"
#include "io/audio/write.h"
#include "io/base/output.h"

/* Refuses options that would fail every input, and notes those that the method has no use for. */
static bool check_options(const arguments *args, rephase_options *resolved) {
    const rephase_method method = resolved->method;
    const bool stencil = uses_stencil(method);
    for (const argument *a = args->flags; a < args->flags + args->flag_count; a++)
        if (method && !stencil && is_selected(a->info, "stencil"))
            NOTICE(args, "%s has no effect on --method %s", spelling_of(a->info),
                   choice_name("method", method));
    if (method && !stencil && method != REPHASE_METHOD_FGL && method != REPHASE_METHOD_RAAR &&
        given(args, "momentum"))
        NOTICE(args, "--momentum has no effect on --method %s", choice_name("method", method));
    if (method && given(args, "quality"))
        NOTICE(args, "--quality has no effect beside a --method");
    if (resolved->backend != REPHASE_BACKEND_OPENCL) {
        resolved->backend = REPHASE_BACKEND_CPU;
        return true;
    }
    if (resolved->scheme == REPHASE_SCHEME_SEQUENTIAL && (stencil || !method))
        return MISUSE("--scheme sequential runs on the CPU only: use multicolor, or --backend cpu");
    rephase_device device = {.size = sizeof device};
    int last = MAX(resolved->device, 0);
    for (int i = 0; resolved->devices != REPHASE_ALL_DEVICES && i < 64; i++)
        last = resolved->devices >> i & 1 ? i : last;
    return succeeded(rephase_device_get(last, &device));
}

static bool check_output(const arguments *args, const char *path) {
    return find_word(".npy", extension_of(path)) == 0 ||
           audio_format(path, int_or(args, "format", PCM16), 1,
                        args->settings->encoding->sample_rate, 0) ||
           FAIL_IN(path);
}

static bool open_companion(const char *path, array *a) {
    return !path || array_open(path, NULL, a, NULL) || FAIL_IN(path);
}

static bool check_grouping(const arguments *args) {
    const rephase_method method = int_or(args, "method", REPHASE_METHOD_AUTO);
    if (given(args, "stream") || given(args, "missing"))
        return refuse_options(args, "does not go with --stream or --missing",
                              "link|mixture|identify");
    if (!given(args, "mixture"))
        return true;
    if (method && method != REPHASE_METHOD_GL && method != REPHASE_METHOD_FGL)
        return MISUSE("--mixture needs a recipe, or --method gl or fgl");
    return refuse_options(args, "does not go with --mixture", "init|mask|batch|sharpen|stencil");
}

static bool open_mixture(const arguments *args, const job_list *list, spooled *mixture) {
    const char *path = text_of(args, "mixture");
    if (path && (list->count > 1 || is_stream(text_of(args, "output"))))
        return MISUSE("--mixture needs one input, and a folder or a file's name as -o");
    return !path || spooled_open(path, mixture) || FAIL_IN(path);
}

int run_invert(const arguments *args) {
    if (!check_grouping(args))
        return FAILED_WITH_ERROR;
    if (given(args, "stream"))
        return run_stream(args);
    if (given(args, "missing"))
        return run_restore(args);
    if (!refuse_options(args, "needs --stream", "lookahead") ||
        !refuse_options(args, "needs --missing", "weights|magnitude_power"))
        return FAILED_WITH_ERROR;
    const char *phase_file = file_of(args, "init");
    const char *mask_file = file_of(args, "mask");
    rephase_options ran = solver_options(args);
    job_list list = {0};
    array phase = {0};
    array mask = {0};
    spooled mixture = {0};
    int status = FAILED_WITH_ERROR;
    if (check_options(args, &ran) && jobs_plan(args, &spectrogram_jobs, &list) &&
        (list.count == 0 || check_output(args, list.jobs->output)) &&
        open_companion(phase_file, &phase) && open_companion(mask_file, &mask) &&
        open_mixture(args, &list, &mixture)) {
        summary t;
        summary_start(&t, args, &list);
        const companions with = {phase_file ? &phase : NULL, mask_file ? &mask : NULL,
                                 given(args, "mixture") ? &mixture : NULL};
        batch_invert(&t, &with, &ran);
        status = summary_finish(&t, &ran);
    }
    array_free(&phase);
    array_free(&mask);
    storage_free(&mixture.spool);
    jobs_free(&list);
    return status;
}
