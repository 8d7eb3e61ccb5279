/* A geometry is built in three steps: its sizes, its padding, and its windows. docs/methods.md has
 * a table of the frames and lengths that each padding gives. */
#include "geometry.h"

/* The largest absolute value that a sample of the caller's windows may have. */
#define MAX_WINDOW_SAMPLE 1e6

/* The windows count as all zero if their summed weight is nowhere above this. */
#define LEAST_WEIGHT 1e-16

/* A sample lies in a gap if its summed weight is at most this fraction of the largest. */
#define GAP_FRACTION 1e-9

void rephase_geometry_init(rephase_geometry *geometry, size_t size) {
    const rephase_geometry defaults = {.n_fft = 1024};
    rp_struct_write(geometry, size, &defaults, sizeof defaults);
}

double rp_window_sample(rephase_window window, int n, int length) {
    const double x = (double)n / length;
    if (length == 1)
        return 1;
    switch (window) {
    case REPHASE_WINDOW_HANN:
        return 0.5 - 0.5 * cos(2 * RP_PI * x);
    case REPHASE_WINDOW_SINE:
        return sin(RP_PI * (n + 0.5) / length);
    case REPHASE_WINDOW_SQRT_HANN:
        return sin(RP_PI * x);
    case REPHASE_WINDOW_HAMMING:
        return 0.54 - 0.46 * cos(2 * RP_PI * x);
    case REPHASE_WINDOW_BLACKMAN:
        return 0.42 - 0.5 * cos(2 * RP_PI * x) + 0.08 * cos(4 * RP_PI * x);
    case REPHASE_WINDOW_GAUSS:
        return pow(0.01, (2 * x - 1) * (2 * x - 1));
    case REPHASE_WINDOW_POVEY:
        return pow(0.5 - 0.5 * cos(2 * RP_PI * n / (length - 1)), 0.85);
    default: /* REPHASE_WINDOW_RECT */
        return 1;
    }
}

rephase_status rp_check_overlap(const rp_geometry *g) {
    RP_REQUIRE(g->hop <= g->win_length,
               "`hop` %d leaves gaps between windows of %d samples, so no inverse exists", g->hop,
               g->win_length);
    return REPHASE_OK;
}

/* Checks the sizes and the enumerations, and sets the sizes with their defaults filled in. */
static rephase_status set_sizes(const rephase_geometry *given, rp_geometry *g) {
    if (given->n_fft > REPHASE_MAX_N_FFT)
        return RP_FAIL(REPHASE_ERROR_LIMIT, "`n_fft` %d is past the limit of %d", given->n_fft,
                       REPHASE_MAX_N_FFT);
    RP_REQUIRE(given->n_fft >= 2, "`n_fft` must be at least 2, not %d", given->n_fft);
    RP_REQUIRE(given->win_length >= 0 && given->win_length <= given->n_fft,
               "`win_length` %d must lie between 1 and `n_fft` %d", given->win_length,
               given->n_fft);
    RP_REQUIRE(given->hop >= 0, "`hop` must be positive, not %d", given->hop);
    /* As unsigned numbers, negative values fail these tests too. */
    RP_REQUIRE((unsigned)given->window <= REPHASE_WINDOW_POVEY, "unknown `window`");
    RP_REQUIRE((unsigned)given->window_align <= REPHASE_ALIGN_LEFT, "unknown `window_align`");
    RP_REQUIRE((unsigned)given->pad <= REPHASE_PAD_REFLECT_TRIM, "unknown `pad`");
    g->n_fft = given->n_fft;
    g->bins = g->n_fft / 2 + 1;
    g->win_length = given->win_length ? given->win_length : g->n_fft;
    g->hop = given->hop ? given->hop : RP_MAX(g->win_length / 4, 1);
    g->allows_gaps = given->allow_gaps && g->hop <= REPHASE_MAX_N_FFT;
    if (!g->allows_gaps)
        RP_TRY(rp_check_overlap(g));
    g->overlap = (g->win_length + g->hop - 1) / g->hop;
    g->offset = given->window_align == REPHASE_ALIGN_LEFT ? 0 : (g->n_fft - g->win_length) / 2;
    return REPHASE_OK;
}

/* Sets `front_pad` and `padding`. Some paddings are defined by where the frames lie, and subtract
 * `offset` to get to the window. Others are defined by the windows alone, and add the part of a
 * frame outside its window to `padding`, since that part need not fit. Adding hop - 1 there rounds
 * the number of frames up. */
