/* rephase stretch */
#include "batch/progress.h"
#include "batch/sink.h"
#include "clip/clip.h"
#include "commands.h"
#include "live.h"

static rephase_status push(void *handle, const float *audio, int64_t count, int64_t *taken) {
    return rephase_stretcher_push(handle, audio, count, taken);
}

static int64_t pull(void *handle, float *audio, int64_t room) {
    return rephase_stretcher_pull(handle, audio, room);
}

static void flush(void *handle) {
    rephase_stretcher_flush(handle);
}

static bool read_samples(void *handle, int64_t first, int64_t count, float *mixed) {
    return spooled_read_mixed(handle, first, count, mixed);
}

/* Raw input has no length. */
static bool stretch_live(const arguments *args, const rephase_stretch_options *how, spooled *from) {
    const sound *in = &from->about;
    rephase_stream_options options;
    rephase_stretcher *stretcher;
    TRY(stream_options(args, &options) &&
        refuse_options(args, "does not go with --stream", "init"));
    TRY(succeeded(rephase_stretcher_open(how, &options, &stretcher)));
    const live_filter e = {stretcher, in->channels, in->channels, in->rate,
                           push,      pull,         flush,        false};
    const bool done =
        run_live(args, &e, in->length ? &(live_input){from, in->length, read_samples} : NULL);
    rephase_stretcher_destroy(stretcher);
    return done;
}

typedef struct job {
    const spooled *in;
    sink out;
    progress_bar progress;
} job;

static int read_input(void *user, int64_t first, int64_t count, float *audio) {
    job *j = user;
    const sound *in = &j->in->about;
    progress_draw(&j->progress, (double)first / (double)in->length, "", (double)first / in->rate);
    return !spooled_read_mixed(j->in, first, count, audio);
}

static int write_output(void *user, int64_t first, int64_t count, const float *audio) {
    job *j = user;
    return !(sink_write(&j->out, 0, first, count, audio) || FAIL_IN(j->out.path));
}

static bool stretch_whole(const arguments *args, const rephase_stretch_options *how,
                          const spooled *in) {
    const rephase_options options = solver_options(args);
    job j = {in,
             {.path = text_of(args, "output"),
              .args = args,
              .channels = how->channels,
              .rate = how->sample_rate,
              .count = llround((double)in->about.length / how->speed),
              .mixed = true},
             progress_start(args)};
    const rephase_stretch_item item = {.size = sizeof item,
                                       .length = in->about.length,
                                       .read_audio = read_input,
                                       .write_audio = write_output,
                                       .user = &j};
    TRY(refuse_options(args, "needs --stream", "lookahead|channels"));
    TRY(!file_of(args, "init") || MISUSE("--init takes no file here"));
    bool done = sink_open(&j.out) || FAIL_IN(j.out.path);
    if (done) { /* a callback has set its own error */
        const rephase_status status = rephase_stretch_run(how, &options, &item);
        done = status != REPHASE_ERROR_CALLBACK && (succeeded(status) || FAIL_IN(args->inputs[0]));
    }
    progress_clear(&j.progress);
    done = sink_close(&j.out, done) || (done && FAIL_IN(j.out.path));
    cJSON *facts = need(cJSON_CreateObject());
    json_number(facts, "samples", (double)j.out.count);
    return conclude(args, done, facts);
}

static bool stretch(const arguments *args, spooled *in, rephase_settings **c) {
    const char *input = args->inputs[0];
    if (!given(args, "speed") && !given(args, "pitch"))
        return MISUSE("neither --speed nor --pitch is given");
    if (given(args, "stream") && !is_audio(input))
        in->about =
            (sound){int_or(args, "channels", 1), args->settings->encoding->sample_rate, 0, NULL};
    else
        TRY(spooled_open(input, in) || FAIL_IN(input));
    TRY(settings_for_audio(args->settings, in->about.rate, c) || FAIL_IN(input));
    rephase_stretch_options how;
    rephase_stretch_options_init(&how, sizeof how);
    how.speed = real_or(args, "speed", 1);
    how.pitch = real_or(args, "pitch", 0);
    how.formants = int_or(args, "formants", REPHASE_FORMANTS_SHIFT);
    how.sample_rate = in->about.rate;
    how.channels = in->about.channels;
    for (const argument *a = args->flags; a < args->flags + args->flag_count; a++)
        if (is_selected(a->info, "stft") && !is_selected(a->info, "pad|window_align"))
            how.geometry = (*c)->geometry;
    return given(args, "stream") ? stretch_live(args, &how, in) : stretch_whole(args, &how, in);
}

int run_stretch(const arguments *args) {
    spooled in = {0};
    rephase_settings *c = NULL;
    const bool done = stretch(args, &in, &c);
    rephase_settings_destroy(c);
    storage_free(&in.spool);
    return status_of(done);
}
