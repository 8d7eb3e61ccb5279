/* rephase conceal, reveal, silence, transfer and window, and invert --missing. */
#include "clip.h"
#include "commands.h"

static int finish(clip *c, bool done) {
    clip_free(c);
    return status_of(done);
}

static bool conceal(const settings *s, clip *c, const sound *root) {
    const int64_t length = c->audio.length;
    const uint64_t seed = (uint64_t)real_or(s, OPT_SEED, 0);
    for (int channel = 0; channel < c->file.channels; channel++) {
        const float *own_root =
            root->samples ? root->samples + channel % root->channels * root->length : NULL;
        TRY(succeeded(rephase_conceal(c->transform, c->audio.samples + channel * length, length,
                                      own_root, root->length, real_or(s, OPT_GAIN, 100),
                                      seed + ((uint64_t)channel << 53), clip_channel(c, channel))));
    }
    c->file.convention.secret = true;
    return clip_write(c, s, NULL);
}

int run_conceal(const settings *s) {
    const char *root_file = file_of(s, OPT_ROOT);
    const char *output = s->of[OPT_OUTPUT].text;
    sound root = {0};
    clip c = {0};
    const bool done = (find_word(".npy|.npz", extension_of(output)) >= 0 ||
                       MISUSE("%s: the output must end in .npy or .npz", output)) &&
                      (!root_file || sound_read(root_file, &root) || FAIL_IN(root_file)) &&
                      (clip_from_audio(s->inputs[0], s, OWN_PHASE, &c) || FAIL_IN(s->inputs[0])) &&
                      conceal(s, &c, &root);
    free(root.samples);
    return finish(&c, done);
}

int run_reveal(const settings *s) {
    clip c;
    return finish(&c, (clip_open(s->inputs[0], s, OWN_PHASE, &c) || FAIL_IN(s->inputs[0])) &&
                          clip_write(&c, s, NULL));
}

/* `sdr_db` gets the worst channel's. */
static bool open_silenced(const settings *s, clip *c, double *sdr_db) {
    TRY(clip_open(s->inputs[0], s, ANY_PHASE, c) || FAIL_IN(s->inputs[0]));
    *sdr_db = INFINITY;
    for (int channel = 0; channel < c->file.channels; channel++) {
        double sdr;
        TRY(succeeded(rephase_silence(c->transform, clip_channel(c, channel), c->file.frames,
                                      clip_convention(c)->length, int_or(s, OPT_SWEEPS, -1),
                                      int_or(s, OPT_ITERATIONS, -1), &sdr)) ||
            FAIL_IN(s->inputs[0]));
        *sdr_db = fmin(*sdr_db, sdr);
    }
    return true;
}

static bool write_silenced(const settings *s, const clip *c, double sdr_db) {
    cJSON *facts = need(cJSON_CreateObject());
    json_number(facts, "magnitude_sdr_db", sdr_db);
    NOTICE(s, "the magnitudes are within %.1f dB (SDR) of the input's", sdr_db);
    return clip_write(c, s, facts);
}

int run_silence(const settings *s) {
    clip c;
    double sdr_db;
    return finish(&c, open_silenced(s, &c, &sdr_db) && write_silenced(s, &c, sdr_db));
}

static bool transfer(const settings *s, clip *a, const sound *b) {
    const convention *v = clip_convention(a);
    if (b->rate != v->encoding.sample_rate && !a->file.rate_assumed)
        return FAIL("%s is at %d Hz, and %s at %d Hz: resample one", s->inputs[0],
                    v->encoding.sample_rate, s->inputs[1], b->rate);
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
                                          a->file.frames, real_or(s, OPT_LAMBDA, 0),
                                          clip_channel(a, channel)));
    }
    free(audio);
    free(other);
    return done;
}

int run_transfer(const settings *s) {
    clip a = {0};
    sound b = {0};
    double sdr_db;
    const bool done = (given(s, OPT_LAMBDA) || MISUSE("--lambda is not given")) &&
                      (sound_read(s->inputs[1], &b) || FAIL_IN(s->inputs[1])) &&
                      open_silenced(s, &a, &sdr_db) && transfer(s, &a, &b) &&
                      write_silenced(s, &a, sdr_db);
    free(b.samples);
    return finish(&a, done);
}

