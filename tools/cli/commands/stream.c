/* rephase invert --stream: wraps a rephase_stream as a live_filter (live.h). The input is raw
 * frames, or a spectrogram's file of one channel. With --init input the frames are complex, and
 * their phase is where the stream starts from. */
#include "clip/clip.h"
#include "commands.h"
#include "io/jobs/jobs.h"
#include "live.h"

/* The handle of both the filter and the input. */
typedef struct inverter {
    rephase_stream *stream;
    int bins;
    float *magnitudes; /* [bins], for one complex frame; NULL if the frames are real */
    view file;         /* unless the input is raw */
} inverter;

/* The stream needs a complex frame's magnitudes as well, so those go in one frame at a time. */
static rephase_status push(void *handle, const float *frames, int64_t count, int64_t *taken) {
    const inverter *self = handle;
    if (!self->magnitudes)
        return rephase_stream_push(self->stream, frames, NULL, count, taken);
    for (ptrdiff_t n = 0; n < self->bins; n++)
        self->magnitudes[n] = hypotf(frames[2 * n], frames[2 * n + 1]);
    return rephase_stream_push(self->stream, self->magnitudes, frames, 1, taken);
}

static int64_t pull(void *handle, float *audio, int64_t room) {
    const inverter *self = handle;
    return rephase_stream_pull(self->stream, audio, room);
}

static void flush(void *handle) {
    const inverter *self = handle;
    rephase_stream_flush(self->stream);
}

static bool read_frames(void *handle, int64_t first, int64_t count, float *frames) {
    inverter *self = handle;
    return view_read(&self->file, self->magnitudes ? AS_PHASE : AS_REAL, first, count, frames);
}

/* Any input is raw unless it has the extension of a spectrogram's file. */
static bool is_raw(const char *path) {
    static const char known[] =
        ARRAY_EXTENSIONS "|" TENSOR_EXTENSIONS "|" PICTURE_EXTENSIONS "|txt";
    const char *extension = extension_of(path);
    return !*extension || find_word(known, extension + 1) < 0;
}

/* Raw frames have no shape to infer their size from, so the flags have to give it. */
static bool resolve_raw(const arguments *args, rephase_settings **convention) {
    TRY(refuse_options(args, "is for pictures, not for raw frames", "picture"));
    TRY(succeeded(rephase_settings_resolve(args->settings, NULL, 0, NULL, false, convention)));
    const char *size_option = (*convention)->encoding->n_mels ? "n_mels" : "n_fft";
    if (!was_set(*convention, size_option))
        return MISUSE("raw frames need their size: give --n-fft, or --n-mels or a --preset");
    return true;
}

/* For a raw input, the zeroed clip gets nothing but its convention, and so has 0 frames. */
static bool describe_input(const arguments *args, bool complex, clip *c) {
    const char *path = args->inputs[0];
    if (is_raw(path)) {
        TRY(resolve_raw(args, &c->file.convention));
    } else {
        TRY(clip_describe(path, args, ENCODED, c) || FAIL_IN(path));
        if (complex && !array_is_complex(&c->file.array))
            return FAIL("%s: holds no phase: --init input needs a complex array, as from "
                        "`analyze --complex`",
                        path);
        if (c->file.channels != 1)
            return FAIL("%s: has several channels, and --stream takes one", path);
    }
    const rephase_settings *convention = clip_convention(c);
    if (complex && (convention->rows != convention->bins || convention->encoding->n_mels ||
                    convention->encoding->scale != REPHASE_SCALE_MAGNITUDE))
        return MISUSE("--init input streams complex frames, which have no mel bands, --scale, "
                      "--sides or --drop");
    return true;
}

/* The clip and the inverter start zeroed. Free them whether or not this succeeds. */
static bool invert_live(const arguments *args, clip *c, inverter *self) {
    rephase_stream_options options;
    TRY(stream_options(args, &options));
    const int init = int_or(args, "init", REPHASE_INIT_AUTO);
    const bool complex = init == REPHASE_INIT_INPUT;
    if (!complex && init != REPHASE_INIT_AUTO && init != REPHASE_INIT_PGHI)
        return MISUSE(
            "--stream starts from the past frames, or with --init input from complex ones");
    TRY(describe_input(args, complex, c));

    const rephase_settings *convention = clip_convention(c);
    const int rate = convention->encoding->sample_rate;
    TRY(succeeded(rephase_stream_create(convention->geometry, convention->encoding, &options,
                                        &self->stream)));
    self->bins = convention->bins;
    if (complex)
        self->magnitudes = need(calloc(self->bins, sizeof(float)));
    const int64_t latency = rephase_stream_latency(self->stream);
    NOTICE(args, "latency %lld samples (%.1f ms at %d Hz)", (long long)latency,
           1e3 * (double)latency / rate, rate);

    const live_filter filter = {.handle = self,
                                .width = convention->rows * (complex ? 2 : 1),
                                .channels = 1,
                                .rate = rate,
                                .push = push,
                                .pull = pull,
                                .flush = flush,
                                .inverts = true};
    if (c->file.frames == 0)
        return run_live(args, &filter, NULL);
    self->file = spectrogram_view(&c->file, 0, 0);
    const live_input input = {.handle = self, .count = c->file.frames, .read = read_frames};
    return run_live(args, &filter, &input);
}

int run_stream(const arguments *args) {
    clip c = {0};
    inverter self = {0};
    const bool done = invert_live(args, &c, &self);
    rephase_stream_destroy(self.stream);
    free(self.magnitudes);
    view_free(&self.file);
    clip_free(&c);
    return status_of(done);
}
