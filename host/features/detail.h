/* The detail that mel bands leave out, and how the mel recipes make up for it.
 *
 * Iterations alone cannot make it up: they find some signal that has the given bands, with blurred
 * harmonics and with steady tones in place of noise. So a recipe changes where they start, and what
 * they are drawn towards:
 *
 * 1. The high bins start from random phases. The first projection turns those into noise with the
 *    bands' shape, and holds that noise's magnitudes. Later ones pull towards those, since fitting
 *    the bands again and again would turn the noise into steady tones.
 * 2. In the low bins, the network (network.h) gives the smooth expansion its harmonics back. PGHI
 *    starts from these magnitudes, and the projections pull towards them.
 * 3. The network also predicts each low bin's phase slope. Its angle says when in the frame that
 *    bin's sound occurs, and its length how surely the next bin belongs to the same sound. Each
 *    projection nudges the phases towards those slopes (rp_mel_fit).
 *
 * `fast` takes only step 1, as do all recipes at an STFT that the network does not help. An
 * rp_detail holds the tables for all three, and does not change once it is created, so threads
 * share it. kernels/network.cl does the work of this module and of network.c on a device. */
#ifndef RP_DETAIL_H
#define RP_DETAIL_H

#include "encoding.h"
#include "network.h"

/* The Richardson-Lucy updates that bring the network's magnitudes back towards the given bands. */
enum { RP_DETAIL_UPDATES = 1 };

/* The network's gain is limited to this many octaves, either way. */
enum { RP_MOST_GAIN = 4 };

/* How much of the detail a solver makes up. */
typedef enum rp_detail_level {
    RP_NO_DETAIL,
    RP_NOISE_DETAIL,     /* step 1 */
    RP_PREDICTED_DETAIL, /* all three */
    RP_DETAIL_LEVELS
} rp_detail_level;

/* A frame's phase slopes, which are complex. Bin n multiplied by slope n predicts the phase of bin
 * n + 1, in a frame whose window starts at the FFT's first sample. They are 0 from
 * rp_detail.network_bins - 1 on. */
typedef struct rp_slopes {
    float real[RP_NETWORK_BINS], imaginary[RP_NETWORK_BINS];
} rp_slopes;

enum { RP_SLOPES_SIZE = sizeof(rp_slopes) / sizeof(float) };

typedef struct rp_detail {
    rp_detail_level most; /* the highest level that helps with this STFT and bank */
    /* For each level, the first bin that starts from a random phase; without any, the number of
     * bins. */
    int noise_bins[RP_DETAIL_LEVELS];
    /* The low bins that take the network's outputs: a multiple of RP_MEL_ALIGN, and fewer than the
     * STFT has. */
    int network_bins;
    rp_network_settings settings;
    float turn[2]; /* complex: what the window's centre adds to each slope */
    /* For each level, each bin's share of rp_mel_fit.pull: [bins], padded to RP_MEL_PITCH. */
    float *pull_shares[RP_DETAIL_LEVELS];
} rp_detail;

/* Prepares the detail for a codec; without mel bands, `most` is RP_NO_DETAIL and there are no
 * tables. It can fail only for lack of memory, and rp_detail_free is harmless after that. */
rephase_status rp_detail_create(const rp_codec *codec, const rp_geometry *g, rp_detail *detail);
void rp_detail_free(rp_detail *detail);

/* Step 1: sets `out` to `angles`, with random ones added from `noise_bin` on. Both are [bins], in
 * 2^-32 turns, and may be one array. What is added depends only on the seed, the frame's number and
 * the bin. Adding it to PGHI's angles, instead of replacing them, gives two different channels
 * different noise. */
void rp_detail_add_noise(int noise_bin, int bins, uint64_t seed, int64_t frame,
                         const uint32_t *angles, uint32_t *out);

/* Steps 2 and 3, once the network has run in `work`: multiplies the frame's expanded `magnitudes`
 * by its gains, and sets `slopes`. The caller then runs RP_DETAIL_UPDATES of rp_mel_update. */
void rp_detail_apply(const rp_detail *detail, const rp_network_work *work, float *magnitudes,
                     rp_slopes *slopes);

#endif
