/* rephase stretch */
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
static bool stretch_live(const arguments *args, const rephase_settings *c, spooled *from) {
    const sound *in = &from->about;
    rephase_stream_options options;
    rephase_stretcher *stretcher;
    TRY(stream_options(args, &options) &&
        refuse_options(args, "does not go with --stream", "init"));
    TRY(succeeded(rephase_stretcher_create(c->geometry, &options, in->channels,
                                           real_or(args, "speed", 1), &stretcher)));
    const live_filter e = {stretcher, in->channels, in->channels, in->rate,
                           push,      pull,         flush,        false};
    const bool done =
        run_live(args, &e, in->length ? &(live_input){from, in->length, read_samples} : NULL);
    rephase_stretcher_destroy(stretcher);
    return done;
}

static bool stretch_whole(const arguments *args, const rephase_settings *c, const sound *in,
                          const float *mixed) {
    const rephase_options options = solver_options(args);
    const double speed = real_or(args, "speed", 1);
    const char *path = text_of(args, "output");
    sound out = {in->channels, in->rate, llround((double)in->length / speed), NULL};
    TRY(refuse_options(args, "needs --stream", "lookahead|channels"));
    TRY(!file_of(args, "init") || MISUSE("--init takes no file here"));
    TRY(audio_format(path, int_or(args, "format", PCM16), out.channels, out.rate, out.length) ||
        FAIL_IN(path));
    float *stretched = allocate(out.length * out.channels, sizeof(float));
    if (stretched && (succeeded(rephase_stretch(c->geometry, &options, mixed, in->length,
                                                in->channels, speed, stretched)) ||
                      FAIL_IN(args->inputs[0])))
        out.samples = transposed(stretched, out.length, out.channels);
    free(stretched);
    cJSON *facts = need(cJSON_CreateObject());
    json_number(facts, "samples", (double)out.length);
    const bool done = conclude(args, out.samples && sound_write(path, args, &out), facts);
    free(out.samples);
    return done;
}

static bool stretch(const arguments *args, spooled *in, rephase_settings **c) {
    const char *input = args->inputs[0];
    const sound *about = &in->about;
    if (!given(args, "speed"))
        return MISUSE("--speed is not given");
    if (given(args, "stream") && !is_audio(input))
        in->about =
            (sound){int_or(args, "channels", 1), args->settings->encoding->sample_rate, 0, NULL};
    else
        TRY(spooled_open(input, in) || FAIL_IN(input));
    TRY(settings_for_audio(args->settings, about->rate, c) || FAIL_IN(input));
    if (given(args, "stream"))
        return stretch_live(args, *c, in);
    float *mixed = allocate(about->length, about->channels * sizeof(float));
    const bool done = mixed && spooled_read_mixed(in, 0, about->length, mixed) &&
                      stretch_whole(args, *c, about, mixed);
    free(mixed);
    return done;
}

int run_stretch(const arguments *args) {
    spooled in = {0};
    rephase_settings *c = NULL;
    const bool done = stretch(args, &in, &c);
    rephase_settings_destroy(c);
    storage_free(&in.spool);
    return status_of(done);
}
