/* Maximally inconsistent spectrograms, which resynthesise to silence, and sound transfer with them
 * (Le Roux's "poster", which docs/methods.md lists).
 *
 * With G = STFT(iSTFT) and F = G - 1, the array -F(H) = H - G(H) is the part of H that the inverse
 * STFT cancels. Phase reconstruction alternates between the given magnitudes and G(H). The search
 * for silence is the same with -F(H) in place of G(H). */
#include "schedule/solver.h"
#include "stft/transform.h"

enum { USUAL_SWEEPS = 0, USUAL_ITERATIONS = 200 };

#define MOMENTUM 0.97F /* of the exact iterations */

/* The sweeps' stencil has this many bins on each side, times n_fft / win_length, up to a limit. */
enum { SWEEP_ORDER = 5, MOST_SWEEP_ORDER = 32 };
#define SWEEP_RELAXATION 1.5

#define MOST_LAMBDA 1e12

/* Sets a complex bin to that `magnitude`, at the angle of (real, imaginary), or at 0 if that is
 * 0. */
static void set_magnitude(double real, double imaginary, double magnitude, float *bin) {
    const double size = sqrt(real * real + imaginary * imaginary);
    bin[0] = (float)(size > 0 ? real * (magnitude / size) : magnitude);
    bin[1] = (float)(size > 0 ? imaginary * (magnitude / size) : 0);
}

/* The poster's fast form: the solver's sweeps, with the stencil of -G in place of G's. They change
 * the spectrum, complex [frames][bins], in place. `scratch` has room for a copy of it. */
static rephase_status run_sweeps(const rp_geometry *g, float *spectrum, const float *magnitudes,
                                 int64_t frames, int sweeps, float *scratch) {
    const int64_t order = SWEEP_ORDER * (int64_t)g->n_fft / g->win_length;
    const rephase_geometry geometry = rp_geometry_describe(g);
    rephase_options options;
    rephase_options_init(&options, sizeof options);
    options.method = REPHASE_METHOD_LWS;
    options.backend = REPHASE_BACKEND_CPU;
    options.iterations = sweeps;
    options.order = (int)RP_MIN(order, RP_MIN(g->n_fft / 2, MOST_SWEEP_ORDER));
    options.relaxation = SWEEP_RELAXATION;
    options.threshold[0] = 0; /* no bin is skipped */
    memcpy(scratch, spectrum, 2 * sizeof(float) * frames * g->bins);
    rephase_item item = {.size = sizeof item,
                         .frames = frames,
                         .values = magnitudes,
                         .phase = scratch,
                         .length = -1};
    item.spectrum = spectrum;
    rp_solver *solver;
    RP_TRY(rp_solver_create(&geometry, NULL, &options, RP_TO_CANCEL, &solver));
    const rephase_status status = rp_solver_solve(solver, &item);
    rp_solver_destroy(solver);
    return status;
}

/* The exact form, in place: each iteration gives H the angles of -F(H), with the momentum of fast
 * Griffin-Lim. The result is the last -F(H) itself, which is silent but has only nearly the wanted
 * magnitudes. `scratch` has room for two spectra, and must hold finite values. */
static rephase_status run_iterations(rephase_transform *transform, float *spectrum,
                                     const float *magnitudes, int64_t frames, int64_t length,
                                     int iterations, float *scratch) {
    const int64_t count = frames * transform->g.bins;
    float *residual = scratch;             /* F(H) */
    float *previous = scratch + 2 * count; /* that of the iteration before */
    RP_TRY(rephase_residual(transform, spectrum, frames, length, REPHASE_EXACT, residual));
    for (int k = 0; k < iterations; k++) {
        /* With X = -F(H), X + m (X - X_previous) has the angles of X - m / (1 + m) X_previous. */
        const float weight = k > 0 ? MOMENTUM / (1 + MOMENTUM) : 0;
        for (int64_t i = 0; i < count; i++)
            set_magnitude(weight * previous[2 * i] - residual[2 * i],
                          weight * previous[2 * i + 1] - residual[2 * i + 1], magnitudes[i],
                          spectrum + 2 * i);
        float *unused = previous;
        previous = residual;
        residual = unused;
        RP_TRY(rephase_residual(transform, spectrum, frames, length, REPHASE_EXACT, residual));
    }
    for (int64_t i = 0; i < 2 * count; i++)
        spectrum[i] = -residual[i];
    return REPHASE_OK;
}

/* Makes the search's start. A sound's own STFT will not do, since its F(H) is 0 and has no angles.
 * With every second frame negated, neighbouring frames largely cancel. */
static void negate_odd_frames(float *spectrum, int64_t frames, int bins) {
    const int64_t frame_floats = 2 * (int64_t)bins;
    for (int64_t frame = 1; frame < frames; frame += 2)
        for (int64_t i = frame * frame_floats; i < (frame + 1) * frame_floats; i++)
            spectrum[i] = -spectrum[i];
}

/* The signal-to-distortion ratio of the magnitudes found [count] to those `wanted`, in dB. */
static double sdr_of(const float *found, const float *wanted, int64_t count) {
    double error = 0;
    double energy = 0;
    for (int64_t i = 0; i < count; i++) {
        error += pow(found[i] - wanted[i], 2);
        energy += pow(wanted[i], 2);
    }
    return -rp_decibels(error, energy);
}

rephase_status rephase_silence(rephase_transform *transform, float *spectrum, int64_t frames,
                               int64_t length, int sweeps, int iterations, double *sdr_db) {
    RP_REQUIRE(transform, "the transform is NULL");
    RP_TRY(rp_check_iterations(sweeps));
    RP_TRY(rp_check_iterations(iterations));
    RP_TRY(rp_check_array(spectrum, frames, transform->g.bins, 2));
    if (sweeps < 0)
        sweeps = USUAL_SWEEPS;
    if (iterations < 0)
        iterations = USUAL_ITERATIONS;
    const int64_t count = frames * transform->g.bins;
    /* The magnitudes, and then two complex arrays of scratch. */
    float *magnitudes = rp_alloc(count, (1 + 2 * 2) * sizeof(float));
    if (!magnitudes)
        return RP_NO_MEMORY();
    float *scratch = magnitudes + count;
    rp_magnitudes(spectrum, count, magnitudes);
    negate_odd_frames(spectrum, frames, transform->g.bins);
    rephase_status status = REPHASE_OK;
    if (sweeps > 0)
        status = run_sweeps(&transform->g, spectrum, magnitudes, frames, sweeps, scratch);
    if (status == REPHASE_OK)
        status =
            run_iterations(transform, spectrum, magnitudes, frames, length, iterations, scratch);
    if (sdr_db) {
        rp_magnitudes(spectrum, count, scratch);
        *sdr_db = sdr_of(scratch, magnitudes, count);
    }
    rp_free(magnitudes);
    return status;
}

rephase_status rephase_transfer(const rephase_transform *transform, const float *silent,
                                const float *other, int64_t frames, double lambda, float *out) {
    RP_REQUIRE(transform && out, "the transform or the output is NULL");
    RP_REQUIRE(lambda >= 0 && lambda <= MOST_LAMBDA, "`lambda` must lie between 0 and 1e12");
    RP_TRY(rp_check_array(silent, frames, transform->g.bins, 2));
    RP_TRY(rp_check_array(other, frames, transform->g.bins, 2));
    for (int64_t i = 0; i < 2 * frames * transform->g.bins; i += 2)
        set_magnitude(silent[i] + lambda * other[i], silent[i + 1] + lambda * other[i + 1],
                      hypot((double)silent[i], (double)silent[i + 1]), out + i);
    return REPHASE_OK;
}
