/* rephase invert */
#include "audio.h"
#include "batch.h"
#include "commands.h"

/* Refuses options that would fail every input, and notes those that the method has no use for. */
static bool check_options(const settings *s, rephase_options *resolved) {
    static const option stencil_only[] = {OPT_SCHEME,    OPT_ORDER,     OPT_REACH, OPT_RELAXATION,
                                          OPT_THRESHOLD, OPT_REFERENCE, OPT_FINISH};
    const rephase_method method = resolved->method;
    const bool stencil = method == REPHASE_METHOD_LWS || method == REPHASE_METHOD_TRUNCATED;
    for (int i = 0; method && !stencil && i < COUNT(stencil_only); i++)
        if (given(s, stencil_only[i]))
            NOTICE(s, "--%s has no effect on --method %s", option_name(stencil_only[i]),
                   choice_name(OPT_METHOD, method));
    if (method && !stencil && method != REPHASE_METHOD_FGL && given(s, OPT_MOMENTUM))
        NOTICE(s, "--momentum has no effect on --method %s", choice_name(OPT_METHOD, method));
    if (method && given(s, OPT_QUALITY))
        NOTICE(s, "--quality has no effect beside a --method");
    for (int i = 0; i < s->of[OPT_THRESHOLD].count; i++)
        if (s->of[OPT_THRESHOLD].values[i] < 0)
            return MISUSE("--threshold takes no negative numbers");
    if (resolved->backend != REPHASE_BACKEND_OPENCL) {
        resolved->backend = REPHASE_BACKEND_CPU;
        return true;
    }
    if (resolved->scheme == REPHASE_SCHEME_SEQUENTIAL && (stencil || !method))
        return MISUSE("--scheme sequential runs on the CPU only: use multicolor, or --backend cpu");
    rephase_device device = {.size = sizeof device};
    return succeeded(rephase_device_get(MAX(resolved->device, 0), &device));
}

static bool check_output(const settings *s, const char *path) {
    return find_word(".npy", extension_of(path)) == 0 ||
           audio_format(path, int_or(s, OPT_FORMAT, PCM16), 1, 0) || FAIL_IN(path);
}

static bool open_companion(const char *path, array *a) {
    return !path || array_open(path, NULL, a, NULL) || FAIL_IN(path);
}

int run_invert(const settings *s) {
    if (given(s, OPT_STREAM))
        return run_stream(s);
    if (given(s, OPT_MISSING))
        return run_restore(s);
    if (!refuse_options(s, "needs --stream", OPT_LOOKAHEAD, OPTION_COUNT) ||
        !refuse_options(s, "needs --missing", OPT_WEIGHTS, OPT_MAGNITUDE_POWER, OPTION_COUNT))
        return FAILED_WITH_ERROR;
    const job_kind kind = {"npy|npz|csv|tsv", "txt", "wav"};
    const char *phase_file = file_of(s, OPT_INIT);
    const char *mask_file = file_of(s, OPT_MASK);
    rephase_options ran = solver_options(s);
    job_list list = {0};
    array phase = {0};
    array mask = {0};
    int status = FAILED_WITH_ERROR;
    if (check_options(s, &ran) && jobs_plan(s, &kind, &list) &&
        (list.count == 0 || check_output(s, list.jobs->output)) &&
        open_companion(phase_file, &phase) && open_companion(mask_file, &mask)) {
        tally t;
        tally_start(&t, s, &list);
        batch_invert(&t, phase_file ? &phase : NULL, mask_file ? &mask : NULL, &ran);
        status = tally_finish(&t, &ran);
    }
    array_free(&phase);
    array_free(&mask);
    jobs_free(&list);
    return status;
}
