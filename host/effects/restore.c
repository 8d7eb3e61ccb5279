/* Restores missing bins from the others: partial reconstruction (section 4.2 of "the consistency
 * paper", which docs/methods.md lists).
 *
 * With G = STFT(iSTFT) and F = G - 1, the criterion is the sum of W |F(H)|^2 for weights W. It is
 * quadratic in the missing bins, so conjugate gradients minimise it. Its gradient is F* W F (H), up
 * to a factor of 2. The transform is chosen to make G an orthogonal projection: then F* = F and
 * F F = -F, so the gradient takes two residuals with weights and only one without. */
#include "stft/transform.h"

enum { USUAL_ITERATIONS = 60 };

/* The descent stops when the gradient's squared norm has fallen to this share of the first one's,
 * since float32 has nothing more to give. */
#define TOLERANCE 1e-12
/* A share of the mean magnitude that is added to each bin's, so that no weight is 0. */
#define MAGNITUDE_FLOOR 0.01
/* Keeps a divisor above 0 where all the magnitudes or all the weights are 0. */
#define LEAST_DIVISOR 1e-300

typedef struct problem {
    rephase_transform *transform; /* whose G is an orthogonal projection */
    const uint8_t *missing;       /* [count] */
    int64_t frames, length;       /* as rephase_residual takes them */
    int64_t count;                /* frames * bins */
    bool is_weighted;             /* or all weights count as 1 */
    float *weights;               /* [count] */
    /* The vectors of conjugate gradients, complex [count], which are 0 outside the missing bins. */
    float *gradient, *direction;
    float *gradient_change; /* for a whole step along `direction` */
    float *scratch;         /* complex [count] */
} problem;

/* The inner product of two complex [count] arrays over the missing bins, as two-sided spectra: each
 * bin but those at 0 Hz and at half the sample rate also stands for its mirror. */
static double dot(const problem *p, const float *a, const float *b) {
    const rp_geometry *g = &p->transform->g;
    double sum = 0;
    for (int64_t i = 0; i < p->count; i++)
        if (p->missing[i]) {
            const int64_t bin = i % g->bins;
            const int copies = bin == 0 || 2 * bin == g->n_fft ? 1 : 2;
            sum += copies * ((double)a[2 * i] * b[2 * i] + (double)a[2 * i + 1] * b[2 * i + 1]);
        }
    return sum;
}

static rephase_status residual(const problem *p, const float *in, float *out) {
    return rephase_residual(p->transform, in, p->frames, p->length, REPHASE_EXACT, out);
}

/* out = F* W F (in) in the missing bins, and 0 in the others. Both are complex [count]. */
static rephase_status find_gradient(const problem *p, const float *in, float *out) {
    /* Either branch leaves -F* W F (in). */
    if (p->is_weighted) {
        RP_TRY(residual(p, in, p->scratch));
        for (int64_t i = 0; i < 2 * p->count; i++)
            p->scratch[i] *= -p->weights[i / 2];
        RP_TRY(residual(p, p->scratch, out));
    } else {
        RP_TRY(residual(p, in, out));
    }
    for (int64_t i = 0; i < 2 * p->count; i++)
        out[i] = p->missing[i / 2] ? -out[i] : 0;
    return REPHASE_OK;
}

/* The largest of magnitudes [frames][bins] among a bin and its eight neighbours. */
static double magnitude_around(const problem *p, const float *magnitudes, int64_t frame, int bin) {
    const int bins = p->transform->g.bins;
    float largest = 0;
    for (int64_t m = RP_MAX(frame - 1, 0); m <= RP_MIN(frame + 1, p->frames - 1); m++)
        for (int n = RP_MAX(bin - 1, 0); n <= RP_MIN(bin + 1, bins - 1); n++)
            largest = RP_MAX(largest, magnitudes[m * bins + n]);
    return largest;
}

/* Sets the weights from the caller's by_bin [bins], or NULL, and from the spectrum's magnitudes to
 * the `power`. Both factors are normalised, so that the weights stay within a float's range. */
