/* The network of the mel recipes, and the detail that it gives a frame: host/features/network.c and
 * detail.c, with their bits. `predict` runs between `decode` and PGHI.
 *
 * A work-group takes one row through all the layers, in local memory. Unlike on the CPU, the
 * channels are the last axis. A work-item computes a tile of a layer at a time: TILE_FILTERS output
 * channels, as one vector, for each of TILE_PATCHES patches. */
#if WITH_NETWORK

#define NETWORK_BINS (PATCHES * PATCH_BINS)
#define NETWORK_FRAMES (2 * NETWORK_CONTEXT + 1)
#define LAST_CHANNELS (3 * PATCH_BINS)
#define SUM_UNIT (ACTIVATION_UNIT * WEIGHT_UNIT)
#define TAPS 3

/* The input channels that follow those of the frames. */
#define RISE_CHANNEL (NETWORK_FRAMES * PATCH_BINS)
#define DEPTH_CHANNEL (RISE_CHANNEL + 1)
#define FIRST_SETTING_CHANNEL (RISE_CHANNEL + 2)
#define DEPTH_DIVISOR 4

#define TILE_FILTERS 8
#define TILE_PATCHES (GROUP == 1 ? 8 : 4)
#define TILES_ACROSS (PATCHES / TILE_PATCHES)

/* Floats from patch to patch. It is odd, so that patches lie in different banks of the memory. */
#define PATCH_PITCH (CHANNELS + 1)
/* With MOST_DILATION patches of zeros on each side. */
#define ACTIVATIONS_SIZE ((PATCHES + 2 * MOST_DILATION) * PATCH_PITCH)

/* It must match network_table in host/opencl/constants.c. */
typedef struct {
    /* For each layer: the biases, and then the weights of each tap and input channel. */
    float filters[LAYERS][1 + TAPS * CHANNELS][CHANNELS];
    float settings[CHANNELS - FIRST_SETTING_CHANNEL][PATCHES];
    float turn[2];
    int dilations[LAYERS];
} network_t;

INLINE float limited(float difference) {
    const float limit = MOST_DIFFERENCE * ACTIVATION_UNIT;
    return clamp(difference, -limit, limit);
}

/* `logs` are the row's own, and those of the next row are DECODED_SIZE further. `peaks` [PATCHES]
 * is scratch. */
INLINE void set_inputs(global const network_t *network, row_t row, global const float *logs,
                       local float *peaks, local float *inputs) {
    EACH (patch, PATCHES) {
        float peak = logs[patch * PATCH_BINS];
        for (int i = 1; i < PATCH_BINS; i++)
            peak = fmax(peak, logs[patch * PATCH_BINS + i]);
        peaks[patch] = peak;
    }
    SYNC();
    for (int frame = 0; frame < NETWORK_FRAMES; frame++) {
        const int nearest = clamp(row.frame + frame - NETWORK_CONTEXT, 0, row.frames - 1);
        global const float *other = logs + (nearest - row.frame) * DECODED_SIZE;
        EACH (n, NETWORK_BINS) {
            const int patch = n / PATCH_BINS;
            const float reference = frame == NETWORK_CONTEXT ? peaks[patch] : logs[n];
            inputs[patch * PATCH_PITCH + frame * PATCH_BINS + n % PATCH_BINS] =
                limited(other[n] - reference);
        }
    }
    float loudest = peaks[0];
    for (int patch = 1; patch < PATCHES; patch++)
        loudest = fmax(loudest, peaks[patch]);
    EACH (patch, PATCHES) {
        local float *own = inputs + patch * PATCH_PITCH;
        own[RISE_CHANNEL] = limited(peaks[patch] - peaks[max(patch - 1, 0)]);
        own[DEPTH_CHANNEL] = limited(trunc((peaks[patch] - loudest) * (1.F / DEPTH_DIVISOR)));
        for (int channel = FIRST_SETTING_CHANNEL; channel < CHANNELS; channel++)
            own[channel] = network->settings[channel - FIRST_SETTING_CHANNEL][patch];
    }
}

/* One layer, into `sums` [PATCHES][CHANNELS]. A tile's patches lie TILES_ACROSS apart, so that
 * neighbouring work-items read neighbouring patches. */
