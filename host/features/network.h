/* The small neural network of the mel recipes. From the smooth expansion of a few frames' bands, it
 * estimates what the bands left out of the middle frame's low bins. detail.h puts that to use, and
 * tools/train makes the weights, from synthetic sound alone.
 *
 * It sees bins and not bands, so it serves any bank. The bins are cut into patches, and a patch's
 * "peak" is the largest of its logs in the middle frame. Logs are in octaves, and differences of
 * logs are limited to RP_MOST_DIFFERENCE. Each patch has these RP_NETWORK_CHANNELS inputs:
 * - 8 for each of the 5 frames: the middle frame's logs less the peak, or another frame's logs less
 *   the middle frame's;
 * - the peak less that of the patch below;
 * - (the peak - the largest of all peaks) / 4;
 * - 6 settings, which describe the STFT and the bank (detail.c).
 *
 * Each layer is a convolution over 3 patches, which lie rp_network_dilations apart. The first sets
 * the channels' sums, and each further one adds to them. It reads the sums limited to between 0 and
 * RP_MOST_ACTIVATION. The last layer gives the outputs instead, 3 for each bin (rp_network_output).
 *
 * Inputs, activations and weights are all whole numbers, held in floats. The weights are small
 * enough that no convolution passes 2^24, so each is exact in any order, with or without fused
 * multiply-adds. Every backend and instruction set thus gives the same bits, which PGHI needs in
 * order to choose the same paths. */
#ifndef RP_NETWORK_H
#define RP_NETWORK_H

#include "base/base.h"

/* tools/training/network.py has the same numbers. */
enum {
    RP_NETWORK_CONTEXT = 2, /* the frames that it reads on each side */
    RP_NETWORK_FRAMES = 2 * RP_NETWORK_CONTEXT + 1,
    RP_PATCHES = 32,
    RP_PATCH_BINS = 8,
    RP_NETWORK_BINS = RP_PATCHES * RP_PATCH_BINS,
    RP_NETWORK_SETTINGS = 6,
    RP_NETWORK_CHANNELS = 48,
    RP_NETWORK_LAYERS = 9,
    RP_NETWORK_TAPS = 3,
    RP_MOST_DILATION = 4,

    RP_ACTIVATION_UNIT = 64, /* stands for 1 in inputs and activations */
    RP_WEIGHT_UNIT = 256,    /* likewise in weights and biases */
    RP_SUM_UNIT = RP_ACTIVATION_UNIT * RP_WEIGHT_UNIT,
    RP_MOST_ACTIVATION = 16,
    RP_MOST_DIFFERENCE = 5
};

/* The last layer's channel RP_PATCH_BINS * output + i is for bin i of each patch. */
typedef enum rp_network_output {
    RP_GAIN, /* the true magnitude over the expanded one, in octaves */
    /* The phase slope: exp(j (the next bin's phase - this bin's)), with phases that refer to the
     * window's centre. It is a mean, so the less sure the network is, the shorter it is. */
    RP_SLOPE_REAL,
    RP_SLOPE_IMAGINARY,
    RP_NETWORK_OUTPUTS
} rp_network_output;

enum {
    RP_LAST_CHANNELS = RP_NETWORK_OUTPUTS * RP_PATCH_BINS,
    /* The floats of one output channel of a layer: its bias, then its weights [taps][channels]. */
    RP_FILTER_SIZE = 1 + RP_NETWORK_TAPS * RP_NETWORK_CHANNELS,
    RP_NETWORK_FILTERS = (RP_NETWORK_LAYERS - 1) * RP_NETWORK_CHANNELS + RP_LAST_CHANNELS,
    /* Zeros before each channel's activations, and after the last one's. It is a whole vector. */
    RP_ACTIVATION_MARGIN = 16,
    RP_ACTIVATION_PITCH = RP_ACTIVATION_MARGIN + RP_PATCHES
};

extern const int rp_network_dilations[RP_NETWORK_LAYERS];
/* [RP_NETWORK_FILTERS][RP_FILTER_SIZE]: the layers' output channels, in order. */
extern const float rp_network_weights[RP_NETWORK_FILTERS * RP_FILTER_SIZE];

/* One frame's log2 magnitudes, in activation units. */
typedef struct rp_network_logs {
    float of[RP_PATCH_BINS][RP_PATCHES];
} rp_network_logs;

/* The last of each patch's inputs, in activation units. */
typedef struct rp_network_settings {
    float of[RP_NETWORK_SETTINGS][RP_PATCHES];
} rp_network_settings;

/* One thread's memory for running the network. It must be zeroed once, before the first run. */
typedef struct rp_network_work {
    float activations[RP_NETWORK_CHANNELS * RP_ACTIVATION_PITCH + RP_ACTIVATION_MARGIN];
    float sums[RP_NETWORK_CHANNELS][RP_PATCHES];
    float outputs[RP_NETWORK_OUTPUTS][RP_NETWORK_BINS]; /* the result, in its true size */
} rp_network_work;

/* One layer, which is nearly all of the work, so that a backend may replace it by vector code. For
 * each of `count` filters, a multiple of RP_LAST_CHANNELS, it adds the filter's result to that row
 * of `sums` [count][RP_PATCHES], in a single addition. `activations` points at channel 0's first
 * patch, and the channels are RP_ACTIVATION_PITCH apart. */
typedef void rp_convolution(const float *filters, int count, int dilation, const float *activations,
                            float *sums);

/* The plain C form, which the others are held to. */
rp_convolution rp_convolve;

/* Takes the logs of `magnitudes` [bins]. Bins past the last count as silent. */
void rp_network_take_logs(const float *magnitudes, int bins, rp_network_logs *logs);

/* Sets work->outputs for the middle one of `frames`. Where a frame does not exist, pass the nearest
 * one that does. */
void rp_network_run(const rp_network_logs *const frames[RP_NETWORK_FRAMES],
                    const rp_network_settings *settings, rp_convolution *convolve,
                    rp_network_work *work);

#endif
