/* How log-magnitudes vary from cell to cell: their texture.
 *
 * Much of any recording is locally like Gaussian noise, whose texture depends on the window and
 * the hop alone. This module measures a texture, and predicts that of noise. Comparing the two
 * tells about an array's settings without any solve, both in the search (identify/) and in the
 * check for misfits.
 *
 * With L[m][n] the log at frame m and row n, D(q, p) is the RMS of the mixed difference
 *
 *   L[m][n] - L[m][n + p] - L[m + q][n] + L[m + q][n + p].
 *
 * Steady tones and clicks drop out of it. Nothing here allocates or keeps state. */
#ifndef RP_TEXTURE_H
#define RP_TEXTURE_H

#include "features/mel.h"
#include "stft/geometry.h"

/* Texture is measured on strips of RP_STRIP_FRAMES frames, whose "columns" are the bins or bands
 * that were taken. A strip is cut into tiles, RP_TILE_BINS columns wide for linear bins and
 * RP_TILE_BANDS for mel bands. */
enum { RP_STRIP_FRAMES = 10, RP_TILE_BINS = 32, RP_TILE_BANDS = 8 };

/* A factor on the logs changes only `size`. `time` and `frequency` are 0 for independent cells,
 * and grow as neighbours along that axis become more alike. */
typedef struct rp_texture {
    float size;      /* ln D(1, 1) */
    float time;      /* the mean of ln (D(2, p) / D(1, p)), for p of 1 and 2 */
    float frequency; /* ln (D(1, 2) / D(1, 1)) */
    /* From -1 if the logs have only sharp dips along frequency, to 1 for only sharp peaks. An
     * STFT's nulls make it about -0.24; smoothing or added noise brings it nearer to 0. */
    float skew;
} rp_texture;

/* The tones in speech and music make its `size` a little smaller than that of noise, and its `time`
 * a little larger. These are round figures for that. */
#define RP_SOUND_SIZE (-0.05F)
#define RP_SOUND_TIME 0.015F
/* Under the true settings, a texture lies about this far from what is expected. */
#define RP_USUAL_EXCESS 0.05

/* Of a measured texture less that of noise: what is left of its `size` once that is allowed for. It
 * is the log of the factor by which the logs are too large. */
static inline float rp_size_excess(rp_texture excess) {
    return excess.size - RP_SOUND_SIZE;
}

/* The same of its `time`. It is positive if the true hop is shorter. Gliding harmonics raise both
 * `time` and `frequency`, so half of the latter is taken off. */
static inline float rp_time_excess(rp_texture excess) {
    return excess.time - excess.frequency / 2 - RP_SOUND_TIME;
}

/* The cost of such an excess, as an error of measurement. It is that of a Cauchy distribution, so a
 * rare large error does not outweigh all else. */
static inline double rp_error_cost(double excess) {
    return log1p(excess * excess / (RP_USUAL_EXCESS * RP_USUAL_EXCESS));
}

typedef struct rp_tile {
    float level; /* the mean of its logs */
    int column;  /* its first column in the strip */
    rp_texture texture;
} rp_tile;

/* The tiles across a strip. Each also reads the two columns after its own. */
static inline int rp_tiles_in(int columns, int width) {
    return RP_MAX(columns - 2, 0) / width;
}

/* Writes the natural logs of one in every `step` of the `magnitudes` [rows] to `logs`, and
 * returns how many. Zero gives about -85. */
int rp_take_logs(const float *magnitudes, int rows, int step, float *logs);

/* Measures the tiles of a strip, `logs` [RP_STRIP_FRAMES][columns], and returns how many it
 * wrote to `tiles` [rp_tiles_in]. It leaves out those that are clipped to a floor or not finite.
 * `width` is a multiple of 8. */
int rp_measure_strip(const float *logs, int columns, int width, rp_tile *tiles);

/* The median of each part of the texture, over the louder of the tiles. The quiet ones are left
 * out, since the leakage that fills them has a texture of its own. `scratch` holds `count`
 * floats. */
rp_texture rp_median_texture(const rp_tile *tiles, int count, float *scratch);

/* The value that `share`, from 0 to 1, of the `count` values lie below; -Inf if there are none. */
float rp_quantile(const float *values, int count, double share);

/* The samples that stand for a window of any length. */
enum { RP_SHAPE_SAMPLES = 64 };

/* All that the texture of noise depends on: the window's shape, and how far apart a strip's
 * cells are. */
typedef struct rp_lattice {
    float window[RP_SHAPE_SAMPLES];
    double hop; /* from frame to frame, in window lengths */
    double bin; /* from column to column, in cycles per window length */
} rp_lattice;

/* The shape of the `samples` [length], or if they are NULL of a `window` of that length. The
 * caller sets `hop` and `bin`. */
rp_lattice rp_lattice_of(rephase_window window, const double *samples, int length);

/* The texture that Gaussian noise has in linear bins. */
rp_texture rp_noise_texture(const rp_lattice *lattice);

/* Its approximate texture in mel bands, which differs along the bank: `by_tile`
 * [rp_tiles_in(bands, RP_TILE_BANDS)]. The lattice's `bin` is that of the FFT's bins. */
void rp_noise_textures(const rp_lattice *lattice, const rp_mel *mel, rp_texture *by_tile);

#endif
