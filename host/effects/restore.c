/* Partial reconstruction (the consistency paper, section 4.2). The criterion is quadratic in the
 * missing bins, so conjugate gradients minimise it. */
#include "stft/transform.h"

enum { USUAL_ITERATIONS = 60 };

/* Of the first gradient: float32 has nothing more to give. */
#define TOLERANCE 1e-12
/* Of the mean magnitude: the least that a bin counts for. */
#define WEIGHT_FLOOR 0.01

typedef struct problem {
    rephase_transform *t; /* whose G is an orthogonal projection, so that F* = F and F F = -F */
    const uint8_t *missing;
    int64_t frames, length, count;
    float *weights;                        /* [count], or NULL for 1 */
    float *gradient, *direction, *product; /* complex [count] */
    float *spare;
} problem;

/* A bin inside the spectrum stands for its mirror too. */
static double dot(const problem *p, const float *a, const float *b) {
    const rp_geometry *g = &p->t->g;
    double sum = 0;
    for (int64_t i = 0; i < p->count; i++)
        if (p->missing[i]) {
            const int64_t n = i % g->bins;
            sum += (n == 0 || 2 * n == g->n_fft ? 1 : 2) *
                   ((double)a[2 * i] * b[2 * i] + (double)a[2 * i + 1] * b[2 * i + 1]);
        }
    return sum;
}

/* out = the missing bins of F* W F (in) */
static rephase_status apply(const problem *p, const float *in, float *out) {
    RP_TRY(rephase_residual(p->t, in, p->frames, p->length, REPHASE_EXACT,
                            p->weights ? p->spare : out));
    if (p->weights) {
        for (int64_t i = 0; i < 2 * p->count; i++)
            p->spare[i] *= -p->weights[i / 2];
        RP_TRY(rephase_residual(p->t, p->spare, p->frames, p->length, REPHASE_EXACT, out));
    }
    for (int64_t i = 0; i < 2 * p->count; i++)
        out[i] = p->missing[i / 2] ? -out[i] : 0;
    return REPHASE_OK;
}

/* The largest magnitude among a bin and its eight neighbours. */
static double magnitude_around(const problem *p, const float *magnitudes, int64_t m, int n) {
    const int bins = p->t->g.bins;
    float largest = 0;
    for (int64_t row = RP_MAX(m - 1, 0); row <= RP_MIN(m + 1, p->frames - 1); row++)
        for (int bin = RP_MAX(n - 1, 0); bin <= RP_MIN(n + 1, bins - 1); bin++)
            largest = RP_MAX(largest, magnitudes[row * bins + bin]);
    return largest;
}

static void set_weights(const problem *p, const float *spectrum, const float *by_bin,
                        double power) {
    const int bins = p->t->g.bins;
    double mean = 1e-300;
    double heaviest = 1e-300;
    rp_magnitudes(spectrum, p->count, p->spare);
    for (int64_t i = 0; i < p->count; i++)
        mean += p->spare[i] / (double)p->count;
    for (int n = 0; n < bins; n++)
        heaviest = RP_MAX(heaviest, by_bin ? by_bin[n] : 1);
    for (int64_t m = 0; m < p->frames; m++)
        for (int n = 0; n < bins; n++)
            p->weights[m * bins + n] =
                (float)((by_bin ? by_bin[n] : 1) / heaviest *
                        pow(magnitude_around(p, p->spare, m, n) / mean + WEIGHT_FLOOR, power));
}

static rephase_status descend(const problem *p, float *spectrum, int iterations) {
    RP_TRY(apply(p, spectrum, p->gradient));
    double size = dot(p, p->gradient, p->gradient);
    const double goal = TOLERANCE * size;
    float carry = 0;
    for (int k = 0; k < iterations && size > goal; k++) {
        for (int64_t i = 0; i < 2 * p->count; i++)
            p->direction[i] = carry * p->direction[i] - p->gradient[i];
        RP_TRY(apply(p, p->direction, p->product));
        const double curvature = dot(p, p->direction, p->product);
        if (!(curvature > 0))
            break;
        const float step = (float)(size / curvature);
        for (int64_t i = 0; i < 2 * p->count; i++) {
            spectrum[i] += step * p->direction[i];
            p->gradient[i] += step * p->product[i];
        }
        const double before = size;
        size = dot(p, p->gradient, p->gradient);
        carry = (float)(size / before);
    }
    return REPHASE_OK;
}

/* Uneven weights slow the descent, so it starts from the unweighted answer. */
static rephase_status restore(problem *p, float *spectrum, const float *by_bin, double power,
                              int iterations) {
    float *weights = p->weights;
    p->weights = NULL;
    RP_TRY(descend(p, spectrum, iterations));
    if (!by_bin && power == 0)
        return REPHASE_OK;
    p->weights = weights;
    set_weights(p, spectrum, by_bin, power);
    return descend(p, spectrum, iterations);
}

rephase_status rephase_restore(rephase_transform *transform, float *spectrum,
                               const uint8_t *missing, int64_t frames, int64_t length,
                               const float *weights, double magnitude_power, int iterations) {
    RP_REQUIRE(transform && spectrum && missing, "the transform or an array is NULL");
    RP_REQUIRE(magnitude_power >= 0 && magnitude_power <= 2,
               "`magnitude_power` must lie between 0 and 2");
    RP_TRY(rp_check_iterations(iterations));
    RP_TRY(rp_check_frames(frames));
    const rp_geometry *g = &transform->g;
    for (int n = 0; weights && n < g->bins; n++)
        RP_REQUIRE(weights[n] >= 0 && weights[n] < INFINITY, "`weights` %d is negative, NaN or Inf",
                   n);
    problem p = {.missing = missing, .frames = frames, .length = length, .count = frames * g->bins};
    for (int64_t i = 0; i < 2 * p.count; i++)
        if (missing[i / 2])
            spectrum[i] = 0;
    float *memory = rp_alloc(p.count, 9 * sizeof(float));
    if (!memory)
        return RP_NO_MEMORY();
    p.gradient = memory;
    p.direction = memory + 2 * p.count;
    p.product = memory + 4 * p.count;
    p.spare = memory + 6 * p.count;
    p.weights = memory + 8 * p.count;
    /* The consistent arrays do not depend on the synthesis window, and mirrored padding is some
     * signal's too. */
    rephase_geometry orthogonal = rp_geometry_describe(g);
    orthogonal.synthesis_samples = NULL;
    if (g->reflect)
        orthogonal.pad = REPHASE_PAD_NONE;
    rephase_status status = rephase_transform_create(&orthogonal, &p.t);
    if (status == REPHASE_OK)
        status = restore(&p, spectrum, weights, magnitude_power,
                         iterations < 0 ? USUAL_ITERATIONS : iterations);
    rephase_transform_destroy(p.t);
    rp_free(memory);
    return status;
}
