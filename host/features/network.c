/* All arrays have the patches as their last axis, so that every loop over them vectorises. */
#include "network.h"

#include "base/fastmath.h"

#include <assert.h>

/* Added to each magnitude, so that silence has a logarithm. */
#define LEAST_MAGNITUDE 1e-20F

/* The input channels that follow those of the frames. */
enum { RISE_CHANNEL = RP_NETWORK_FRAMES * RP_PATCH_BINS, DEPTH_CHANNEL, FIRST_SETTING_CHANNEL };

/* A patch's depth under the loudest is divided by this, since it spans more than other inputs. */
enum { DEPTH_DIVISOR = 4 };

_Static_assert(FIRST_SETTING_CHANNEL + RP_NETWORK_SETTINGS == RP_NETWORK_CHANNELS,
               "the inputs fill the channels");

const int rp_network_dilations[RP_NETWORK_LAYERS] = {1, 1, 2, 4, 1, 2, 3, 1, 1};

const float rp_network_weights[RP_NETWORK_FILTERS * RP_FILTER_SIZE] = {
#include "network_weights.inc"
};

static inline float *channel_of(rp_network_work *work, ptrdiff_t channel) {
    return work->activations + RP_ACTIVATION_MARGIN + channel * RP_ACTIVATION_PITCH;
}

RP_WIDE void rp_network_take_logs(const float *magnitudes, int bins, rp_network_logs *logs) {
    float low[RP_NETWORK_BINS] = {0};
    memcpy(low, magnitudes, RP_MIN(bins, RP_NETWORK_BINS) * sizeof(float));
    int32_t whole[RP_NETWORK_BINS];
    for (int n = 0; n < RP_NETWORK_BINS; n++)
        whole[n] = (int32_t)(RP_ACTIVATION_UNIT * rp_log2(low[n] + LEAST_MAGNITUDE));
    for (int patch = 0; patch < RP_PATCHES; patch++)
        for (int i = 0; i < RP_PATCH_BINS; i++)
            logs->of[i][patch] = (float)whole[patch * RP_PATCH_BINS + i];
}

/* Sets one input channel to a - b, within the limit. All are [RP_PATCHES]. */
static inline void set_difference(float *restrict input, const float *a, const float *b) {
    const float limit = RP_MOST_DIFFERENCE * RP_ACTIVATION_UNIT;
    for (int patch = 0; patch < RP_PATCHES; patch++)
        input[patch] = RP_CLAMP(a[patch] - b[patch], -limit, limit);
}

RP_WIDE static void set_inputs(const rp_network_logs *const frames[RP_NETWORK_FRAMES],
                               const rp_network_settings *settings, rp_network_work *work) {
    const rp_network_logs *middle = frames[RP_NETWORK_CONTEXT];
    float peaks[RP_PATCHES];
    memcpy(peaks, middle->of[0], sizeof peaks);
    for (int i = 1; i < RP_PATCH_BINS; i++)
        for (int patch = 0; patch < RP_PATCHES; patch++)
            peaks[patch] = RP_MAX(peaks[patch], middle->of[i][patch]);

    for (int frame = 0; frame < RP_NETWORK_FRAMES; frame++)
        for (int i = 0; i < RP_PATCH_BINS; i++)
            set_difference(channel_of(work, frame * RP_PATCH_BINS + i), frames[frame]->of[i],
                           frame == RP_NETWORK_CONTEXT ? peaks : middle->of[i]);

    float peaks_below[RP_PATCHES] = {peaks[0]};
    memcpy(peaks_below + 1, peaks, (RP_PATCHES - 1) * sizeof(float));
    set_difference(channel_of(work, RISE_CHANNEL), peaks, peaks_below);

    float loudest = peaks[0];
    for (int patch = 1; patch < RP_PATCHES; patch++)
        loudest = RP_MAX(loudest, peaks[patch]);
    for (int patch = 0; patch < RP_PATCHES; patch++) {
        const int32_t depth = (int32_t)(peaks[patch] - loudest) / DEPTH_DIVISOR;
        channel_of(work, DEPTH_CHANNEL)[patch] =
            (float)RP_MAX(depth, -RP_MOST_DIFFERENCE * RP_ACTIVATION_UNIT);
    }

    for (int i = 0; i < RP_NETWORK_SETTINGS; i++)
        memcpy(channel_of(work, FIRST_SETTING_CHANNEL + i), settings->of[i],
               sizeof settings->of[i]);
}

