/* The network of the mel recipes, and the detail that it gives a frame: host/features/network.c and
 * detail.c, with their bits in the magnitudes. `predict` runs between `decode` and PGHI.
 *
 * A work-group takes one row through all the layers, in local memory. Unlike on the CPU, the
 * channels are the last axis. A work-item computes a tile of a layer at a time: TILE_FILTERS output
 * channels, as one vector, for each of TILE_PATCHES patches. */
#if WITH_NETWORK

#define NETWORK_FRAMES (2 * NETWORK_CONTEXT + 1)
#define LAST_CHANNELS (3 * PATCH_BINS)
#define SUM_UNIT (ACTIVATION_UNIT * WEIGHT_UNIT)
#define TAPS_ACROSS 3 /* the patches that a filter reads */

/* The input channels that follow those of the frames. */
#define RISE_CHANNEL (NETWORK_FRAMES * PATCH_BINS)
#define DEPTH_CHANNEL (RISE_CHANNEL + 1)
#define FIRST_SETTING_CHANNEL (RISE_CHANNEL + 2)
#define DEPTH_DIVISOR 4

#define WAVE 32 /* work-items that a GPU runs in lockstep */

/* On a GPU a layer has 96 tiles, which are three full waves. */
#if GROUP == 1
#define TILE_FILTERS 8
#define TILE_PATCHES 8
typedef float8 filters_t;
#define convert_to_whole(x) convert_float8(convert_int8(x))
#else
#define TILE_FILTERS 4
#define TILE_PATCHES 4
typedef float4 filters_t;
#define convert_to_whole(x) convert_float4(convert_int4(x))
#endif
#define TILES_ACROSS (PATCHES / TILE_PATCHES)

/* Floats from patch to patch. One spare vector puts patches in different banks of the memory. */
#define PATCH_PITCH (CHANNELS + TILE_FILTERS)
#define PATCH_VECTORS (PATCH_PITCH / TILE_FILTERS)
/* With MOST_DILATION patches of zeros on each side. */
#define PADDED_PATCHES (PATCHES + 2 * MOST_DILATION)

/* It must match network_table in host/opencl/constants.c. */
typedef struct {
    /* For each layer: the biases, and then the weights of each tap and input channel. */
    filters_t filters[LAYERS][1 + TAPS_ACROSS * CHANNELS][CHANNELS / TILE_FILTERS];
    float settings[CHANNELS - FIRST_SETTING_CHANNEL][PATCHES];
    complex_t turn;
    int dilations[LAYERS];
} network_t;

INLINE float limited(float difference) {
    const float limit = MOST_DIFFERENCE * ACTIVATION_UNIT;
    return clamp(difference, -limit, limit);
}

/* `own` is the row's place in the array of decoded rows. `peaks` [PATCHES] is scratch. */
INLINE void set_inputs(global const network_t *network, row_t row, global const decoded_t *own,
                       local float *peaks, local float *inputs) {
    global const float *logs = own->network_logs;
    for (int patch = lane(); patch < PATCHES; patch += GROUP) {
        float peak = logs[patch * PATCH_BINS];
        for (int i = 1; i < PATCH_BINS; i++)
            peak = fmax(peak, logs[patch * PATCH_BINS + i]);
        peaks[patch] = peak;
    }
    sync_group();
    for (int frame = 0; frame < NETWORK_FRAMES; frame++) {
        const int nearest = clamp(row.frame + frame - NETWORK_CONTEXT, 0, row.frames - 1);
        global const float *other = own[nearest - row.frame].network_logs;
        for (int n = lane(); n < NETWORK_BINS; n += GROUP) {
            const int patch = n / PATCH_BINS;
            const float reference = frame == NETWORK_CONTEXT ? peaks[patch] : logs[n];
            inputs[patch * PATCH_PITCH + frame * PATCH_BINS + n % PATCH_BINS] =
                limited(other[n] - reference);
        }
    }
    float loudest = peaks[0];
    for (int patch = 1; patch < PATCHES; patch++)
        loudest = fmax(loudest, peaks[patch]);
    for (int patch = lane(); patch < PATCHES; patch += GROUP) {
        local float *channels = inputs + patch * PATCH_PITCH;
        channels[RISE_CHANNEL] = limited(peaks[patch] - peaks[max(patch - 1, 0)]);
        channels[DEPTH_CHANNEL] = limited(trunc((peaks[patch] - loudest) * (1.F / DEPTH_DIVISOR)));
        for (int channel = FIRST_SETTING_CHANNEL; channel < CHANNELS; channel++)
            channels[channel] = network->settings[channel - FIRST_SETTING_CHANNEL][patch];
    }
}

/* One layer. `activations` and `sums` are [PATCHES][PATCH_VECTORS]. A tile's patches lie
 * TILES_ACROSS apart, so that neighbouring work-items read neighbouring patches. */
