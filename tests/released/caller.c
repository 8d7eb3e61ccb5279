/* A program written against the first release, which calls each of its functions. It is compiled
 * against that release's headers and against today's, and runs on today's library. */
#include <rephase/rephase.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { N_FFT = 256, HOP = 64, BINS = 129, FRAMES = 41, LENGTH = 40 * HOP, COUNT = FRAMES * BINS };

static float audio[LENGTH], out[2 * LENGTH], magnitudes[COUNT];
static float spectrum[2 * COUNT], other[2 * COUNT];

static void expect(int holds, const char *what) {
    if (holds)
        return;
    fprintf(stderr, "%s does not hold (last error: %s)\n", what, rephase_last_error());
    exit(1);
}

#define EXPECT(condition) expect(condition, #condition)
#define OK(call) expect((call) == REPHASE_OK, #call)

static double convergence_db(rephase_transform *t, const float *signal) {
    double db;
    OK(rephase_spectral_convergence(t, magnitudes, FRAMES, signal, LENGTH, &db));
    return db;
}

static void use_the_transform(rephase_transform *t) {
    rephase_encoding encoding;
    double alpha[2];
    double db;
    EXPECT(rephase_transform_frames(t, LENGTH) == FRAMES);
    EXPECT(rephase_transform_length(t, FRAMES) == LENGTH);
    OK(rephase_stft(t, audio, LENGTH, spectrum));
    rephase_encoding_init(&encoding, sizeof encoding);
    encoding.scale = REPHASE_SCALE_DB;
    OK(rephase_analyze(t, &encoding, audio, LENGTH, magnitudes));
    OK(rephase_decode(t, &encoding, magnitudes, FRAMES, magnitudes));
    OK(rephase_istft(t, spectrum, FRAMES, out, LENGTH));
    EXPECT(convergence_db(t, out) < -90);
    OK(rephase_coefficient(t, 0, 0, alpha));
    EXPECT(fabs(alpha[0] + 0.75) < 1e-9);
    OK(rephase_project(t, spectrum, FRAMES, LENGTH, 3, other));
    OK(rephase_residual(t, spectrum, FRAMES, LENGTH, REPHASE_EXACT, other));
    OK(rephase_inconsistency(t, spectrum, FRAMES, LENGTH, REPHASE_EXACT, NULL, &db));
    EXPECT(db < -90);
}

static int note_progress(void *user, const rephase_progress *progress) {
    *(double *)user = progress->frames;
    return 0;
}

static int next_item(void *user, rephase_item *item) {
    int *left = user;
    item->frames = FRAMES;
    item->values = magnitudes;
    item->audio = out;
    return left[0]-- > 0;
}

static void count_item(void *user, const rephase_item *item, const char *error) {
    ((int *)user)[1] += !error && item->iterations == 20;
}

/* A library that took a struct for longer than its `size` would write over `guard`, or over the
 * next item. */
static void use_a_solver(const rephase_geometry *geometry, rephase_transform *t) {
    struct {
        rephase_options options;
        int64_t guard;
    } guarded = {.guard = 12345};
    rephase_options *options = &guarded.options;
    rephase_solver *solver;
    rephase_item items[2];
    rephase_queue queue;
    double frames = 0;
    int counts[2] = {1, 0};
    rephase_options_init(options, sizeof *options);
    options->method = REPHASE_METHOD_FGL;
    options->init = REPHASE_INIT_PGHI;
    options->iterations = 20;
    options->threads = 1;
    options->progress = note_progress;
    options->user = &frames;
    OK(rephase_solver_create(geometry, NULL, options, &solver));
    OK(rephase_solver_invert(solver, magnitudes, FRAMES, out,
                             rephase_solver_length(solver, FRAMES)));
    EXPECT(convergence_db(t, out) < -20 && frames == FRAMES);
    for (ptrdiff_t i = 0; i < 2; i++) {
        rephase_item_init(&items[i], sizeof *items);
        items[i].frames = i * FRAMES;
        items[i].values = magnitudes;
        items[i].audio = out + i * LENGTH;
    }
    EXPECT(rephase_solver_run(solver, items, 2) == REPHASE_ERROR_ARGUMENT);
    EXPECT(items[0].status == REPHASE_ERROR_ARGUMENT && items[1].status == REPHASE_OK);
    EXPECT(convergence_db(t, out + LENGTH) < -20);
    rephase_queue_init(&queue, sizeof queue);
    queue.next = next_item;
    queue.done = count_item;
    queue.user = counts;
    OK(rephase_solver_run_queue(solver, &queue));
    EXPECT(counts[1] == 1);
    rephase_solver_options(solver, options);
    EXPECT(options->momentum == 0.99 && options->isa == rephase_cpu_isa() &&
           guarded.guard == 12345);
    rephase_solver_cancel(solver);
    EXPECT(rephase_solver_invert(solver, magnitudes, FRAMES, out, LENGTH) == REPHASE_CANCELLED);
    rephase_solver_destroy(solver);
}

