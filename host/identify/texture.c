#include "texture.h"

#include "base/fastmath.h"

#include <stdlib.h>

enum { TILE_FRAMES = RP_STRIP_FRAMES - 2, LANES = 8, MOST_BINS_APART = 24 };

/* More cells than this, equal to both neighbours, are a floor. */
#define FLAT_SHARE 0.03F
#define QUIET_SHARE 0.35
#define NOISE_SKEW (-0.24F)

RP_WIDE int rp_take_logs(const float *magnitudes, int rows, int step, float *restrict logs) {
    const int columns = (rows + step - 1) / step;
    for (int n = 0; step == 1 && n < columns; n++)
        logs[n] = 0.69314718F * rp_log2(magnitudes[n] + 1e-37F);
    for (int n = 0; step > 1 && n < columns; n++)
        logs[n] = 0.69314718F * rp_log2(magnitudes[n * step] + 1e-37F);
    return columns;
}

/* From the mean squares of the differences over (1, 1), (2, 1), (1, 2) and (2, 2). */
static rp_texture texture_of(const float squares[4], float skew) {
    return (rp_texture){.size = logf(squares[0]) / 2,
                        .time = logf(squares[1] / squares[0] * (squares[3] / squares[2])) / 4,
                        .frequency = logf(squares[2] / squares[0]) / 2,
                        .skew = skew};
}

RP_WIDE int rp_measure_strip(const float *logs, int columns, int width, rp_tile *tiles) {
    enum { CURVES = 4, SIGNED_CURVES, LEVEL, FLAT, SUMS };
    int count = 0;
    for (int first = 0; first + width + 2 <= columns; first += width) {
        float lanes[SUMS][LANES] = {0};
        for (int at = 0; at < TILE_FRAMES * width; at += LANES) {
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
                lanes[FLAT][i] += (float)((b[i] == b[i + 1]) & (b[i] == c[i]));
            }
        }
        float means[SUMS];
        for (int k = 0; k < SUMS; k++)
            means[k] = rp_fold(lanes[k], 1) / (float)(TILE_FRAMES * width) + 1e-20F;
        if (means[FLAT] < FLAT_SHARE && means[CURVES] < 1e20F)
            tiles[count++] = (rp_tile){means[LEVEL], first,
                                       texture_of(means, means[SIGNED_CURVES] / means[CURVES])};
    }
    return count;
}

/* By counting, which for so few values is quicker than sorting. */
RP_WIDE float rp_quantile(const float *values, int count, double share) {
    const int rank = (int)(share * count);
    float low = -INFINITY;
    float high = INFINITY;
    for (int i = 0; i < count; i++) {
        int below = 0;
        if (!(values[i] > low && values[i] < high))
            continue;
        for (int k = 0; k < count; k++)
            below += values[k] < values[i];
        *(below <= rank ? &low : &high) = values[i];
    }
    return low;
}

rp_texture rp_median_texture(const rp_tile *tiles, int count, float *scratch) {
    float medians[sizeof(rp_texture) / sizeof(float)];
    for (int i = 0; i < count; i++)
        scratch[i] = tiles[i].level;
    const float quiet = rp_quantile(scratch, count, QUIET_SHARE);
    for (size_t part = 0; part < sizeof medians / sizeof *medians; part++) {
        int loud = 0;
        for (int i = 0; i < count; i++)
            if (tiles[i].level >= quiet)
                memcpy(&scratch[loud++], (const char *)&tiles[i].texture + part * sizeof(float),
                       sizeof(float));
        medians[part] = rp_quantile(scratch, loud, 0.5);
    }
    return (rp_texture){medians[0], medians[1], medians[2], medians[3]};
}

rp_lattice rp_lattice_of(rephase_window window, const double *samples, int length) {
    rp_lattice lattice = {0};
    for (int i = 0; i < RP_SHAPE_SAMPLES; i++) {
        const int n = (int)((i + 0.5) * length / RP_SHAPE_SAMPLES);
        lattice.window[i] = (float)(samples ? samples[n] : rp_window_sample(window, n, length));
    }
    return lattice;
}

/* The correlation of the powers of two cells: the square of the window's ambiguity function. */
static double correlation(const rp_lattice *l, int frames, int bins) {
    const double shift = fmin(frames * l->hop, 1) * RP_SHAPE_SAMPLES;
    const int whole = (int)shift;
    const double complex step = cexp(2 * RP_PI * I * bins * l->bin / RP_SHAPE_SAMPLES);
    double complex turn = 1;
    double complex sum = 0;
    double energy = 1e-30;
    for (int i = 0; i < RP_SHAPE_SAMPLES; i++, turn *= step) {
        const double near = i + whole < RP_SHAPE_SAMPLES ? l->window[i + whole] : 0;
        const double far = i + whole + 1 < RP_SHAPE_SAMPLES ? l->window[i + whole + 1] : 0;
        sum += l->window[i] * (near + (shift - whole) * (far - near)) * turn;
        energy += l->window[i] * l->window[i];
    }
    return fmin(pow(cabs(sum) / energy, 2), 1);
}

/* The covariance of the logs of two Rayleigh magnitudes is a quarter of the dilogarithm of their
 * powers' correlation. */
static double log_covariance(double x) {
    const double y = x > 0.5 ? 1 - x : x;
    double sum = 0;
    double power = 1;
    for (int k = 1; k <= 12; k++)
        sum += (power *= y) / (k * k);
    return (x > 0.5 ? RP_PI * RP_PI / 6 - log(x) * log(y + 1e-30) - sum : sum) / 4;
}

/* covariances: [frames apart][columns apart] */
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

/* Of two bands, over their means. `near` [reach + 1] has the same for bins that far apart. */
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

/* A band is like a mean of 1 / `share` independent bins. With many, logs are as good as linear. */
static double band_log_covariance(const rp_mel *mel, double correlation, double share) {
    const double linear = mel->power == 2 ? 0.25 : 4 / RP_PI - 1;
    return share * (share * log_covariance(correlation) + (1 - share) * linear * correlation);
}

void rp_noise_textures(const rp_lattice *lattice, const rp_mel *mel, rp_texture *by_tile) {
    const int reach = (int)fmin(ceil(2.5 / lattice->bin), MOST_BINS_APART);
    double near[3][MOST_BINS_APART + 1];
    for (int q = 0; q < 3; q++)
        for (int p = 0; p <= reach; p++) {
            const double x = correlation(lattice, q, p);
            near[q][p] = mel->power == 2 ? x : x * (0.915 + 0.085 * x);
        }
    for (int tile = 0; tile < rp_tiles_in(mel->bands, RP_TILE_BANDS); tile++) {
        double covariances[3][3] = {0};
        for (int band = tile * RP_TILE_BANDS; band < (tile + 1) * RP_TILE_BANDS; band++)
            for (int p = 0; p < 3; p++) {
                const double share = sqrt(band_covariance(mel, band, band, *near, reach) *
                                          band_covariance(mel, band + p, band + p, *near, reach));
                for (int q = 0; share > 0 && q < 3; q++)
                    covariances[q][p] +=
                        band_log_covariance(
                            mel,
                            fmin(band_covariance(mel, band, band + p, near[q], reach) / share, 1),
                            share) /
                        RP_TILE_BANDS;
            }
        by_tile[tile] = texture_from(covariances);
    }
}
