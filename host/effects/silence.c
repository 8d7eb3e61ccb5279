/* Maximally inconsistent spectrograms, which resynthesise to silence, and sound transfer (Le Roux's
 * poster). */
#include "schedule/solver.h"
#include "stft/transform.h"

enum { USUAL_SWEEPS = 0, USUAL_ITERATIONS = 200 };

#define MOMENTUM 0.97F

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
    rp_solver *solver;
    RP_TRY(rp_solver_create(&geometry, NULL, &options, RP_TO_CANCEL, &solver));
    const rephase_status status = rp_solver_solve(solver, &item);
    rp_solver_destroy(solver);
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