static void set_weights(problem *p, const float *spectrum, const float *by_bin, double power) {
    const int bins = p->transform->g.bins;
    float *magnitudes = p->scratch;
    rp_magnitudes(spectrum, p->count, magnitudes);
    double mean = LEAST_DIVISOR;
    for (int64_t i = 0; i < p->count; i++)
        mean += magnitudes[i] / (double)p->count;
    double heaviest = LEAST_DIVISOR;
    if (by_bin)
        for (int n = 0; n < bins; n++)
            heaviest = RP_MAX(heaviest, by_bin[n]);
    for (int64_t m = 0; m < p->frames; m++)
        for (int n = 0; n < bins; n++) {
            const double given = by_bin ? by_bin[n] / heaviest : 1;
            const double level = magnitude_around(p, magnitudes, m, n) / mean + MAGNITUDE_FLOOR;
            p->weights[m * bins + n] = (float)(given * pow(level, power));
        }
    p->is_weighted = true;
}

/* Improves the spectrum's missing bins in place, by at most `iterations` of conjugate gradients. */
static rephase_status descend(const problem *p, float *spectrum, int iterations) {
    RP_TRY(find_gradient(p, spectrum, p->gradient));
    double squared_norm = dot(p, p->gradient, p->gradient);
    const double goal = TOLERANCE * squared_norm;
    float beta = 0; /* the last direction's share in the next */
    for (int k = 0; k < iterations && squared_norm > goal; k++) {
        for (int64_t i = 0; i < 2 * p->count; i++)
            p->direction[i] = beta * p->direction[i] - p->gradient[i];
        RP_TRY(find_gradient(p, p->direction, p->gradient_change));
        const double curvature = dot(p, p->direction, p->gradient_change);
        if (!(curvature > 0)) /* the criterion is flat this way, or the sum is NaN */
            break;
        const float step = (float)(squared_norm / curvature);
        for (int64_t i = 0; i < 2 * p->count; i++) {
            spectrum[i] += step * p->direction[i];
            p->gradient[i] += step * p->gradient_change[i];
        }
        const double previous = squared_norm;
        squared_norm = dot(p, p->gradient, p->gradient);
        beta = (float)(squared_norm / previous);
    }
    return REPHASE_OK;
}

/* Uneven weights slow the descent, so a weighted one starts from the unweighted answer. That also
 * gives the missing bins the magnitudes that their weights depend on. */
static rephase_status restore(problem *p, float *spectrum, const float *by_bin, double power,
                              int iterations) {
    RP_TRY(descend(p, spectrum, iterations));
    if (!by_bin && power == 0)
        return REPHASE_OK;
    set_weights(p, spectrum, by_bin, power);
    return descend(p, spectrum, iterations);
}

/* Creates a transform like g whose G is an orthogonal projection. It has the least-squares
 * synthesis window, since which arrays are consistent does not depend on that window. And it has no
 * mirrored padding: the padded signal is taken as a longer one, of which the same frames are the
 * STFT. */
static rephase_status create_orthogonal(const rp_geometry *g, rephase_transform **transform) {
    rephase_geometry orthogonal = rp_geometry_describe(g);
    orthogonal.synthesis_samples = NULL;
    if (g->reflect)
        orthogonal.pad = REPHASE_PAD_NONE;
    return rephase_transform_create(&orthogonal, transform);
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
    /* Four complex arrays and a real one. */
    float *memory = rp_alloc(p.count, (4 * 2 + 1) * sizeof(float));
    if (!memory)
        return RP_NO_MEMORY();
    p.gradient = memory;
    p.direction = memory + 2 * p.count;
    p.gradient_change = memory + 4 * p.count;
    p.scratch = memory + 6 * p.count;
    p.weights = memory + 8 * p.count;
    rephase_status status = create_orthogonal(g, &p.transform);
    if (status == REPHASE_OK)
        status = restore(&p, spectrum, weights, magnitude_power,
                         iterations < 0 ? USUAL_ITERATIONS : iterations);
    rephase_transform_destroy(p.transform);
    rp_free(memory);
    return status;
}
