/* The first half measures. The second predicts: the window gives the correlation of two cells'
 * powers, that gives the covariance of their logs, and the covariances give D. */
#include "texture.h"

#include "base/fastmath.h"

#include <stdlib.h>

enum {
    TILE_FRAMES = RP_STRIP_FRAMES - 2, /* the differences also read the two after these */
    LANES = 8,                         /* partial sums, so that the compiler can use vectors */
    MOST_BINS_APART = 24,              /* bins further apart are taken to be independent */
    DILOGARITHM_TERMS = 12
};

/* A tile is on a floor if this share of its cells equal their next neighbours on both axes. */
#define FLAT_SHARE 0.03F
/* The share of the tiles that rp_median_texture leaves out. */
#define QUIET_SHARE 0.35
#define NOISE_SKEW (-0.24F)
#define LN_2 0.69314718F

RP_WIDE int rp_take_logs(const float *magnitudes, int rows, int step, float *restrict logs) {
    const int columns = (rows + step - 1) / step;
    if (step == 1) /* a loop of its own, which vectorises with plain loads */
        for (int n = 0; n < columns; n++)
            logs[n] = LN_2 * rp_log2(magnitudes[n] + 1e-37F);
    else
        for (int n = 0; n < columns; n++)
            logs[n] = LN_2 * rp_log2(magnitudes[n * step] + 1e-37F);
    return columns;
}

/* `squares` are those of D(1, 1), D(2, 1), D(1, 2) and D(2, 2). */
static rp_texture texture_of(const float squares[4], float skew) {
    return (rp_texture){.size = logf(squares[0]) / 2,
                        .time = logf(squares[1] / squares[0] * (squares[3] / squares[2])) / 4,
                        .frequency = logf(squares[2] / squares[0]) / 2,
                        .skew = skew};
}

RP_WIDE int rp_measure_strip(const float *logs, int columns, int width, rp_tile *tiles) {
    /* A tile's sums. The first four are texture_of's squares. A "curve" is the second difference
     * along frequency, positive at a peak; it is summed as its square, and as that with its
     * sign. */
    enum { CURVES = 4, SIGNED_CURVES, LEVEL, FLAT, SUMS };
    int count = 0;
    for (int first = 0; first + width + 2 <= columns; first += width) {
        float lanes[SUMS][LANES] = {0};
        for (int at = 0; at < TILE_FRAMES * width; at += LANES) {
            /* The same columns in three frames that follow each other. */
            const float *a = logs + at / width * columns + first + at % width;
            const float *b = a + columns;
            const float *c = b + columns;
#pragma GCC unroll 1
            for (int i = 0; i < LANES; i++) {
                const float mixed[4] = {
                    a[i] - a[i + 1] - (b[i] - b[i + 1]), a[i] - a[i + 1] - (c[i] - c[i + 1]),
                    a[i] - a[i + 2] - (b[i] - b[i + 2]), a[i] - a[i + 2] - (c[i] - c[i + 2])};
                const float curve = 2 * b[i + 1] - b[i] - b[i + 2];
                for (int k = 0; k < 4; k++)
                    lanes[k][i] += mixed[k] * mixed[k];
                lanes[CURVES][i] += curve * curve;
                lanes[SIGNED_CURVES][i] += curve * fabsf(curve);
                lanes[LEVEL][i] += b[i];
                /* With && this would be a branch, which stops the vectoriser. */
                lanes[FLAT][i] += (float)((b[i] == b[i + 1]) & (b[i] == c[i]));
            }
        }
        float means[SUMS];
        for (int k = 0; k < SUMS; k++)
            means[k] = rp_fold(lanes[k], 1) / (float)(TILE_FRAMES * width) + 1e-20F;
        if (means[FLAT] < FLAT_SHARE && means[CURVES] < 1e20F)
            tiles[count++] =
                (rp_tile){.level = means[LEVEL],
                          .column = first,
                          .texture = texture_of(means, means[SIGNED_CURVES] / means[CURVES])};
    }
    return count;
}

