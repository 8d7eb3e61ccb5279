/* rephase measure */
#include "audio/read.h"
#include "base/json.h"
#include "clip/score.h"
#include "commands.h"
#include "spectrogram/spectrogram.h"

static bool measure_inconsistency(const arguments *args, const spectrogram *in,
                                  rephase_transform *t, ratio *sum) {
    float *spectrum = spectrogram_read(in, AS_PHASE);
    bool done = spectrum != NULL;
    for (int64_t channel = 0; done && channel < in->channels; channel++)
        done = add_inconsistency(t, in->convention, spectrum + 2 * channel * in->frames * in->rows,
                                 in->frames, int_or(args, "order", REPHASE_EXACT), sum);
    free(spectrum);
    return done;
}

static bool measure_convergence(const arguments *args, const spectrogram *in, const sound *audio,
                                rephase_transform *t, ratio *sum) {
    const int64_t frames = rephase_transform_frames(t, audio->length);
    if (audio->channels != in->channels)
        return FAIL("has %d channel(s), and %s has %d", in->channels, args->inputs[1],
                    audio->channels);
    if (llabs(frames - in->frames) > 1)
        say("warning: %s gives %lld frames, not %lld: check --hop and --pad", args->inputs[1],
            (long long)frames, (long long)in->frames);
    float *values = spectrogram_read(in, AS_REAL);
    bool done = values != NULL;
    for (int64_t channel = 0; done && channel < in->channels; channel++)
        done =
            add_convergence(t, in->convention, values + channel * in->frames * in->rows, in->frames,
                            audio->samples + channel * audio->length, audio->length, sum);
    free(values);
    return done;
}

static bool measure(const arguments *args, spectrogram *in, const sound *audio,
                    rephase_transform **t) {
    const bool complex = in->array.kind == 'c';
    ratio inconsistency = {0};
    ratio convergence = {0};
    if (!complex && !audio->samples)
        return FAIL("holds no phase, so only audio can be measured against it: give that too");
    if (in->rate_assumed && audio->samples)
        in->convention->encoding->sample_rate = audio->rate;
    TRY(succeeded(rephase_transform_create(in->convention->geometry, t)));
    TRY(!complex || measure_inconsistency(args, in, *t, &inconsistency));
    TRY(!audio->samples || measure_convergence(args, in, audio, *t, &convergence));
    if (!given(args, "json")) {
        if (complex)
            printf("inconsistency         %.2f dB\n", ratio_db(inconsistency));
        if (audio->samples)
            printf("spectral convergence  %.2f dB\n", ratio_db(convergence));
        return true;
    }
    cJSON *root = need(cJSON_CreateObject());
    json_number(root, "frames", (double)in->frames);
    if (complex) {
        json_number(root, "inconsistency_db", ratio_db(inconsistency));
        json_number(root, "criterion", inconsistency.part);
    }
    if (audio->samples)
        json_number(root, "spectral_convergence_db", ratio_db(convergence));
    json_print(root, "\n");
    return true;
}

int run_measure(const arguments *args) {
    spectrogram in = {0};
    sound audio = {0};
    rephase_transform *t = NULL;
    const bool done =
        (args->input_count == 1 || sound_read(args->inputs[1], &audio) ||
         FAIL_IN(args->inputs[1])) &&
        ((spectrogram_open(args->inputs[0], args->settings, text_of(args, "key"), false, &in) &&
          measure(args, &in, &audio, &t)) ||
         FAIL_IN(args->inputs[0]));
    rephase_transform_destroy(t);
    spectrogram_free(&in);
    free(audio.samples);
    return status_of(done);
}