static void set_padding(rephase_pad pad, rp_geometry *g) {
    const int outside_window = g->n_fft - g->win_length;
    g->pad = pad;
    g->reflect = pad == REPHASE_PAD_REFLECT || pad == REPHASE_PAD_SAME_REFLECT ||
                 pad == REPHASE_PAD_REFLECT_TRIM;
    switch (pad) {
    case REPHASE_PAD_FULL:
        g->front_pad = g->win_length - g->hop;
        g->padding = outside_window + 2 * g->front_pad + g->hop - 1;
        break;
    case REPHASE_PAD_VALID:
        g->front_pad = 0;
        g->padding = outside_window;
        break;
    case REPHASE_PAD_CENTER_FILL:
        g->front_pad = g->win_length / 2;
        g->padding = outside_window + 2 * g->front_pad + g->hop - 1;
        break;
    case REPHASE_PAD_NONE:
        g->front_pad = -g->offset;
        g->padding = 0;
        break;
    case REPHASE_PAD_SAME:
    case REPHASE_PAD_SAME_REFLECT:
        g->padding = g->n_fft - g->hop;
        g->front_pad = g->padding / 2 - g->offset;
        break;
    case REPHASE_PAD_CENTER:
    case REPHASE_PAD_REFLECT:
    case REPHASE_PAD_REFLECT_TRIM:
        g->front_pad = g->n_fft / 2 - g->offset;
        g->padding = 2 * (g->n_fft / 2);
        if (pad == REPHASE_PAD_REFLECT_TRIM)
            g->padding -= g->hop;
        break;
    }
}

/* The sum of analysis * synthesis over all the windows that cover one sample, far from the signal's
 * ends. The sample lies `position` (0 to hop - 1) after the start of a window. This is u(t) of
 * Le Roux 2010, section 2.1. */
static double summed_weight(const rp_geometry *g, int position) {
    double sum = 0;
    for (int n = position; n < g->win_length; n += g->hop)
        sum += g->analysis[n] * g->synthesis[n];
    return sum;
}

/* Fills `analysis`, and `synthesis` before its scaling. */
static rephase_status read_windows(const rephase_geometry *given, rp_geometry *g) {
    g->least_squares = !given->synthesis_samples;
    for (int n = 0; n < g->win_length; n++) {
        g->analysis[n] = given->window_samples ? given->window_samples[n]
                                               : rp_window_sample(given->window, n, g->win_length);
        g->synthesis[n] = g->least_squares ? g->analysis[n] : given->synthesis_samples[n];
        RP_REQUIRE(fabs(g->analysis[n]) <= MAX_WINDOW_SAMPLE &&
                       fabs(g->synthesis[n]) <= MAX_WINDOW_SAMPLE,
                   "sample %d of the `window` is NaN, Inf or beyond 1e6", n);
    }
    return REPHASE_OK;
}

/* Divides `synthesis` by the summed weight, so that an overlap-add inverts the STFT, and fills the
 * single-precision windows. Refuses windows that leave a gap, unless gaps are allowed. */
static rephase_status normalize_windows(rp_geometry *g) {
    double largest = 0;
    for (int position = 0; position < g->hop; position++)
        largest = fmax(largest, fabs(summed_weight(g, position)));
    RP_REQUIRE(largest > LEAST_WEIGHT, "the `window` is all zeros, or nearly");
    for (int position = 0; position < g->hop; position++) {
        const double sum = summed_weight(g, position);
        const bool covered = fabs(sum) > GAP_FRACTION * largest;
        RP_REQUIRE(covered || g->allows_gaps,
                   "the windows leave a gap at `hop` %d, so no inverse exists: use a smaller `hop`",
                   g->hop);
        for (int n = position; n < g->win_length; n += g->hop) {
            g->synthesis[n] = covered ? g->synthesis[n] / sum : 0;
            g->analysis_f[n] = (float)g->analysis[n];
            g->synthesis_f[n] = (float)(g->synthesis[n] / g->n_fft);
            g->weight_f[n] = (float)(g->analysis[n] * g->synthesis[n]);
        }
    }
    return REPHASE_OK;
}