/* Closes in on the answer from both sides, by counting the values below each one that still lies
 * between the bounds. For so few values that is quicker than sorting. */
RP_WIDE float rp_quantile(const float *values, int count, double share) {
    const int rank = (int)(share * count);
    float low = -INFINITY;
    float high = INFINITY;
    for (int i = 0; i < count; i++) {
        int below = 0;
        if (!(values[i] > low && values[i] < high))
            continue;
        for (int k = 0; k < count; k++)
            below += values[k] < values[i] ? 1 : 0;
        if (below <= rank)
            low = values[i];
        else
            high = values[i];
    }
    return low;
}

/* The median of one part of the texture, given by its `offset` in rp_texture, over the tiles
 * whose level is at least `quiet`. */
static float median_part(const rp_tile *tiles, int count, float quiet, size_t offset,
                         float *scratch) {
    int loud = 0;
    for (int i = 0; i < count; i++)
        if (tiles[i].level >= quiet) {
            memcpy(&scratch[loud], (const char *)&tiles[i].texture + offset, sizeof(float));
            loud++;
        }
    return rp_quantile(scratch, loud, 0.5);
}

rp_texture rp_median_texture(const rp_tile *tiles, int count, float *scratch) {
    for (int i = 0; i < count; i++)
        scratch[i] = tiles[i].level;
    const float quiet = rp_quantile(scratch, count, QUIET_SHARE);
    rp_texture median;
    median.size = median_part(tiles, count, quiet, offsetof(rp_texture, size), scratch);
    median.time = median_part(tiles, count, quiet, offsetof(rp_texture, time), scratch);
    median.frequency = median_part(tiles, count, quiet, offsetof(rp_texture, frequency), scratch);
    median.skew = median_part(tiles, count, quiet, offsetof(rp_texture, skew), scratch);
    return median;
}

rp_lattice rp_lattice_of(rephase_window window, const double *samples, int length) {
    rp_lattice lattice = {0};
    for (int i = 0; i < RP_SHAPE_SAMPLES; i++) {
        const int n = (int)((i + 0.5) * length / RP_SHAPE_SAMPLES);
        lattice.window[i] = (float)(samples ? samples[n] : rp_window_sample(window, n, length));
    }
    return lattice;
}

/* The correlation of the powers of two cells of noise, that many `frames` and `bins` apart. It
 * is the squared magnitude of the window's ambiguity function. The shifted window is
 * interpolated linearly. */
static double correlation(const rp_lattice *lattice, int frames, int bins) {
    const double shift = fmin(frames * lattice->hop, 1) * RP_SHAPE_SAMPLES;
    const int whole = (int)shift;
    const double complex step = cexp(2 * RP_PI * I * bins * lattice->bin / RP_SHAPE_SAMPLES);
    double complex turn = 1;
    double complex sum = 0;
    double energy = 1e-30;
    for (int i = 0; i < RP_SHAPE_SAMPLES; i++) {
        const double near = i + whole < RP_SHAPE_SAMPLES ? lattice->window[i + whole] : 0;
        const double far = i + whole + 1 < RP_SHAPE_SAMPLES ? lattice->window[i + whole + 1] : 0;
        sum += lattice->window[i] * (near + (shift - whole) * (far - near)) * turn;
        energy += lattice->window[i] * lattice->window[i];
        turn *= step;
    }
    return fmin(pow(cabs(sum) / energy, 2), 1);
}

/* The covariance of the logs of two Rayleigh magnitudes whose powers have the correlation x. It
 * is a quarter of the dilogarithm Li2(x) = sum of x^k / k^2. That series is slow above a half,
 * so there Euler's reflection is used: Li2(x) = pi^2 / 6 - ln(x) ln(1 - x) - Li2(1 - x). */
static double log_covariance(double x) {
    const bool reflects = x > 0.5;
    const double y = reflects ? 1 - x : x;
    double sum = 0;
    double power = 1;
    for (int k = 1; k <= DILOGARITHM_TERMS; k++) {
        power *= y;
        sum += power / (k * k);
    }
    if (reflects)
        sum = RP_PI * RP_PI / 6 - log(x) * log(y + 1e-30) - sum;
    return sum / 4;
}

