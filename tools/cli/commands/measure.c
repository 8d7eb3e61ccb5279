/* rephase measure */
#include "base/json.h"
#include "clip/blocks.h"
#include "clip/score.h"
#include "commands.h"
#include "io/spectrogram/spectrogram.h"

typedef struct measuring {
    const arguments *args;
    const spectrogram *in;
    const spooled *audio;
    rephase_transform *transform;
} measuring;

/* NULL on failure; free them. */
static float *read_frames(view *v, reading how, int64_t first, int64_t count) {
    float *values = allocate(count * v->rows, sizeof(float) * (how == AS_PHASE ? 2 : 1));
    if (values && view_read(v, how, first, count, values))
        return values;
    free(values);
    return NULL;
}

static bool add_block_inconsistency(const measuring *m, view *v, const frame_block *b, ratio *sum) {
    const rephase_settings *c = m->in->convention;
    const int64_t first = b->first - b->before;
    const int64_t width = 2LL * c->bins;
    const bool is_last = first + part_frames(b) == m->in->frames;
    const int64_t length =
        is_last && c->length >= 0 ? MAX(c->length - first * c->geometry->hop, 0) : -1;
    float *spectrum = read_frames(v, AS_PHASE, first, part_frames(b));
    float *projected = allocate(part_frames(b), width * sizeof(float));
    const bool done =
        spectrum && projected &&
        (succeeded(rephase_project(m->transform, spectrum, part_frames(b), length,
                                   int_or(m->args, "order", REPHASE_EXACT), projected)) ||
         fail_from_frame(first));
    if (done)
        add_errors(projected + b->before * width, spectrum + b->before * width, b->count * width,
                   sum);
    free(spectrum);
    free(projected);
    return done;
}

static bool add_block_convergence(const measuring *m, view *v, int channel, const frame_block *b,
                                  ratio *sum) {
    const rephase_settings *c = m->in->convention;
    int64_t length = padded_length(m->transform, m->audio->about.length, m->in->frames);
    float *values = read_frames(v, AS_REAL, b->first, b->count);
    float *wanted = values ? decode_magnitudes(m->transform, c, values, b->count) : NULL;
    float *samples =
        wanted || fail_from_frame(b->first) ? read_part(m->audio, channel, c, b, &length) : NULL;
    float *found =
        samples ? analyze_magnitudes(m->transform, c, samples, length, b->before + b->count) : NULL;
    const bool done = found != NULL;
    if (done)
        add_errors(found + b->before * plain_rows(c), wanted, b->count * plain_rows(c), sum);
    free(values);
    free(wanted);
    free(samples);
    free(found);
    return done;
}

/* Adds to whichever of the two sums is not NULL. */
static bool add_blocks(const measuring *m, ratio *inconsistency, ratio *convergence) {
    bool done = true;
    for (int channel = 0; done && channel < m->in->channels; channel++) {
        view v = spectrogram_view(m->in, 0, channel);
        for (frame_block b = {0}; done && next_block(m->in->convention, m->in->frames, &b);)
            done = (!inconsistency || add_block_inconsistency(m, &v, &b, inconsistency)) &&
                   (!convergence || add_block_convergence(m, &v, channel, &b, convergence));
        view_free(&v);
    }
    return done;
}

static bool check_audio(const measuring *m) {
    const sound *audio = &m->audio->about;
    const char *path = m->args->inputs[1];
    const int64_t frames = rephase_transform_frames(m->transform, audio->length);
    if (audio->channels != m->in->channels)
        return FAIL("has %d channel(s), and %s has %d", m->in->channels, path, audio->channels);
    if (llabs(frames - m->in->frames) > 1)
        say("warning: %s gives %lld frames, not %lld: check --hop and --pad", path,
            (long long)frames, (long long)m->in->frames);
    return true;
}

static bool measure(const arguments *args, spectrogram *in, const spooled *audio,
                    rephase_transform **t) {
    const bool complex = in->array.kind == 'c' && in->rows == in->convention->bins;
    const bool has_audio = args->input_count > 1;
    ratio inconsistency = {0};
    ratio convergence = {0};
    if (!complex && !has_audio)
        return FAIL("holds no phase, so only audio can be measured against it: give that too");
    if (in->rate_assumed && has_audio)
        in->convention->encoding->sample_rate = audio->about.rate;
    TRY(succeeded(rephase_transform_create(in->convention->geometry, t)));
    const measuring m = {args, in, audio, *t};
    TRY((!has_audio || check_audio(&m)) &&
        add_blocks(&m, complex ? &inconsistency : NULL, has_audio ? &convergence : NULL));
    if (!given(args, "json")) {
        if (complex)
            printf("inconsistency         %.2f dB\n", ratio_db(inconsistency));
        if (has_audio)
            printf("spectral convergence  %.2f dB\n", ratio_db(convergence));
        return true;
    }
    cJSON *root = need(cJSON_CreateObject());
    json_number(root, "frames", (double)in->frames);
    if (complex) {
        json_number(root, "inconsistency_db", ratio_db(inconsistency));
        json_number(root, "criterion", inconsistency.part);
    }
    if (has_audio)
        json_number(root, "spectral_convergence_db", ratio_db(convergence));
    json_print(root, "\n");
    return true;
}

int run_measure(const arguments *args) {
    spectrogram in = {0};
    spooled audio = {0};
    rephase_transform *t = NULL;
    const bool done =
        (args->input_count == 1 || spooled_open(args->inputs[1], &audio) ||
         FAIL_IN(args->inputs[1])) &&
        ((spectrogram_open(args->inputs[0], args->settings, text_of(args, "key"), false, &in) &&
          measure(args, &in, &audio, &t)) ||
         FAIL_IN(args->inputs[0]));
    rephase_transform_destroy(t);
    spectrogram_free(&in);
    storage_free(&audio.spool);
    return status_of(done);
}
