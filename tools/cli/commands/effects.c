/* rephase conceal, reveal, silence and transfer */
#include "clip/clip.h"
#include "commands.h"

static int finish(clip *c, bool done) {
    clip_free(c);
    return status_of(done);
}

static bool conceal(const arguments *args, clip *c, const sound *root) {
    const int64_t length = c->audio.length;
    const uint64_t seed = args->settings->options->seed;
    for (int channel = 0; channel < c->file.channels; channel++) {
        const float *own_root =
            root->samples ? root->samples + channel % root->channels * root->length : NULL;
        TRY(succeeded(rephase_conceal(c->transform, c->audio.samples + channel * length, length,
                                      own_root, root->length, real_or(args, "gain", 100),
                                      seed + ((uint64_t)channel << 53), clip_channel(c, channel))));
    }
    c->file.secret = true;
    return clip_write(c, args, NULL);
}

int run_conceal(const arguments *args) {
    const char *root_file = file_of(args, "root");
    const char *output = text_of(args, "output");
    sound root = {0};
    clip c = {0};
    const bool done =
        (find_word(".npy|.npz", extension_of(output)) >= 0 ||
         MISUSE("%s: the output must end in .npy or .npz", output)) &&
        (!root_file || sound_read(root_file, &root) || FAIL_IN(root_file)) &&
        (clip_from_audio(args->inputs[0], args, OWN_PHASE, &c) || FAIL_IN(args->inputs[0])) &&
        conceal(args, &c, &root);
    free(root.samples);
    return finish(&c, done);
}

int run_reveal(const arguments *args) {
    clip c;
    return finish(&c,
                  (clip_open(args->inputs[0], args, OWN_PHASE, &c) || FAIL_IN(args->inputs[0])) &&
                      clip_write(&c, args, NULL));
}

/* `sdr_db` gets the worst channel's. */
static bool open_silenced(const arguments *args, clip *c, double *sdr_db) {
    TRY(clip_open(args->inputs[0], args, ANY_PHASE, c) || FAIL_IN(args->inputs[0]));
    *sdr_db = INFINITY;
    for (int channel = 0; channel < c->file.channels; channel++) {
        double sdr;
        TRY(succeeded(rephase_silence(c->transform, clip_channel(c, channel), c->file.frames,
                                      clip_convention(c)->length, int_or(args, "sweeps", -1),
                                      int_or(args, "iterations", -1), &sdr)) ||
            FAIL_IN(args->inputs[0]));
        *sdr_db = fmin(*sdr_db, sdr);
    }
    return true;
}

static bool write_silenced(const arguments *args, const clip *c, double sdr_db) {
    cJSON *facts = need(cJSON_CreateObject());
    json_number(facts, "magnitude_sdr_db", sdr_db);
    NOTICE(args, "the magnitudes are within %.1f dB (SDR) of the input's", sdr_db);
    return clip_write(c, args, facts);
}

int run_silence(const arguments *args) {
    clip c;
    double sdr_db;
    return finish(&c, open_silenced(args, &c, &sdr_db) && write_silenced(args, &c, sdr_db));
}

static bool transfer(const arguments *args, clip *a, const sound *b) {
    const rephase_settings *v = clip_convention(a);
    if (b->rate != v->encoding->sample_rate && !a->file.rate_assumed)
        return FAIL("%s is at %d Hz, and %s at %d Hz: resample one", args->inputs[0],
                    v->encoding->sample_rate, args->inputs[1], b->rate);
    const int64_t length =
        MAX(v->length, rephase_transform_length(a->transform, a->file.frames) + 1);
    float *audio = allocate(length, sizeof(float));
    float *other =
        allocate(rephase_transform_frames(a->transform, length), 2 * sizeof(float) * a->file.rows);
    bool done = audio && other;
    for (int channel = 0; done && channel < a->file.channels; channel++) {
        memset(audio, 0, length * sizeof(float));
        for (int from = channel % b->channels; from < b->channels; from += a->file.channels)
            for (int64_t i = 0; i < MIN(v->length, b->length); i++)
                audio[i] += b->samples[from * b->length + i] *
                            fminf((float)a->file.channels / (float)b->channels, 1);
        done = succeeded(rephase_stft(a->transform, audio, length, other)) &&
               succeeded(rephase_transfer(a->transform, clip_channel(a, channel), other,
                                          a->file.frames, real_or(args, "lambda", 0),
                                          clip_channel(a, channel)));
    }
    free(audio);
    free(other);
    return done;
}

int run_transfer(const arguments *args) {
    clip a = {0};
    sound b = {0};
    double sdr_db;
    const bool done = (given(args, "lambda") || MISUSE("--lambda is not given")) &&
                      (sound_read(args->inputs[1], &b) || FAIL_IN(args->inputs[1])) &&
                      open_silenced(args, &a, &sdr_db) && transfer(args, &a, &b) &&
                      write_silenced(args, &a, sdr_db);
    free(b.samples);
    return finish(&a, done);
}