INLINE void convolve(global const network_t *network, int layer, local const filters_t *activations,
                     local filters_t *sums) {
#pragma OPENCL FP_CONTRACT ON /* the sums are exact either way */
    const bool is_last = layer == LAYERS - 1;
    const bool is_residual = layer > 0 && !is_last;
    const int dilation = network->dilations[layer];
    const int tiles = (is_last ? LAST_CHANNELS : CHANNELS) / TILE_FILTERS * TILES_ACROSS;
    /* A group may have more waves than the tiles fill, and a GPU runs the same wave of each group
     * on the same scheduler. So this exclusive or gives each group's waves another order. */
    const int first_tile = lane() ^ (group_number() * WAVE % GROUP);
    for (int tile = first_tile; tile < tiles; tile += GROUP) {
        const int first_patch = tile % TILES_ACROSS;
        const int vector = tile / TILES_ACROSS;
        filters_t results[TILE_PATCHES];
#pragma unroll
        for (int i = 0; i < TILE_PATCHES; i++)
            results[i] = network->filters[layer][0][vector] * ACTIVATION_UNIT;
#pragma unroll 1
        for (int tap = 0; tap < TAPS_ACROSS; tap++) {
            const int patch = first_patch + (tap - 1) * dilation;
            local const float *in = (local const float *)(activations + patch * PATCH_VECTORS);
#if GROUP == 1
#pragma unroll 4
#else
#pragma unroll
#endif
            for (int channel = 0; channel < CHANNELS; channel++) {
                const filters_t weights =
                    network->filters[layer][1 + tap * CHANNELS + channel][vector];
#pragma unroll
                for (int i = 0; i < TILE_PATCHES; i++)
                    results[i] += weights * in[i * TILES_ACROSS * PATCH_PITCH + channel];
            }
        }
#pragma unroll
        for (int i = 0; i < TILE_PATCHES; i++) {
            local filters_t *out = sums + (first_patch + i * TILES_ACROSS) * PATCH_VECTORS + vector;
            *out = is_residual ? *out + results[i] : results[i];
        }
    }
}

/* Limits the sums, and rounds them to activation units. */
INLINE void activate(local const filters_t *sums, local filters_t *activations) {
    for (int i = lane(); i < PATCHES * CHANNELS / TILE_FILTERS; i += GROUP) {
        const int at = i % PATCHES * PATCH_VECTORS + i / PATCHES;
        const filters_t limited_sums = clamp(sums[at], 0.F, (float)(MOST_ACTIVATION * SUM_UNIT));
        activations[at] = convert_to_whole(limited_sums * (1.F / WEIGHT_UNIT) + 0.5F);
    }
}

/* rp_detail_apply, from the last layer's `sums`. */
INLINE void apply_outputs(global const network_t *network, local const float *sums,
                          global decoded_t *own) {
    for (int n = lane(); n < USED_NETWORK_BINS; n += GROUP) {
        local const float *outputs = sums + n / PATCH_BINS * PATCH_PITCH + n % PATCH_BINS;
        const float gain = outputs[0] * (1.F / SUM_UNIT);
        const complex_t slope = complex_of(outputs[PATCH_BINS], outputs[2 * PATCH_BINS]);
        const float slope_unit = n + 1 < USED_NETWORK_BINS ? 1.F / SUM_UNIT : 0;
        own->bins[n] *= fast_exp2(clamp(gain, (float)-MOST_GAIN, (float)MOST_GAIN));
        own->slopes[n] = product(scaled(slope_unit, slope), network->turn);
    }
}

/* A group takes one of the range's rows, or the row on either side, which PGHI needs too. A gap row
 * gets the same work as any other, since no group may leave ahead of a barrier. Its magnitudes stay
 * zero. */
KERNEL predict(global const row_t *restrict staged, global decoded_t *decoded, global logs_t *logs,
               global const network_t *restrict network, global const mel_t *restrict mel) {
    /* It is declared as floats, since Mesa 22 gets local arrays of vectors wrong. */
    local float memory[(PADDED_PATCHES + PATCHES) * PATCH_PITCH]
        __attribute__((aligned(sizeof(filters_t))));
    local filters_t *padded_activations = (local filters_t *)memory;
    local filters_t *sums = padded_activations + PADDED_PATCHES * PATCH_VECTORS;
    local filters_t *activations = padded_activations + MOST_DILATION * PATCH_VECTORS;
    const int at = STAGED_MARGIN - 1 + group_number();
    global decoded_t *own = decoded + at;
    row_t row = staged[at];
    if (is_gap(row)) /* as an item of one frame, it reads no other row */
        row = (row_t){.frames = 1};
    for (int i = lane(); i < PADDED_PATCHES * PATCH_VECTORS; i += GROUP)
        padded_activations[i] = 0;
    set_inputs(network, row, own, (local float *)sums, (local float *)activations);
#pragma unroll 1
    for (int layer = 0; layer < LAYERS; layer++) {
        sync_group();
        convolve(network, layer, activations, sums);
        sync_group();
        if (layer < LAYERS - 1)
            activate(sums, activations);
    }
    apply_outputs(network, (local const float *)sums, own);
    for (int update = 0; update < DETAIL_UPDATES; update++)
        update_bins(mel, own->bands, own->bins, own->ratios);
    take_logs(own->bins, logs + at);
}

#endif
