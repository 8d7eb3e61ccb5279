#include "support.h"

#include <glob.h>
#include <sndfile.h>
#include <unistd.h>

void start_time_limit(void) {
    alarm(TEST_SECONDS);
}

/* Reachable until the end, so LeakSanitizer reports only the library's leaks. */
static void *volatile kept[1 << 14];
static _Atomic int kept_count;

const int field_sizes[9][3] = {{1024, 256, 1024}, {2048, 256, 1100},  {1024, 160, 800},
                               {2048, 300, 1200}, {1024, 128, 512},   {1103, 441, 1103},
                               {400, 200, 400},   {4096, 1024, 4096}, {17640, 441, 4410}};

static void *keep(void *memory) {
    const int index = kept_count++;
    if (!memory || index >= COUNT(kept))
        abort();
    kept[index] = memory;
    return memory;
}

void *room(int64_t count, size_t size) {
    return keep(memset(keep(malloc(count * size + 1)), 0, count * size));
}

float *noise(int64_t count, uint64_t seed) {
    float *values = floats(count);
    for (int64_t i = 0; i < count; i++) {
        seed = seed * 6364136223846793005U + 1442695040888963407U;
        values[i] = (float)(int32_t)(seed >> 32) / 2147483648.F;
    }
    return values;
}

float *speech(int64_t start, int64_t length) {
    float *audio = floats(start + length);
    glob_t files;
    cr_assert_eq(glob(SPEECH "/*.wav", 0, NULL, &files), 0, "install pocketsphinx-testdata");
    for (int64_t filled = 0, i = 0; filled < start + length; i++) {
        SF_INFO info = {0};
        SNDFILE *file = sf_open(files.gl_pathv[i % files.gl_pathc], SFM_READ, &info);
        cr_assert(file && info.frames > 0);
        filled += sf_read_float(file, audio + filled, start + length - filled);
        sf_close(file);
    }
    globfree(&files);
    return audio + start;
}

rephase_geometry geometry(int n_fft, int hop, int win_length) {
    rephase_geometry g;
    rephase_geometry_init(&g, sizeof g);
    g.n_fft = n_fft;
    g.hop = hop;
    g.win_length = win_length;
    return g;
}

rephase_options options(rephase_method method, int iterations, rephase_backend backend) {
    rephase_options o;
    rephase_options_init(&o, sizeof o);
    o.method = method;
    o.iterations = iterations;
    o.backend = backend;
    o.threads = 1;
    return o;
}

rephase_transform *transform_for(rephase_geometry g) {
    rephase_transform *t;
    OK(rephase_transform_create(&g, &t));
    return keep(t);
}

clip clip_of(rephase_geometry g, float *audio, int64_t length) {
    clip c = {.g = g, .t = transform_for(g), .length = length, .bins = g.n_fft / 2 + 1};
    c.audio = audio;
    c.frames = rephase_transform_frames(c.t, length);
    c.count = c.frames * c.bins;
    c.spectrum = floats(2 * c.count);
    c.magnitudes = floats(c.count);
    OK(rephase_stft(c.t, audio, length, c.spectrum));
    for (int64_t i = 0; i < c.count; i++)
        c.magnitudes[i] = hypotf(c.spectrum[2 * i], c.spectrum[2 * i + 1]);
    return c;
}

rephase_item item_of(const clip *c) {
    rephase_item item;
    rephase_item_init(&item, sizeof item);
    item.frames = c->frames;
    item.values = c->magnitudes;
    item.length = c->length;
    item.audio = noise(c->length, 1); /* whatever the solver leaves unwritten shows */
    item.spectrum = noise(2 * c->count, 1);
    return item;
}

rephase_item solve_item(const clip *c, const rephase_options *o, rephase_item item) {
    rephase_solver *solver;
    OK(rephase_solver_create(&c->g, NULL, o, &solver));
    OK(rephase_solver_run(solver, &item, 1));
    rephase_solver_destroy(solver);
    return item;
}

rephase_item solve(const clip *c, const rephase_options *o) {
    return solve_item(c, o, item_of(c));
}

double difference_db(const float *a, const float *b, int64_t count) {
    double error = 1e-300;
    double energy = 1e-300;
    for (int64_t i = 0; i < count; i++) {
        error += ((double)a[i] - b[i]) * ((double)a[i] - b[i]);
        energy += (double)b[i] * b[i];
    }
    return 10 * (log10(error) - log10(energy));
}

double convergence_db(const clip *c, const float *audio) {
    double db;
    OK(rephase_spectral_convergence(c->t, c->magnitudes, c->frames, audio, c->length, &db));
    return db;
}

double inconsistency_db(const clip *c, const float *spectrum) {
    double db;
    OK(rephase_inconsistency(c->t, spectrum, c->frames, c->length, REPHASE_EXACT, NULL, &db));
    return db;
}

bool same_bits(const float *a, const float *b, int64_t count) {
    return memcmp((const void *)a, (const void *)b, count * sizeof *a) == 0;
}

#ifdef __SANITIZE_THREAD__
int main(void) {
    return kept_count == 0; /* no test has run */
}
#endif
