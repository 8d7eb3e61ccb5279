/* Noise above the top mel band, which continues the top bands' envelope. */
#ifndef RP_FILL_H
#define RP_FILL_H

#include "encoding.h"
#include "stft/geometry.h"

/* The bands whose mean is the level at the top, and as many below them give its slope. */
enum { RP_FILL_BANDS = 2 };

typedef struct rp_fill {
    int first, end;               /* bins; equal: there is nothing to fill */
    int bands[2 * RP_FILL_BANDS]; /* from the highest down */
    float silent;                 /* what the encoding's floor decodes to */
    float *shape;                 /* [bins]: each one's magnitude at a level of 1 */
} rp_fill;

/* Free it whether or not this succeeds. */
rephase_status rp_fill_create(const rp_codec *codec, const rp_geometry *g, rp_fill *fill);
void rp_fill_free(rp_fill *fill);

/* For decoded `bands` that were multiplied by `scale`. kernels/fill.cl has the same formula. */
float rp_fill_level(const rp_fill *fill, const float *bands, float scale);

/* Sets the bins from `first` on, whose parts lie `stride` apart. Their angles depend on the seed,
 * the frame and the bin alone. */
void rp_fill_frame(const rp_fill *fill, float level, uint64_t seed, int64_t frame, float *real,
                   float *imaginary, ptrdiff_t stride);

#endif
