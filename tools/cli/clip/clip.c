#include "clip.h"

#include "batch/guesses.h"
#include "batch/sink.h"
#include "io/spectrogram/writer.h"

static bool prepare(clip *c) {
    rephase_settings *v = c->file.convention;
    TRY(succeeded(rephase_transform_create(v->geometry, &c->transform)));
    if (c->audio.length) {
        v->length = c->audio.length;
        c->file.channels = c->audio.channels;
        c->file.frames = rephase_transform_frames(c->transform, v->length);
        c->file.rows = v->rows;
    } else if (v->length < 0) {
        v->length = rephase_transform_length(c->transform, c->file.frames);
    }
    if (c->complex && !is_plain_stft(v))
        return MISUSE("this needs the plain STFT, without mel, --scale, --stats, --preemphasis, "
                      "--sides or the like");
    return true;
}

bool clip_describe_audio(const sound *audio, const arguments *args, wanted what, clip *c) {
    *c = (clip){.audio = *audio, .complex = what != ENCODED};
    return settings_for_audio(args->settings, audio->rate, &c->file.convention) && prepare(c);
}

bool clip_analyze(const clip *c, const float *audio, int64_t length, float *out) {
    return succeeded(c->complex ? rephase_stft(c->transform, audio, length, out)
                                : rephase_analyze(c->transform, clip_convention(c)->encoding, audio,
                                                  length, out));
}

bool clip_from_audio(const char *path, const arguments *args, wanted what, clip *c) {
    *c = (clip){0};
    TRY(sound_read(path, &c->audio));
    const sound audio = c->audio;
    TRY(clip_describe_audio(&audio, args, what, c));
    c->values = allocate(c->file.channels * c->file.frames,
                         sizeof(float) * c->file.rows * (1 + c->complex));
    TRY(c->values);
    for (int channel = 0; channel < c->file.channels; channel++)
        TRY(clip_analyze(c, audio.samples + channel * audio.length, audio.length,
                         clip_channel(c, channel)));
    return true;
}

/* A solver with no iterations checks the magnitudes, and gives them its start. */
static bool add_phase(const arguments *args, const float *magnitudes, clip *c) {
    rephase_options options = solver_options(args);
    rephase_solver *solver;
    options.iterations = 0;
    options.backend = REPHASE_BACKEND_CPU;
    TRY(succeeded(rephase_solver_create(c->file.convention->geometry, NULL, &options, &solver)));
    bool done = true;
    for (int channel = 0; done && channel < c->file.channels; channel++) {
        rephase_item item;
        rephase_item_init(&item, sizeof item);
        item.frames = c->file.frames;
        item.values = magnitudes + channel * item.frames * c->file.rows;
        item.spectrum = clip_channel(c, channel);
        done = succeeded(rephase_solver_run(solver, &item, 1));
    }
    rephase_solver_destroy(solver);
    return done;
}

bool clip_describe(const char *path, const arguments *args, wanted what, clip *c) {
    *c = (clip){.complex = what != ENCODED};
    TRY(spectrogram_open(path, args->settings, text_of(args, "key"), false, &c->file) &&
        prepare(c));
    tell_guesses(args, path, &c->file, &(told){0});
    return what != OWN_PHASE || c->file.array.kind == 'c' ||
           FAIL("holds no phase: this needs a complex array, as from `analyze --complex`");
}

bool clip_open(const char *path, const arguments *args, wanted what, clip *c) {
    if (is_audio(path))
        return clip_from_audio(path, args, what, c);
    TRY(clip_describe(path, args, what, c));
    if (what == ENCODED || c->file.array.kind == 'c') {
        c->values = spectrogram_read(&c->file, c->complex ? AS_PHASE : AS_REAL);
        return c->values != NULL;
    }
    float *magnitudes = spectrogram_read(&c->file, AS_REAL);
    c->values = allocate(c->file.channels * c->file.frames, 2 * sizeof(float) * c->file.rows);
    const bool done = magnitudes && c->values && add_phase(args, magnitudes, c);
    free(magnitudes);
    return done;
}

void clip_free(clip *c) {
    spectrogram_free(&c->file);
    rephase_transform_destroy(c->transform);
    free(c->audio.samples);
    free(c->values);
    *c = (clip){0};
}

static bool write_inverse(const clip *c, const char *path, const arguments *args) {
    const rephase_settings *v = clip_convention(c);
    sound out = {c->file.channels, v->encoding->sample_rate, v->length,
                 allocate(c->file.channels * v->length, sizeof(float))};
    bool done = out.samples != NULL;
    for (int channel = 0; done && channel < out.channels; channel++)
        done = succeeded(rephase_istft(c->transform, clip_channel(c, channel), c->file.frames,
                                       out.samples + channel * out.length, out.length));
    done = done && sound_write(path, args, &out);
    free(out.samples);
    return done;
}

bool clip_write(const clip *c, const arguments *args, cJSON *facts) {
    const char *path = text_of(args, "output");
    facts = facts ? facts : need(cJSON_CreateObject());
    json_number(facts, "frames", (double)c->file.frames);
    return conclude(args,
                    find_word(".npy|.npz", extension_of(path)) >= 0
                        ? spectrogram_write(path, &c->file, c->values, true)
                        : write_inverse(c, path, args),
                    facts);
}

cJSON *describe_inversion(const arguments *args, int64_t frames) {
    cJSON *facts = need(cJSON_CreateObject());
    cJSON *item = json_append(need(cJSON_AddArrayToObject(facts, "items")));
    json_text(facts, "backend", "cpu");
    json_text(item, "input", args->inputs[0]);
    json_text(item, "output", text_of(args, "output"));
    json_text(item, "status", "ok");
    json_number(item, "frames", (double)frames);
    return facts;
}

bool conclude(const arguments *args, bool done, cJSON *facts) {
    if (!done || !given(args, "json")) {
        cJSON_Delete(facts);
        return done;
    }
    json_text(facts, "output", text_of(args, "output"));
    json_print(facts, "\n");
    return true;
}