INLINE void convolve(global const network_t *network, int layer, local const float *activations,
                     local float *sums) {
#pragma OPENCL FP_CONTRACT ON /* the sums are exact either way */
    const bool is_last = layer == LAYERS - 1;
    const bool is_residual = layer > 0 && !is_last;
    const int dilation = network->dilations[layer];
    EACH (tile, (is_last ? LAST_CHANNELS : CHANNELS) / TILE_FILTERS * TILES_ACROSS) {
        const int first_patch = tile % TILES_ACROSS;
        const int first_filter = tile / TILES_ACROSS * TILE_FILTERS;
        global const float8 *weights =
            (global const float8 *)&network->filters[layer][0][first_filter];
        float8 results[TILE_PATCHES];
#pragma unroll
        for (int i = 0; i < TILE_PATCHES; i++)
            results[i] = *weights * ACTIVATION_UNIT;
        for (int tap = 0; tap < TAPS; tap++) {
            local const float *in =
                activations + (first_patch + (tap - 1) * dilation) * PATCH_PITCH;
#pragma unroll 4
            for (int channel = 0; channel < CHANNELS; channel++) {
                weights += CHANNELS / TILE_FILTERS;
#pragma unroll
                for (int i = 0; i < TILE_PATCHES; i++)
                    results[i] += *weights * in[i * TILES_ACROSS * PATCH_PITCH + channel];
            }
        }
#pragma unroll
        for (int i = 0; i < TILE_PATCHES; i++) {
            local float *out = sums + (first_patch + i * TILES_ACROSS) * CHANNELS + first_filter;
            vstore8(is_residual ? vload8(0, out) + results[i] : results[i], 0, out);
        }
    }
}

/* Limits the sums, and rounds them to activation units. */
INLINE void activate(local const float *sums, local float *activations) {
    EACH (i, PATCHES * CHANNELS / TILE_FILTERS) {
        const float8 limited_sums =
            clamp(vload8(i, sums), 0.F, (float)(MOST_ACTIVATION * SUM_UNIT));
        const int patch = i / (CHANNELS / TILE_FILTERS);
        vstore8(convert_float8(convert_int8(limited_sums * (1.F / WEIGHT_UNIT) + 0.5F)),
                i % (CHANNELS / TILE_FILTERS), activations + patch * PATCH_PITCH);
    }
}

/* rp_detail_apply, from the last layer's `sums`. */
INLINE void apply_outputs(global const network_t *network, local const float *sums,
                          global float *bins, global float *slopes) {
    const float2 turn = vload2(0, network->turn);
    EACH (n, USED_NETWORK_BINS) {
        local const float *own = sums + n / PATCH_BINS * CHANNELS + n % PATCH_BINS;
        const float3 outputs =
            (float3)(own[0], own[PATCH_BINS], own[2 * PATCH_BINS]) * (1.F / SUM_UNIT);
        const float2 slope = n + 1 < USED_NETWORK_BINS ? product(outputs.yz, turn) : 0;
        bins[n] *= fast_exp2(clamp(outputs.x, (float)-MOST_GAIN, (float)MOST_GAIN));
        vstore2(slope, n, slopes);
    }
}

/* A group takes one of the range's rows, or the row on either side, which PGHI needs too. A gap row
 * gets the same work as any other, since no group may leave ahead of a barrier. Its magnitudes stay
 * zero. */
KERNEL predict(global const row_t *restrict staged, global float *decoded, global int *logs,
               global const network_t *restrict network, MEL_TABLES) {
    local float padded_activations[ACTIVATIONS_SIZE];
    local float sums[PATCHES * CHANNELS];
    local float *activations = padded_activations + MOST_DILATION * PATCH_PITCH;
    row_t row = staged[TASK - 1 + STAGED_MARGIN];
    global float *bins = DECODED(TASK - 1);
    if (is_gap(row)) /* as an item of one frame, it reads no other row */
        row = (row_t){.frames = 1};
    EACH (i, ACTIVATIONS_SIZE)
        padded_activations[i] = 0;
    set_inputs(network, row, bins + DECODED_NETWORK_LOGS, sums, activations);
    for (int layer = 0; layer < LAYERS; layer++) {
        SYNC();
        convolve(network, layer, activations, sums);
        SYNC();
        if (layer < LAYERS - 1)
            activate(sums, activations);
    }
    apply_outputs(network, sums, bins, bins + DECODED_SLOPES);
    for (int update = 0; update < DETAIL_UPDATES; update++)
        update_bins(bins + PITCH, bins, bins + DECODED_SCRATCH, spans, averages, covers);
    take_logs(bins, LOGS(TASK - 1));
}

#endif