rephase_status rp_geometry_create(const rephase_geometry *given, rp_geometry *g) {
    rephase_geometry own;
    *g = (rp_geometry){0};
    rephase_geometry_init(&own, sizeof own);
    RP_TRY(rp_struct_read(&own, sizeof own, given, "rephase_geometry"));
    RP_TRY(set_sizes(&own, g));
    set_padding(own.pad, g);
    g->analysis = rp_alloc(g->win_length, sizeof(double));
    g->synthesis = rp_alloc(g->win_length, sizeof(double));
    g->analysis_f = rp_alloc(g->win_length, sizeof(float));
    g->synthesis_f = rp_alloc(g->win_length, sizeof(float));
    g->weight_f = rp_alloc(g->win_length, sizeof(float));
    g->twiddle = rp_alloc(g->n_fft, sizeof(double complex));
    if (!g->analysis || !g->synthesis || !g->analysis_f || !g->synthesis_f || !g->weight_f ||
        !g->twiddle)
        return RP_NO_MEMORY();
    /* The half turn is exactly -1, so that rotating a frame leaves its Nyquist bin real. */
    for (int k = 0; k < g->n_fft; k++)
        g->twiddle[k] = 2 * k == g->n_fft ? -1 : cexp(-2 * RP_PI * I * k / g->n_fft);
    RP_TRY(read_windows(&own, g));
    return normalize_windows(g);
}

void rp_geometry_free(rp_geometry *g) {
    rp_free(g->analysis);
    rp_free(g->synthesis);
    rp_free(g->analysis_f);
    rp_free(g->synthesis_f);
    rp_free(g->weight_f);
    rp_free(g->twiddle);
    *g = (rp_geometry){0};
}

rephase_geometry rp_geometry_describe(const rp_geometry *g) {
    return (rephase_geometry){.size = sizeof(rephase_geometry),
                              .n_fft = g->n_fft,
                              .win_length = g->win_length,
                              .hop = g->hop,
                              .window_align = g->offset ? REPHASE_ALIGN_CENTER : REPHASE_ALIGN_LEFT,
                              .pad = g->pad,
                              .window_samples = g->analysis,
                              .synthesis_samples = g->least_squares ? NULL : g->synthesis,
                              .allow_gaps = g->allows_gaps && g->hop <= g->win_length};
}

int64_t rp_frames_of(const rp_geometry *g, int64_t length) {
    const int64_t after_first_frame = length - g->n_fft + g->padding;
    return after_first_frame < 0 ? 0 : 1 + after_first_frame / g->hop;
}

int64_t rp_fitting_length(const rp_geometry *g, int64_t frames, int64_t length) {
    const int64_t shortest = (frames - 1) * g->hop + g->n_fft - g->padding;
    return RP_MAX(RP_CLAMP(length, shortest, shortest + g->hop - 1), 0);
}

int64_t rp_default_length(const rp_geometry *g, int64_t frames) {
    if (g->pad == REPHASE_PAD_CENTER || g->pad == REPHASE_PAD_REFLECT)
        return (frames - 1) * g->hop;
    /* These two round the number of frames up, so the longest signal is the one that ends on a
     * whole hop. The others round down, and there it is the shortest. */
    const bool rounds_up = g->pad == REPHASE_PAD_FULL || g->pad == REPHASE_PAD_CENTER_FILL;
    return rp_fitting_length(g, frames, rounds_up ? INT64_MAX : 0);
}

float rp_edge_gain(const rp_geometry *g, int64_t frame, int64_t frames, int sample, float floor) {
    float sum = 0;
    /* Each earlier frame covers the sample one hop further into its window. */
    for (int n = sample; n < g->win_length && frame >= 0; n += g->hop) {
        if (frame < frames)
            sum += g->weight_f[n];
        frame--;
    }
    return 1 / (fabsf(sum) > floor ? sum : floor);
}

/* It adds in rp_edge_gain's order, and so gives its bits, but in loops that vectorise. */
void rp_apply_edge_gains(const rp_geometry *g, int64_t frame, int64_t frames, float floor,
                         float *out) {
    enum { BLOCK = 256 };
    for (int first = 0; first < g->hop; first += BLOCK) {
        const int count = RP_MIN(BLOCK, g->hop - first);
        float sums[BLOCK] = {0};
        for (int64_t m = frame, start = first; m >= 0 && start < g->win_length;
             m--, start += g->hop) {
            const int covered = m < frames ? (int)RP_MIN(count, g->win_length - start) : 0;
            for (int n = 0; n < covered; n++)
                sums[n] += g->weight_f[start + n];
        }
        for (int n = 0; n < count; n++)
            out[first + n] *= 1 / (fabsf(sums[n]) > floor ? sums[n] : floor);
    }
}