static void use_streams(const rephase_geometry *geometry, rephase_transform *t) {
    rephase_stream_options options;
    rephase_stream *stream;
    rephase_stretcher *stretcher;
    int64_t length = 0;
    int64_t taken;
    rephase_stream_options_init(&options, sizeof options);
    options.lookahead = 3;
    OK(rephase_stream_create(geometry, NULL, &options, &stream));
    EXPECT(rephase_stream_latency(stream) == 2 * HOP + N_FFT);
    for (int64_t m = 0; m < FRAMES; m += taken) {
        OK(rephase_stream_push(stream, magnitudes + m * BINS, NULL, FRAMES - m, &taken));
        length += rephase_stream_pull(stream, out + length, LENGTH - length);
    }
    rephase_stream_flush(stream);
    length += rephase_stream_pull(stream, out + length, LENGTH);
    EXPECT(length == LENGTH && convergence_db(t, out) < -15);
    rephase_stream_destroy(stream);
    OK(rephase_stretch(geometry, NULL, audio, LENGTH, 1, 0.5, out));
    OK(rephase_stretcher_create(geometry, &options, 1, 1, &stretcher));
    OK(rephase_stretcher_set_speed(stretcher, 2));
    OK(rephase_stretcher_push(stretcher, audio, 400, &taken));
    rephase_stretcher_flush(stretcher);
    EXPECT(taken == 400 && rephase_stretcher_pull(stretcher, out, LENGTH) == 200);
    rephase_stretcher_destroy(stretcher);
}

static void use_effects(const rephase_geometry *geometry, rephase_transform *t) {
    static uint8_t missing[COUNT] = {[20 * BINS + 9] = 1};
    double window[N_FFT];
    double figure;
    OK(rephase_key_window(1, N_FFT, window));
    OK(rephase_optimize_window(geometry, 2, window, &figure));
    EXPECT(figure > 0.9);
    OK(rephase_conceal(t, audio, LENGTH, NULL, 0, 10, 0, other));
    OK(rephase_istft(t, other, FRAMES, out, LENGTH));
    EXPECT(convergence_db(t, out) < -60);
    OK(rephase_restore(t, spectrum, missing, FRAMES, LENGTH, NULL, 0, -1));
    memcpy(other, spectrum, sizeof other);
    OK(rephase_silence(t, other, FRAMES, LENGTH, -1, -1, &figure));
    OK(rephase_transfer(t, other, spectrum, FRAMES, 1e6, other));
    OK(rephase_istft(t, other, FRAMES, out, LENGTH));
    EXPECT(convergence_db(t, out) < -10);
}

int main(void) {
    rephase_geometry geometry;
    rephase_encoding encoding;
    rephase_transform *t;
    rephase_device device = {.size = sizeof device};
    for (int i = 0; i < LENGTH; i++)
        audio[i] = (float)(sin(0.2 * i + 2e-5 * i * i) * sin(3.14159 * i / LENGTH));
    EXPECT(strchr(rephase_version(), '.') != NULL);
    EXPECT((rephase_device_get(0, &device) == REPHASE_OK) == (rephase_device_count() > 0));
    rephase_geometry_init(&geometry, sizeof geometry);
    rephase_encoding_init(&encoding, sizeof encoding);
    OK(rephase_preset("parallel-wavegan", &geometry, &encoding));
    EXPECT(geometry.hop == 300 && encoding.n_mels == 80 && encoding.fmax == 7600);
    rephase_geometry_init(&geometry, sizeof geometry);
    geometry.n_fft = N_FFT;
    OK(rephase_transform_create(&geometry, &t));
    use_the_transform(t);
    use_a_solver(&geometry, t);
    use_streams(&geometry, t);
    use_effects(&geometry, t);
    rephase_transform_destroy(t);
    puts("all calls succeeded");
    return 0;
}