static bool design(const settings *s, convention *c, member *m) {
    TRY(check_array_name(s->of[OPT_OUTPUT].text));
    TRY(refuse_options(s, "has no place in designing a window", OPT_WINDOW, OPT_SYNTHESIS_WINDOW,
                       OPTION_COUNT));
    TRY(convention_for_audio(s, DEFAULT_RATE, c) && convention_take_key(s, c));
    const int64_t length = c->geometry.win_length;
    double *window = member_create(m, "window", "f8", sizeof(double), 1, &length);
    double share = NAN;
    TRY(window);
    if (c->window.values)
        memcpy(window, c->window.values, length * sizeof(double));
    else
        TRY(succeeded(
            rephase_optimize_window(&c->geometry, int_or(s, OPT_ORDER, 2), window, &share)));
    const char *path = s->of[OPT_OUTPUT].text;
    cJSON *facts = need(cJSON_CreateObject());
    json_number(facts, "central_share", share);
    return conclude(s,
                    (find_word(".npz", extension_of(path)) == 0
                         ? npz_write(path, m, 1)
                         : write_file(path, m->bytes, m->size)) ||
                        FAIL_IN(path),
                    facts);
}

int run_window(const settings *s) {
    convention c = {0};
    member m = {0};
    const bool done = design(s, &c, &m);
    convention_free(&c);
    free(m.bytes);
    return status_of(done);
}

static bool restore(const settings *s, clip *c, const array *mask, const table *weights) {
    const int bins = c->file.rows;
    if (weights->values && weights->rows * weights->columns != bins)
        return FAIL("%s: needs one weight for each of %d bins", file_of(s, OPT_WEIGHTS), bins);
    uint8_t *missing = allocate(c->file.frames, bins);
    float *by_bin = allocate(bins, sizeof(float));
    bool done = missing && by_bin;
    for (int n = 0; done && weights->values && n < bins; n++)
        by_bin[n] = (float)weights->values[n];
    for (int channel = 0; done && channel < c->file.channels; channel++) {
        view v = {0};
        done = ((companion_view(&c->file, mask, 0, channel, &v) &&
                 view_read(&v, AS_MASK, 0, c->file.frames, missing)) ||
                FAIL_IN(file_of(s, OPT_MISSING))) &&
               (succeeded(rephase_restore(
                    c->transform, clip_channel(c, channel), missing, c->file.frames,
                    clip_convention(c)->length, weights->values ? by_bin : NULL,
                    real_or(s, OPT_MAGNITUDE_POWER, 0), int_or(s, OPT_ITERATIONS, -1))) ||
                FAIL_IN(s->inputs[0]));
        view_free(&v);
    }
    free(missing);
    free(by_bin);
    return done;
}

int run_restore(const settings *s) {
    const char *mask_file = file_of(s, OPT_MISSING);
    clip c = {0};
    array mask = {0};
    table weights = {0};
    const bool done =
        (s->input_count == 1 || MISUSE("--missing takes one input")) &&
        refuse_options(s, "does not go with --missing, which keeps all other bins as they are",
                       OPT_MASK, OPT_BATCH, OPT_FILES_FROM, OPT_SHARD, OPT_METHOD, OPT_QUALITY,
                       OPT_TARGET_DB, OPTION_COUNT) &&
        (int_or(s, OPT_INIT, REPHASE_INIT_INPUT) == REPHASE_INIT_INPUT ||
         MISUSE("--missing takes the phase from its complex input, not from --init")) &&
        (int_or(s, OPT_BACKEND, 0) != REPHASE_BACKEND_OPENCL ||
         MISUSE("--missing runs on the CPU only")) &&
        (!given(s, OPT_WEIGHTS) || table_open(file_of(s, OPT_WEIGHTS), &weights)) &&
        (array_open(mask_file, NULL, &mask, NULL) || FAIL_IN(mask_file)) &&
        (clip_open(s->inputs[0], s, OWN_PHASE, &c) || FAIL_IN(s->inputs[0])) &&
        restore(s, &c, &mask, &weights) && clip_write(&c, s, describe_inversion(s, c.file.frames));
    array_free(&mask);
    free(weights.values);
    return finish(&c, done);
}
