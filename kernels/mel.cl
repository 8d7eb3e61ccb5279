/* Functions that sum bins into mel bands and spread bands back over bins, as host/features/mel.h
 * defines it. A work-item takes a band for the first, and a bin for the second. The tables have
 * bands or bins as their last axis, so that neighbouring work-items read neighbouring entries. */

/* The partial sums of a band in rp_mel_expand. */
#define PARTIAL_SUMS 16

/* The bins under one band. */
typedef struct __attribute__((aligned(8))) {
    int first, count;
} span_t;

/* One band over a bin, and its share of that bin. The share is 0 in the entries left over. */
typedef struct __attribute__((aligned(8))) {
    int band;
    float share;
} cover_t;

/* It must match upload_mel in host/opencl/constants.c. */
typedef struct {
    cover_t covers[AT_LEAST_ONE(COVER)][PITCH];
    float pull_shares[PITCH]; /* rp_pull_shares */
    float fill_shape[PITCH];  /* rp_fill.shape */
    span_t spans[AT_LEAST_ONE(MEL_BANDS)];
    /* rp_mel.average, by the bin's place in the span and then by the band. */
    float averages[AT_LEAST_ONE(LONGEST_SPAN)][AT_LEAST_ONE(MEL_BANDS)];
} mel_t;

/* What a band sums of each bin, and the magnitude that such a sum stands for. */
INLINE float to_mel_power(float magnitude) {
    return MEL_POWER == 2 ? magnitude * magnitude : magnitude;
}

INLINE float from_mel_power(float sum) {
    return MEL_POWER == 2 ? sqrt(sum) : sum;
}

/* The sum of the bands' `values` over bin n, each weighted by its share of that bin. */
INLINE float spread(global const mel_t *mel, global const float *values, int n) {
    float sum = 0;
    for (int i = 0; i < COVER; i++) {
        const cover_t cover = mel->covers[i][n];
        sum += values[cover.band] * cover.share;
    }
    return sum;
}

/* One band of the magnitudes `bins`. It sums in the order that rp_mel_expand states, so that it has
 * the CPU's bits. */
INLINE float exact_band_of(global const mel_t *mel, global const float *bins, int band) {
    const span_t span = mel->spans[band];
    float sums[PARTIAL_SUMS] = {0};
    for (int done = 0; done < span.count; done += PARTIAL_SUMS)
#pragma unroll
        for (int i = 0; i < PARTIAL_SUMS; i++)
            if (done + i < span.count)
                sums[i] +=
                    mel->averages[done + i][band] * to_mel_power(bins[span.first + done + i]);
    const float8 eight = vload8(0, sums) + vload8(1, sums);
    const float4 four = eight.lo + eight.hi;
    return from_mel_power(((four.x + four.z) + (four.y + four.w)) + TINY);
}

/* rp_mel_update, by the whole group: moves `bins` [PITCH] towards having the `bands`. `ratios`
 * [MEL_BANDS] is scratch. */
INLINE void update_bins(global const mel_t *mel, global const float *bands, global float *bins,
                        global float *ratios) {
    sync_group();
    for (int band = lane(); band < MEL_BANDS; band += GROUP)
        ratios[band] = bands[band] / exact_band_of(mel, bins, band);
    sync_group();
    for (int n = lane(); n < PITCH; n += GROUP)
        bins[n] *= spread(mel, ratios, n);
}

/* rp_mel_expand, likewise. */
INLINE void expand(global const mel_t *mel, global const float *bands, global float *bins,
                   global float *ratios) {
    for (int n = lane(); n < PITCH; n += GROUP)
        bins[n] = spread(mel, bands, n);
    for (int update = 0; update < MEL_UPDATES; update++)
        update_bins(mel, bands, bins, ratios);
}
