/* Spectrograms in F's range, which resynthesise to nothing: hiding sound (Le Roux 2008, section 5),
 * and maximal inconsistency and sound transfer (Le Roux's poster). */
#include "solver.h"
#include "transform.h"

enum { USUAL_SWEEPS = 0, USUAL_ITERATIONS = 200 };

#define MOMENTUM 0.97F

static double uniform(uint64_t seed, uint64_t index) {
    return (double)(rp_hash(rp_hash(seed) + index) >> 11) * 0x1p-53;
}

/* Never change this: concealed files depend on it. */
rephase_status rephase_key_window(uint64_t seed, int length, double *window) {
    RP_REQUIRE(window && length >= 1, "the window is NULL or empty");
    for (int n = 0; n < length; n++)
        window[n] = sin(RP_PI * (n + 0.5) / length) * (0.25 + 0.75 * uniform(seed, n));
    return REPHASE_OK;
}

/* The root's STFT at the level of `rms`, with random phases. */
static rephase_status scramble(rephase_transform *t, const float *root, int64_t root_length,
                               int64_t length, double rms, uint64_t seed, float *signal,
                               float *out) {
    const int64_t frames = rp_frames_of(&t->g, length);
    double energy = 0;
    for (int64_t i = 0; i < length; i++) {
        signal[i] = root ? root[i % root_length] : (float)(uniform(~seed, i) - 0.5);
        energy += (double)signal[i] * signal[i];
    }
    if (energy == 0)
        return RP_FAIL(REPHASE_ERROR_DATA, "the jammer's `root` is silent");
    const double gain = rms / sqrt(energy / (double)length);
    rp_stft(t, signal, length, out, frames);
    for (int64_t i = 0; i < frames * t->g.bins; i++) {
        const double size = gain * hypotf(out[2 * i], out[2 * i + 1]);
        const double angle = 2 * RP_PI * uniform(seed, i);
        out[2 * i] = (float)(size * cos(angle));
        out[2 * i + 1] = (float)(size * sin(angle));
    }
    return REPHASE_OK;
}

rephase_status rephase_conceal(rephase_transform *transform, const float *audio, int64_t length,
                               const float *root, int64_t root_length, double gain, uint64_t seed,
                               float *spectrum) {
    RP_TRY(rp_check_signal(transform, audio, length));
    RP_REQUIRE(spectrum && length > 0, "the output is NULL, or the audio is empty");
    RP_REQUIRE(gain >= 0 && gain <= 1e6, "`gain` must lie between 0 and 1e6");
    if (root) {
        RP_REQUIRE(root_length > 0, "the jammer's `root` is empty");
        RP_TRY(rp_check_audio(root, root_length));
    }
    const int64_t frames = rp_frames_of(&transform->g, length);
    const int64_t count = 2 * frames * transform->g.bins;
    float peak = 0;
    for (int64_t i = 0; i < length; i++)
        peak = RP_MAX(peak, fabsf(audio[i]));
    float *other = rp_alloc(count + length, sizeof(float));
    if (!other)
        return RP_NO_MEMORY();
    rephase_status status =
        scramble(transform, root, root_length, length, gain * peak, seed, other + count, other);
    if (status == REPHASE_OK)
        status = rephase_residual(transform, other, frames, length, REPHASE_EXACT, spectrum);
    rp_stft(transform, audio, length, other, frames);
    for (int64_t i = 0; status == REPHASE_OK && i < count; i++)
        spectrum[i] += other[i];
    rp_free(other);
    return status;
}

static void set_magnitude(double real, double imaginary, double magnitude, float *bin) {
    const double size = sqrt(real * real + imaginary * imaginary);
    bin[0] = (float)(size > 0 ? real * (magnitude / size) : magnitude);
    bin[1] = (float)(size > 0 ? imaginary * (magnitude / size) : 0);
}

