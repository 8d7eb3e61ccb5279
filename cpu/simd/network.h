/* The SIMD template's rp_convolution (features/network.h).
 *
 * A tile of the result, two vectors of patches for each of a few filters, stays in registers while
 * all taps and channels are added to it. Each weight is broadcast once and used twice. */
#ifndef RP_CPU_SIMD_NETWORK_H
#define RP_CPU_SIMD_NETWORK_H

#include "vector.h"

/* The filters in a tile: as many as leave four registers free, of 32 or of 16. */
#if (LANES == 16 && defined(__AVX512F__)) || defined(__aarch64__)
enum { TILE_FILTERS = 12 };
#else
enum { TILE_FILTERS = 6 };
#endif

enum { TILE_VECTORS = 2 };

/* `activations` and `sums` point at the tile's first patch. */
INLINE void convolve_tile(const float *filters, ptrdiff_t dilation, const float *activations,
                          float *sums) {
    vec tile[TILE_FILTERS][TILE_VECTORS];
    UNROLLED (filter, TILE_FILTERS)
        UNROLLED (i, TILE_VECTORS)
            tile[filter][i] = filled(filters[filter * RP_FILTER_SIZE] * RP_ACTIVATION_UNIT);
    const float *weights = filters + 1;
    for (ptrdiff_t tap = 0; tap < RP_NETWORK_TAPS; tap++) {
        const float *in = activations + (tap - 1) * dilation;
#pragma GCC unroll 2
        for (int channel = 0; channel < RP_NETWORK_CHANNELS; channel++) {
            vec values[TILE_VECTORS];
            UNROLLED (i, TILE_VECTORS)
                values[i] = load_once(in + i * LANES);
            UNROLLED (filter, TILE_FILTERS) {
                const vec weight = filled(weights[filter * RP_FILTER_SIZE]);
                UNROLLED (i, TILE_VECTORS)
                    tile[filter][i] += weight * values[i];
            }
            in += RP_ACTIVATION_PITCH;
            weights++;
        }
    }
    UNROLLED (filter, TILE_FILTERS)
        UNROLLED (i, TILE_VECTORS) {
            float *out = sums + filter * RP_PATCHES + i * LANES;
            store(out, load(out) + tile[filter][i]);
        }
}

static void convolve(const float *filters, int count, int dilation, const float *activations,
                     float *sums) {
    for (ptrdiff_t first = 0; first < count; first += TILE_FILTERS)
        for (ptrdiff_t patch = 0; patch < RP_PATCHES; patch += TILE_VECTORS * LANES)
            convolve_tile(filters + first * RP_FILTER_SIZE, dilation, activations + patch,
                          sums + first * RP_PATCHES + patch);
}

#endif
