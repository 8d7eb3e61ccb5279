/* A clip is first described (its convention, transform and sizes), and then given its values. */
#include "clip.h"

#include "batch/guesses.h"
#include "batch/sink.h"
#include "io/spectrogram/writer.h"

#include <assert.h>

/* Makes the transform for a clip that has its convention, and fills in the sizes that are open:
 * audio's frames, or a spectrogram's length. */
static bool complete_description(clip *c) {
    rephase_settings *convention = c->file.convention;
    TRY(succeeded(rephase_transform_create(convention->geometry, &c->transform)));
    if (c->audio.length) {
        convention->length = c->audio.length;
        c->file.channels = c->audio.channels;
        c->file.frames = rephase_transform_frames(c->transform, convention->length);
        c->file.rows = convention->rows;
    } else if (convention->length < 0) {
        convention->length = rephase_transform_length(c->transform, c->file.frames);
    }
    const char *obstacle = c->complex ? departure_from_stft(convention) : NULL;
    if (obstacle)
        return MISUSE("this needs the plain STFT, without %s", obstacle);
    return true;
}

static bool allocate_values(clip *c) {
    c->values = allocate(c->file.channels * c->file.frames, clip_frame_floats(c) * sizeof(float));
    return c->values != NULL;
}

/* Describes a clip that holds nothing but its `audio`. */
static bool describe_own_audio(const arguments *args, value_kind kind, clip *c) {
    c->complex = kind != ENCODED;
    TRY(settings_for_audio(args->settings, c->audio.rate, &c->file.convention));
    return complete_description(c);
}

bool clip_describe_audio(const sound *audio, const arguments *args, value_kind kind, clip *c) {
    *c = (clip){.audio = *audio};
    return describe_own_audio(args, kind, c);
}

bool clip_analyze(const clip *c, const float *audio, int64_t length, float *out) {
    if (c->complex)
        return succeeded(rephase_stft(c->transform, audio, length, out));
    return succeeded(
        rephase_analyze(c->transform, clip_convention(c)->encoding, audio, length, out));
}

bool clip_from_audio(const char *path, const arguments *args, value_kind kind, clip *c) {
    *c = (clip){0};
    TRY(sound_read(path, &c->audio));
    TRY(describe_own_audio(args, kind, c));
    TRY(allocate_values(c));
    const int64_t length = c->audio.length;
    for (int channel = 0; channel < c->file.channels; channel++)
        TRY(clip_analyze(c, c->audio.samples + channel * length, length, clip_channel(c, channel)));
    return true;
}

/* Sets the clip's complex values to the magnitudes [channels][frames][rows] with a starting phase.
 * A solver that runs no iterations does just that, and also checks the magnitudes. */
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

bool clip_describe(const char *path, const arguments *args, value_kind kind, clip *c) {
    *c = (clip){.complex = kind != ENCODED};
    TRY(spectrogram_open(path, args->settings, text_of(args, "key"), false, &c->file));
    TRY(complete_description(c));
    printed_notices nothing_yet = {0};
    tell_guesses(args, path, &c->file, &nothing_yet);
    if (kind == OWN_PHASE && !array_is_complex(&c->file.array))
        return FAIL("holds no phase: this needs a complex array, as from `analyze --complex`");
    return true;
}

bool clip_open(const char *path, const arguments *args, value_kind kind, clip *c) {
    if (is_audio(path))
        return clip_from_audio(path, args, kind, c);
    TRY(clip_describe(path, args, kind, c));
    if (kind == ENCODED || array_is_complex(&c->file.array)) {
        c->values = spectrogram_read(&c->file, c->complex ? AS_PHASE : AS_REAL);
        return c->values != NULL;
    }
    float *magnitudes = spectrogram_read(&c->file, AS_REAL);
    const bool done = magnitudes && allocate_values(c) && add_phase(args, magnitudes, c);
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
    const rephase_settings *convention = clip_convention(c);
    const sound out = {.channels = c->file.channels,
                       .rate = convention->encoding->sample_rate,
                       .length = convention->length,
                       .samples = allocate(c->file.channels * convention->length, sizeof(float))};
    bool done = out.samples != NULL;
    for (int channel = 0; done && channel < out.channels; channel++)
        done = succeeded(rephase_istft(c->transform, clip_channel(c, channel), c->file.frames,
                                       out.samples + channel * out.length, out.length));
    done = done && sound_write(path, args, &out);
    free(out.samples);
    return done;
}

bool clip_write(const clip *c, const arguments *args, cJSON *facts) {
    assert(c->complex && c->values);
    const char *path = text_of(args, "output");
    const bool is_array = find_word(".npy|.npz", extension_of(path)) >= 0;
    const bool written = is_array ? spectrogram_write(path, &c->file, c->values, true)
                                  : write_inverse(c, path, args);
    if (!facts)
        facts = need(cJSON_CreateObject());
    json_number(facts, "frames", (double)c->file.frames);
    return conclude(args, written, facts);
}
