/* The option `fill`: noise for the bins above the top mel band. A mel spectrogram says nothing of
 * the frequencies above its `fmax`, and leaving them silent sounds dull. So each frame gets noise
 * there, which starts at the level of its top bands and falls with frequency.
 *
 * The backends' step RP_FILL and streams use this. An rp_fill does not change once it is created,
 * so threads share it. */
#ifndef RP_FILL_H
#define RP_FILL_H

#include "encoding.h"
#include "stft/geometry.h"

/* The mean of this many top bands gives the noise's level. That of as many below them tells whether
 * the spectrum is falling already. */
enum { RP_FILL_BANDS = 2 };

typedef struct rp_fill {
    int first, end; /* the bins from `first` to before `end` are filled; none if they are equal */
    int bands[2 * RP_FILL_BANDS]; /* the indices of the top bands, from the highest down */
    /* The top bands' mean magnitude when they are at the encoding's `floor`, and so stand for
     * silence; 0 unless the scale is logarithmic. */
    float silent;
    float *shape; /* [bins]: each bin's magnitude at a level of 1; NULL without mel bands */
} rp_fill;

/* Prepares the fill for a codec; without mel bands, an empty one. It can fail only for lack of
 * memory, and rp_fill_free is harmless after that. */
rephase_status rp_fill_create(const rp_codec *codec, const rp_geometry *g, rp_fill *fill);
void rp_fill_free(rp_fill *fill);

/* The noise's level for one frame, from its decoded `bands` [mel bands]. Those have been multiplied
 * by `scale`, and so has the result. kernels/fill.cl has the same formula. */
float rp_fill_level(const rp_fill *fill, const float *bands, float scale);

/* Sets real[n * stride] and imaginary[n * stride] for each bin n that is filled. The angles are
 * random, and depend only on the seed, the frame's number and the bin. */
void rp_fill_frame(const rp_fill *fill, float level, uint64_t seed, int64_t frame, float *real,
                   float *imaginary, ptrdiff_t stride);

#endif