RP_WIDE void rp_convolve(const float *filters, int count, int dilation, const float *activations,
                         float *sums) {
    assert(dilation >= 1 && dilation <= RP_MOST_DILATION);
    for (ptrdiff_t output = 0; output < count; output++) {
        const float *filter = filters + output * RP_FILTER_SIZE;
        float result[RP_PATCHES];
        for (int patch = 0; patch < RP_PATCHES; patch++)
            result[patch] = filter[0] * RP_ACTIVATION_UNIT;
        for (ptrdiff_t tap = 0; tap < RP_NETWORK_TAPS; tap++)
            for (ptrdiff_t channel = 0; channel < RP_NETWORK_CHANNELS; channel++) {
                const float weight = filter[1 + tap * RP_NETWORK_CHANNELS + channel];
                const float *in =
                    activations + channel * RP_ACTIVATION_PITCH + (tap - 1) * dilation;
                for (int patch = 0; patch < RP_PATCHES; patch++)
                    result[patch] += weight * in[patch];
            }
        for (int patch = 0; patch < RP_PATCHES; patch++)
            sums[output * RP_PATCHES + patch] += result[patch];
    }
}

/* Limits the sums, and rounds them to activation units. */
RP_WIDE static void activate(const float *restrict sums, float *restrict activations) {
    for (ptrdiff_t channel = 0; channel < RP_NETWORK_CHANNELS; channel++)
        for (ptrdiff_t patch = 0; patch < RP_PATCHES; patch++) {
            const int32_t sum = (int32_t)sums[channel * RP_PATCHES + patch];
            const int32_t limited = RP_CLAMP(sum, 0, RP_MOST_ACTIVATION * RP_SUM_UNIT);
            const int32_t rounded = (limited + RP_WEIGHT_UNIT / 2) / RP_WEIGHT_UNIT;
            activations[channel * RP_ACTIVATION_PITCH + patch] = (float)rounded;
        }
}

/* From the last layer's sums to the outputs, with the bins in order. */
RP_WIDE static void set_outputs(rp_network_work *work) {
    for (int output = 0; output < RP_NETWORK_OUTPUTS; output++)
        for (int patch = 0; patch < RP_PATCHES; patch++)
            for (int i = 0; i < RP_PATCH_BINS; i++)
                work->outputs[output][patch * RP_PATCH_BINS + i] =
                    work->sums[output * RP_PATCH_BINS + i][patch] / RP_SUM_UNIT;
}

void rp_network_run(const rp_network_logs *const frames[RP_NETWORK_FRAMES],
                    const rp_network_settings *settings, rp_convolution *convolve,
                    rp_network_work *work) {
    set_inputs(frames, settings, work);
    for (ptrdiff_t layer = 0; layer < RP_NETWORK_LAYERS; layer++) {
        const bool is_first = layer == 0;
        const bool is_last = layer == RP_NETWORK_LAYERS - 1;
        if (!is_first)
            activate((float *)work->sums, channel_of(work, 0));
        if (is_first || is_last)
            memset(work->sums, 0, sizeof work->sums);
        convolve(rp_network_weights + layer * RP_NETWORK_CHANNELS * RP_FILTER_SIZE,
                 is_last ? RP_LAST_CHANNELS : RP_NETWORK_CHANNELS, rp_network_dilations[layer],
                 channel_of(work, 0), (float *)work->sums);
    }
    set_outputs(work);
}
