/* rephase stretch: changes the speed or the pitch of audio. With --stream it drives the library's
 * stretcher through live.h. Without, it gives rephase_stretch_run callbacks that read the input and
 * write to a sink. An audio file is first decoded into a spool, which gives its exact length and is
 * then read in blocks, so that memory does not grow with the length. */
#include "batch/progress.h"
#include "batch/sink.h"
#include "clip/facts.h"
#include "commands.h"
#include "io/spectrogram/spectrogram.h"
#include "live.h"

/* The stretcher as a live_filter, and the spool as a live_input. */

static rephase_status push(void *stretcher, const float *audio, int64_t count, int64_t *taken) {
    return rephase_stretcher_push(stretcher, audio, count, taken);
}

static int64_t pull(void *stretcher, float *audio, int64_t room) {
    return rephase_stretcher_pull(stretcher, audio, room);
}

static void flush(void *stretcher) {
    rephase_stretcher_flush(stretcher);
}

static bool read_samples(void *input, int64_t first, int64_t count, float *interleaved) {
    return spooled_read_interleaved(input, first, count, interleaved);
}

/* An input of length 0 stands for raw samples, which run_live reads itself. */
static bool stretch_live(const arguments *args, const rephase_stretch_options *how,
                         spooled *input) {
    const sound *about = &input->about;
    rephase_stream_options options;
    rephase_stretcher *stretcher;
    TRY(stream_options(args, &options));
    TRY(refuse_options(args, "does not go with --stream", "init"));
    TRY(succeeded(rephase_stretcher_open(how, &options, &stretcher)));
    const live_filter filter = {.handle = stretcher,
                                .width = about->channels,
                                .channels = about->channels,
                                .rate = about->rate,
                                .push = push,
                                .pull = pull,
                                .flush = flush};
    const live_input decoded = {.handle = input, .count = about->length, .read = read_samples};
    const bool done = run_live(args, &filter, about->length ? &decoded : NULL);
    rephase_stretcher_destroy(stretcher);
    return done;
}

/* The `user` of rephase_stretch_run's callbacks. They run on this thread, so the error that one of
 * them sets is still there when the library returns. */
typedef struct whole_stretch {
    const spooled *input;
    sink output;
    progress_bar progress;
} whole_stretch;

static int read_input(void *user, int64_t first, int64_t count, float *audio) {
    whole_stretch *w = user;
    const sound *about = &w->input->about;
    progress_draw(&w->progress, (double)first / (double)about->length, "",
                  (double)first / about->rate);
    return spooled_read_interleaved(w->input, first, count, audio) ? 0 : 1;
}

static int write_output(void *user, int64_t first, int64_t count, const float *audio) {
    whole_stretch *w = user;
    const bool written = sink_write(&w->output, 0, first, count, audio) || FAIL_IN(w->output.path);
    return written ? 0 : 1;
}

/* Opens the sink and fills it. Close it whether or not this succeeds. */
static bool fill_sink(const arguments *args, const rephase_stretch_options *how, whole_stretch *w) {
    const rephase_options options = solver_options(args);
    const rephase_stretch_item item = {.size = sizeof item,
                                       .length = w->input->about.length,
                                       .read_audio = read_input,
                                       .write_audio = write_output,
                                       .user = w};
    TRY(sink_open(&w->output) || FAIL_IN(w->output.path));
    const rephase_status status = rephase_stretch_run(how, &options, &item);
    if (status == REPHASE_ERROR_CALLBACK)
        return false; /* with the callback's own error */
    return succeeded(status) || FAIL_IN(args->inputs[0]);
}

