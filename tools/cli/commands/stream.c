/* rephase invert --stream */
#include "clip/clip.h"
#include "commands.h"
#include "io/jobs/jobs.h"
#include "live.h"

typedef struct inverter {
    rephase_stream *stream;
    int bins;
    float *magnitudes; /* NULL: the frames are real */
    view file;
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

static bool read_frames(void *handle, int64_t first, int64_t count, float *frames) {
    inverter *v = handle;
    return view_read(&v->file, v->magnitudes ? AS_PHASE : AS_REAL, first, count, frames);
}

/* Raw frames say nothing about themselves. */
static bool describe_raw(const arguments *args, rephase_settings **c) {
    TRY(succeeded(rephase_settings_resolve(args->settings, NULL, 0, NULL, false, c)));
    return was_set(*c, (*c)->encoding->n_mels ? "n_mels" : "n_fft") ||
           MISUSE("raw frames need their size: give --n-fft, or --n-mels or a --preset");
}

static bool stream(const arguments *args, clip *c, inverter *v) {
    rephase_stream_options options;
    TRY(stream_options(args, &options));
    const char *input = args->inputs[0];
    const int init = int_or(args, "init", REPHASE_INIT_AUTO);
    const bool complex = init == REPHASE_INIT_INPUT;
    if (!complex && init != REPHASE_INIT_AUTO && init != REPHASE_INIT_PGHI)
        return MISUSE(
            "--stream starts from the past frames, or with --init input from complex ones");
    if (find_word(ARRAY_EXTENSIONS "|" TENSOR_EXTENSIONS "|" PICTURE_EXTENSIONS "|txt",
                  extension_of(input) + (*extension_of(input) != 0)) < 0)
        TRY(describe_raw(args, &c->file.convention));
    else
        TRY((clip_describe(input, args, complex ? OWN_PHASE : ENCODED, c) &&
             (c->file.channels == 1 || FAIL("has several channels, and --stream takes one"))) ||
            FAIL_IN(input));
    const rephase_settings *k = clip_convention(c);
    if (complex && (k->rows != k->bins || k->encoding->n_mels ||
                    k->encoding->scale != REPHASE_SCALE_MAGNITUDE))
        return MISUSE("--init input streams complex frames, which have no mel bands, --scale, "
                      "--sides or --drop");
    TRY(succeeded(rephase_stream_create(k->geometry, k->encoding, &options, &v->stream)));
    v->bins = k->bins;
    v->magnitudes = complex ? need(calloc(v->bins, sizeof(float))) : NULL;
    const int64_t latency = rephase_stream_latency(v->stream);
    NOTICE(args, "latency %lld samples (%.1f ms at %d Hz)", (long long)latency,
           1e3 * (double)latency / k->encoding->sample_rate, k->encoding->sample_rate);
    const live_filter e = {
        v, k->rows * (1 + complex), 1, k->encoding->sample_rate, push, pull, flush, true};
    if (!c->file.frames)
        return run_live(args, &e, NULL);
    v->file = spectrogram_view(&c->file, 0, 0);
    return run_live(args, &e, &(live_input){v, c->file.frames, read_frames});
}

int run_stream(const arguments *args) {
    clip c = {0};
    inverter v = {0};
    const bool done = stream(args, &c, &v);
    rephase_stream_destroy(v.stream);
    free(v.magnitudes);
    view_free(&v.file);
    clip_free(&c);
    return status_of(done);
}