/* The poster's fast form: the truncated modified update with -G for G. */
static rephase_status sweep(const rephase_transform *t, float *spectrum, const float *magnitudes,
                            int64_t frames, int sweeps, float *spare) {
    const rp_geometry *g = &t->g;
    const rephase_geometry geometry = rp_geometry_describe(g);
    rephase_options options;
    rephase_options_init(&options, sizeof options);
    options.method = REPHASE_METHOD_LWS;
    options.backend = REPHASE_BACKEND_CPU;
    options.iterations = sweeps;
    options.order = (int)RP_MIN(5 * (int64_t)g->n_fft / g->win_length, RP_MIN(g->n_fft / 2, 32));
    options.relaxation = 1.5;
    options.threshold[0] = 0;
    rephase_item item = {.size = sizeof item,
                         .frames = frames,
                         .values = magnitudes,
                         .phase = memcpy(spare, spectrum, 2 * sizeof(float) * frames * g->bins),
                         .length = -1};
    item.spectrum = spectrum;
    rephase_solver *solver;
    RP_TRY(rp_solver_create(&geometry, NULL, &options, true, &solver));
    const rephase_status status = rephase_solver_run(solver, &item, 1);
    rephase_solver_destroy(solver);
    return status;
}

/* phase <- angle of F(H), with the momentum of fast Griffin-Lim; the result is F(H) itself. */
static rephase_status cancel(rephase_transform *t, float *spectrum, const float *magnitudes,
                             int64_t frames, int64_t length, int iterations, float *spare) {
    const int64_t count = frames * t->g.bins;
    float *now = spare;
    float *before = spare + 2 * count;
    RP_TRY(rephase_residual(t, spectrum, frames, length, REPHASE_EXACT, now));
    for (int k = 0; k < iterations; k++) {
        const float pull = k ? MOMENTUM / (1 + MOMENTUM) : 0;
        for (int64_t i = 0; i < count; i++) /* F = G - 1, so H lies along -F(H) */
            set_magnitude(pull * before[2 * i] - now[2 * i],
                          pull * before[2 * i + 1] - now[2 * i + 1], magnitudes[i],
                          spectrum + 2 * i);
        float *oldest = before;
        before = now;
        now = oldest;
        RP_TRY(rephase_residual(t, spectrum, frames, length, REPHASE_EXACT, now));
    }
    for (int64_t i = 0; i < 2 * count; i++)
        spectrum[i] = -now[i];
    return REPHASE_OK;
}

rephase_status rephase_silence(rephase_transform *transform, float *spectrum, int64_t frames,
                               int64_t length, int sweeps, int iterations, double *sdr_db) {
    RP_REQUIRE(transform, "the transform is NULL");
    RP_TRY(rp_check_iterations(sweeps));
    RP_TRY(rp_check_iterations(iterations));
    RP_TRY(rp_check_array(spectrum, frames, transform->g.bins, 2));
    const int64_t count = frames * transform->g.bins;
    float *magnitudes = rp_alloc(count, 5 * sizeof(float));
    if (!magnitudes)
        return RP_NO_MEMORY();
    float *spare = magnitudes + count;
    rp_magnitudes(spectrum, count, magnitudes);
    /* A consistent start has no F to follow. With every second frame negated, neighbours cancel. */
    for (int64_t i = 0; i < 2 * count; i++)
        spectrum[i] = i / 2 / transform->g.bins % 2 ? -spectrum[i] : spectrum[i];
    sweeps = sweeps < 0 ? USUAL_SWEEPS : sweeps;
    rephase_status status =
        sweeps ? sweep(transform, spectrum, magnitudes, frames, sweeps, spare) : REPHASE_OK;
    if (status == REPHASE_OK)
        status = cancel(transform, spectrum, magnitudes, frames, length,
                        iterations < 0 ? USUAL_ITERATIONS : iterations, spare);
    double error = 0;
    double energy = 0;
    rp_magnitudes(spectrum, count, spare);
    for (int64_t i = 0; i < count; i++) {
        error += pow(spare[i] - magnitudes[i], 2);
        energy += pow(magnitudes[i], 2);
    }
    if (sdr_db)
        *sdr_db = -rp_decibels(error, energy);
    rp_free(magnitudes);
    return status;
}

rephase_status rephase_transfer(const rephase_transform *transform, const float *silent,
                                const float *other, int64_t frames, double lambda, float *out) {
    RP_REQUIRE(transform && out, "the transform or the output is NULL");
    RP_REQUIRE(lambda >= 0 && lambda <= 1e12, "`lambda` must lie between 0 and 1e12");
    RP_TRY(rp_check_array(silent, frames, transform->g.bins, 2));
    RP_TRY(rp_check_array(other, frames, transform->g.bins, 2));
    for (int64_t i = 0; i < 2 * frames * transform->g.bins; i += 2)
        set_magnitude(silent[i] + lambda * other[i], silent[i + 1] + lambda * other[i + 1],
                      hypot((double)silent[i], (double)silent[i + 1]), out + i);
    return REPHASE_OK;
}
