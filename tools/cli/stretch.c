/* rephase stretch */
#include "clip.h"
#include "commands.h"
#include "live.h"
#include "sink.h"

static rephase_status push(void *handle, const float *audio, int64_t count, int64_t *taken) {
    return rephase_stretcher_push(handle, audio, count, taken);
}

static int64_t pull(void *handle, float *audio, int64_t room) {
    return rephase_stretcher_pull(handle, audio, room);
}

static void flush(void *handle) {
    rephase_stretcher_flush(handle);
}

/* `mixed` is the interleaved input, or NULL for raw input. */
static bool stretch_live(const settings *s, const convention *c, const sound *in,
                         const float *mixed) {
    rephase_stream_options options;
    rephase_stretcher *stretcher;
    TRY(stream_options(s, &options) &&
        refuse_options(s, "does not go with --stream", OPT_INIT, OPTION_COUNT));
    TRY(succeeded(rephase_stretcher_create(&c->geometry, &options, in->channels,
                                           real_or(s, OPT_SPEED, 1), &stretcher)));
    const engine e = {stretcher, in->channels, in->channels, in->rate, push, pull, flush};
    const bool done = pump(s, &e, mixed, in->length);
    rephase_stretcher_destroy(stretcher);
    return done;
}

static bool stretch_whole(const settings *s, const convention *c, const sound *in,
                          const float *mixed) {
    const rephase_options options = solver_options(s);
    const double speed = real_or(s, OPT_SPEED, 1);
    const char *path = s->of[OPT_OUTPUT].text;
    sound out = {in->channels, in->rate, llround((double)in->length / speed), NULL};
    TRY(refuse_options(s, "needs --stream", OPT_LOOKAHEAD, OPT_CHANNELS, OPTION_COUNT));
    TRY(!file_of(s, OPT_INIT) || MISUSE("--init takes no file here"));
    TRY(audio_format(path, int_or(s, OPT_FORMAT, PCM16), out.channels, out.length) ||
        FAIL_IN(path));
    float *stretched = allocate(out.length * out.channels, sizeof(float));
    if (stretched && (succeeded(rephase_stretch(&c->geometry, &options, mixed, in->length,
                                                in->channels, speed, stretched)) ||
                      FAIL_IN(s->inputs[0])))
        out.samples = transposed(stretched, out.length, out.channels);
    free(stretched);
    cJSON *facts = need(cJSON_CreateObject());
    json_number(facts, "samples", (double)out.length);
    const bool done = conclude(s, out.samples && sound_write(path, s, &out), facts);
    free(out.samples);
    return done;
}

static bool stretch(const settings *s, sound *in, convention *c, float **mixed) {
    const char *input = s->inputs[0];
    if (!given(s, OPT_SPEED))
        return MISUSE("--speed is not given");
    if (given(s, OPT_STREAM) && !is_audio(input)) {
        *in =
            (sound){int_or(s, OPT_CHANNELS, 1), int_or(s, OPT_SAMPLE_RATE, DEFAULT_RATE), 0, NULL};
    } else {
        TRY(sound_read(input, in) || FAIL_IN(input));
        *mixed = transposed(in->samples, in->channels, in->length);
        TRY(*mixed);
    }
    TRY(convention_for_audio(s, in->rate, c) || FAIL_IN(input));
    return (given(s, OPT_STREAM) ? stretch_live : stretch_whole)(s, c, in, *mixed);
}

int run_stretch(const settings *s) {
    sound in = {0};
    convention c = {0};
    float *mixed = NULL;
    const bool done = stretch(s, &in, &c, &mixed);
    convention_free(&c);
    free(in.samples);
    free(mixed);
    return status_of(done);
}
