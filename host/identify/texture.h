/* How log-magnitudes vary from cell to cell.
 *
 * Much of any recording is locally like Gaussian noise, whose texture depends on the window and the
 * hop alone. With D(q, p) the RMS of the mixed difference over q frames and p rows, steady tones
 * and clicks drop out. */
#ifndef RP_TEXTURE_H
#define RP_TEXTURE_H

#include "features/mel.h"
#include "stft/geometry.h"

/* A strip is that many frames of natural logs, and gives one tile for every few columns. */
enum { RP_STRIP_FRAMES = 10, RP_TILE_BINS = 32, RP_TILE_BANDS = 8 };

typedef struct rp_texture {
    float size;      /* ln D(1, 1) */
    float time;      /* the mean of ln D(2, p) / D(1, p), for p of 1 and 2 */
    float frequency; /* ln D(1, 2) / D(1, 1) */
    float skew;      /* -1 to 1; an STFT's nulls make it about -0.24, and smoothing or noise less */
} rp_texture;

typedef struct rp_tile {
    float level; /* its mean */
    int column;  /* its first */
    rp_texture texture;
} rp_tile;

static inline int rp_tiles_in(int columns, int width) {
    return RP_MAX(columns - 2, 0) / width;
}

/* Takes every `step`th of `rows` magnitudes into a strip's frame, and returns how many. */
int rp_take_logs(const float *magnitudes, int rows, int step, float *logs);

/* logs: [RP_STRIP_FRAMES][columns]. Leaves out tiles that lie on a floor, and returns how many it
 * wrote. `width` is a multiple of 8. */
int rp_measure_strip(const float *logs, int columns, int width, rp_tile *tiles);

/* The medians over the louder tiles, since a loud part's leakage has a texture of its own.
 * `scratch` holds `count` floats. */
rp_texture rp_median_texture(const rp_tile *tiles, int count, float *scratch);

/* The value that `share` of the `count` lie below. */
float rp_quantile(const float *values, int count, double share);

enum { RP_SHAPE_SAMPLES = 64 };

/* A window and the spacing of a strip's cells, in units of that window's length. */
typedef struct rp_lattice {
    float window[RP_SHAPE_SAMPLES];
    double hop, bin;
} rp_lattice;

/* `samples` [length] may be NULL. It leaves the spacing 0. */
rp_lattice rp_lattice_of(rephase_window window, const double *samples, int length);

/* Of Gaussian noise, in bins; and in each tile of mel bands. */
rp_texture rp_noise_texture(const rp_lattice *lattice);
void rp_noise_textures(const rp_lattice *lattice, const rp_mel *mel, rp_texture *by_tile);

#endif
