/* rephase invert --stream */
#include "clip.h"
#include "commands.h"
#include "live.h"

typedef struct inverter {
    rephase_stream *stream;
    int bins;
    float *magnitudes; /* NULL: the frames are real */
} inverter;

static rephase_status push(void *handle, const float *frames, int64_t count, int64_t *taken) {
    const inverter *v = handle;
    if (!v->magnitudes)
        return rephase_stream_push(v->stream, frames, NULL, count, taken);
    for (ptrdiff_t n = 0; n < v->bins; n++)
        v->magnitudes[n] = hypotf(frames[2 * n], frames[2 * n + 1]);
    return rephase_stream_push(v->stream, v->magnitudes, frames, 1, taken);
}

static int64_t pull(void *handle, float *audio, int64_t room) {
    return rephase_stream_pull(((inverter *)handle)->stream, audio, room);
}

static void flush(void *handle) {
    rephase_stream_flush(((inverter *)handle)->stream);
}

/* Raw frames say nothing about themselves. */
static bool describe_raw(const settings *s, convention *c) {
    TRY(convention_create(s, NULL, c));
    if (c->mel ? !c->encoding.n_mels : !c->geometry.n_fft)
        return MISUSE("raw frames need their size: give --n-fft, or --n-mels or a --preset");
    if (!c->encoding.sample_rate)
        c->encoding.sample_rate = DEFAULT_RATE;
    return convention_complete(c, 0);
}

static bool stream(const settings *s, clip *c, inverter *v) {
    rephase_stream_options options;
    TRY(stream_options(s, &options));
    const char *input = s->inputs[0];
    const int init = int_or(s, OPT_INIT, REPHASE_INIT_AUTO);
    const bool complex = init == REPHASE_INIT_INPUT;
    if (!complex && init != REPHASE_INIT_AUTO && init != REPHASE_INIT_PGHI)
        return MISUSE(
            "--stream starts from the past frames, or with --init input from complex ones");
    if (find_word(".npy|.npz|.csv|.tsv|.txt", extension_of(input)) < 0)
        TRY(describe_raw(s, &c->file.convention));
    else
        TRY((clip_open(input, s, complex ? OWN_PHASE : ENCODED, c) &&
             (c->file.channels == 1 || FAIL("has several channels, and --stream takes one"))) ||
            FAIL_IN(input));
    const convention *k = clip_convention(c);
    if (complex && (k->mel || k->encoding.scale != REPHASE_SCALE_MAGNITUDE))
        return MISUSE("--init input streams complex frames, which have no mel bands or --scale");
    TRY(succeeded(rephase_stream_create(&k->geometry, &k->encoding, &options, &v->stream)));
    v->bins = convention_bins(k);
    v->magnitudes = complex ? need(calloc(v->bins, sizeof(float))) : NULL;
    const int64_t latency = rephase_stream_latency(v->stream);
    NOTICE(s, "latency %lld samples (%.1f ms at %d Hz)", (long long)latency,
           1e3 * (double)latency / k->encoding.sample_rate, k->encoding.sample_rate);
    const engine e = {
        v, convention_rows(k) * (1 + complex), 1, k->encoding.sample_rate, push, pull, flush};
    return pump(s, &e, c->values, c->file.frames);
}

int run_stream(const settings *s) {
    clip c = {0};
    inverter v = {0};
    const bool done = stream(s, &c, &v);
    rephase_stream_destroy(v.stream);
    free(v.magnitudes);
    clip_free(&c);
    return status_of(done);
}