static bool stretch_whole(const arguments *args, const rephase_stretch_options *how,
                          const spooled *input) {
    TRY(refuse_options(args, "needs --stream", "lookahead|channels"));
    if (file_of(args, "init"))
        return MISUSE("--init takes no file here");
    whole_stretch w = {.input = input,
                       .output = {.path = text_of(args, "output"),
                                  .args = args,
                                  .channels = how->channels,
                                  .rate = how->sample_rate,
                                  .count = llround((double)input->about.length / how->speed),
                                  .interleaved = true},
                       .progress = progress_start(args)};
    const bool filled = fill_sink(args, how, &w);
    progress_clear(&w.progress);
    const bool published = sink_close(&w.output, filled);
    if (filled && !published)
        return FAIL_IN(w.output.path);
    cJSON *facts = need(cJSON_CreateObject());
    json_number(facts, "samples", (double)w.output.count);
    return conclude(args, published, facts);
}

/* Whether a flag asks for one STFT of the user's own, in place of those that the library chooses.
 * --pad and --window-align alone do not. */
static bool has_own_stft(const arguments *args) {
    for (const argument *a = args->flags; a < args->flags + args->flag_count; a++)
        if (is_selected(a->info, "stft") && !is_selected(a->info, "pad|window_align"))
            return true;
    return false;
}

/* Refuses a speed or a pitch past the library's limits. That is mostly a wish to hear ultrasound
 * slowed like a tape, so the refusal gives the commands that do so. */
static bool check_limits(const rephase_stretch_options *how) {
    enum { SEMITONES_PER_OCTAVE = 12 };
    char *problem;
    if (how->speed < REPHASE_MIN_SPEED || how->speed > REPHASE_MAX_SPEED)
        problem = format_text("--speed %g is past its limits of %g to %g", how->speed,
                              REPHASE_MIN_SPEED, REPHASE_MAX_SPEED);
    else if (fabs(how->pitch) > REPHASE_MAX_PITCH)
        problem = format_text("--pitch %g is past its limits of %g to %g", how->pitch,
                              -REPHASE_MAX_PITCH, REPHASE_MAX_PITCH);
    else
        return true;
    const double factor = how->speed != 1 ? how->speed : exp2(how->pitch / SEMITONES_PER_OCTAVE);
    const double rate = round(how->sample_rate * factor);
    if (rate >= 1 && rate <= INT32_MAX)
        set_error(EXIT_USAGE,
                  "%s. To change speed and pitch together, as a tape does, write the same samples "
                  "at another rate: `rephase analyze IN -o tape.npz --complex && rephase invert "
                  "tape.npz -o OUT --init input --iterations 0 --sample-rate %.0f`",
                  problem, rate);
    else
        set_error(EXIT_USAGE, "%s", problem);
    free(problem);
    return false;
}

/* Free the input's spool and the settings whether or not this succeeds. */
static bool stretch(const arguments *args, spooled *input, rephase_settings **settings) {
    const char *path = args->inputs[0];
    if (!given(args, "speed") && !given(args, "pitch"))
        return MISUSE("neither --speed nor --pitch is given");
    if (given(args, "stream") && !is_audio(path)) /* raw samples, which only flags can describe */
        input->about = (sound){.channels = int_or(args, "channels", 1),
                               .rate = args->settings->encoding->sample_rate};
    else
        TRY(spooled_open(path, input) || FAIL_IN(path));
    TRY(settings_for_audio(args->settings, input->about.rate, settings) || FAIL_IN(path));

    rephase_stretch_options how;
    rephase_stretch_options_init(&how, sizeof how);
    how.speed = real_or(args, "speed", 1);
    how.pitch = real_or(args, "pitch", 0);
    how.formants = int_or(args, "formants", REPHASE_FORMANTS_SHIFT);
    how.sample_rate = input->about.rate;
    how.channels = input->about.channels;
    TRY(check_limits(&how));
    if (has_own_stft(args))
        how.geometry = (*settings)->geometry;
    if (given(args, "stream"))
        return stretch_live(args, &how, input);
    return stretch_whole(args, &how, input);
}

int run_stretch(const arguments *args) {
    spooled input = {0};
    rephase_settings *settings = NULL;
    const bool done = stretch(args, &input, &settings);
    rephase_settings_destroy(settings);
    storage_free(&input.spool);
    return status_of(done);
}