/* The texture of logs with these `covariances` [frames apart][columns apart]. Expanding the
 * square of the mixed difference gives D(q, p)^2. */
static rp_texture texture_from(double covariances[3][3]) {
    float squares[4];
    for (int k = 0; k < 4; k++) {
        const int q = 1 + k % 2;
        const int p = 1 + k / 2;
        squares[k] = (float)fmax(
            4 * (covariances[0][0] - covariances[q][0] - covariances[0][p] + covariances[q][p]),
            1e-12);
    }
    return texture_of(squares, NOISE_SKEW);
}

rp_texture rp_noise_texture(const rp_lattice *lattice) {
    double covariances[3][3];
    for (int q = 0; q < 3; q++)
        for (int p = 0; p < 3; p++)
            covariances[q][p] = log_covariance(correlation(lattice, q, p));
    return texture_from(covariances);
}

/* The covariance of two mel bands of white noise, in units of one bin's variance. `near` [reach
 * + 1] is the correlation of two bins that far apart. */
static double band_covariance(const rp_mel *mel, int one, int other, const double *near,
                              int reach) {
    const rp_mel_span a = mel->spans[one];
    const rp_mel_span b = mel->spans[other];
    double sum = 0;
    for (int n = a.first; n < a.first + a.count; n++) {
        const float weight = mel->average[a.offset + n - a.first];
        for (int k = RP_MAX(n - reach, b.first);
             weight > 0 && k < RP_MIN(n + reach + 1, b.first + b.count); k++)
            sum += weight * mel->average[b.offset + k - b.first] * near[abs(n - k)];
    }
    return sum;
}

/* The covariance of the logs of two bands with that `correlation`. A band is like a mean of 1 /
 * `share` independent bins. This blends two limits by `share`: the exact result for a single
 * bin, and that for a mean of many, which varies so little that its log is as good as linear. */
static double band_log_covariance(const rp_mel *mel, double correlation, double share) {
    const double linear = mel->power == 2 ? 0.25 : 4 / RP_PI - 1;
    return share * (share * log_covariance(correlation) + (1 - share) * linear * correlation);
}

/* Adds one band's part to its tile's mean `covariances` [frames apart][bands apart]. `near` is
 * [frames apart][bins apart, up to `reach`]. */
static void add_band(const rp_mel *mel, int band, double near[3][MOST_BINS_APART + 1], int reach,
                     double covariances[3][3]) {
    for (int p = 0; p < 3; p++) {
        /* The geometric mean of the two bands' variances; 0 if one of them is empty. */
        const double share = sqrt(band_covariance(mel, band, band, near[0], reach) *
                                  band_covariance(mel, band + p, band + p, near[0], reach));
        for (int q = 0; share > 0 && q < 3; q++) {
            const double covariance = band_covariance(mel, band, band + p, near[q], reach);
            covariances[q][p] +=
                band_log_covariance(mel, fmin(covariance / share, 1), share) / RP_TILE_BANDS;
        }
    }
}

void rp_noise_textures(const rp_lattice *lattice, const rp_mel *mel, rp_texture *by_tile) {
    const int reach = (int)fmin(ceil(2.5 / lattice->bin), MOST_BINS_APART);
    /* The correlations of what the bank sums: powers, or magnitudes, whose correlation is nearly
     * this polynomial in that of the powers. */
    double near[3][MOST_BINS_APART + 1];
    for (int q = 0; q < 3; q++)
        for (int p = 0; p <= reach; p++) {
            const double x = correlation(lattice, q, p);
            near[q][p] = mel->power == 2 ? x : x * (0.915 + 0.085 * x);
        }
    for (int tile = 0; tile < rp_tiles_in(mel->bands, RP_TILE_BANDS); tile++) {
        double covariances[3][3] = {0};
        for (int band = tile * RP_TILE_BANDS; band < (tile + 1) * RP_TILE_BANDS; band++)
            add_band(mel, band, near, reach, covariances);
        by_tile[tile] = texture_from(covariances);
    }
}
