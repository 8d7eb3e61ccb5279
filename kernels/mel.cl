/* Functions that sum bins into mel bands and spread bands back over bins, as host/features/mel.h
 * defines it. decode.cl, network.cl and project.cl call them, on tables from
 * host/opencl/constants.c. */

typedef struct {
    int first, count, offset;
} span_t;

typedef struct {
    int band;
    float share;
} cover_t;

#define MEL_TABLES                                                                                 \
    global const span_t *spans, global const float *averages, global const cover_t *covers

/* The sum of the bands' `values` over bin n, each weighted by its share of that bin. */
INLINE float spread(global const float *values, int n, global const cover_t *covers) {
    float sum = 0;
    for (int i = 0; i < COVER; i++)
        sum += values[covers[i * PITCH + n].band] * covers[i * PITCH + n].share;
    return sum;
}

/* One band's weighted mean of the magnitudes `bins`; for a MEL_POWER of 2, their RMS. */
INLINE float band_of(global const float *bins, span_t span, global const float *averages) {
    float sum = TINY;
    for (int i = 0; i < span.count; i++) {
        const float bin = bins[span.first + i];
        sum += averages[span.offset + i] * (MEL_POWER == 2 ? bin * bin : bin);
    }
    return MEL_POWER == 2 ? sqrt(sum) : sum;
}

/* The same, summed in the order that rp_mel_expand states, so that it has the CPU's bits. */
INLINE float exact_band_of(global const float *bins, span_t span, global const float *averages) {
    float lanes[16];
#pragma unroll
    for (int lane = 0; lane < 16; lane++) {
        float sum = 0;
        for (int i = lane; i < span.count; i += 16) {
            const float bin = bins[span.first + i];
            sum += averages[span.offset + i] * (MEL_POWER == 2 ? bin * bin : bin);
        }
        lanes[lane] = sum;
    }
    const float8 eight = vload8(0, lanes) + vload8(1, lanes);
    const float4 four = eight.lo + eight.hi;
    const float sum = ((four.x + four.z) + (four.y + four.w)) + TINY;
    return MEL_POWER == 2 ? sqrt(sum) : sum;
}

/* rp_mel_update, by the whole group: moves `bins` [PITCH] towards having the `bands`. `ratios`
 * [MEL_BANDS] is scratch. */
INLINE void update_bins(global const float *bands, global float *bins, global float *ratios,
                        MEL_TABLES) {
    SYNC();
    EACH (band, MEL_BANDS)
        ratios[band] = bands[band] / exact_band_of(bins, spans[band], averages);
    SYNC();
    EACH (n, PITCH)
        bins[n] *= spread(ratios, n, covers);
}

/* rp_mel_expand, likewise. */
INLINE void expand(global const float *bands, global float *bins, global float *ratios,
                   MEL_TABLES) {
    EACH (n, PITCH)
        bins[n] = spread(bands, n, covers);
    for (int update = 0; update < MEL_UPDATES; update++)
        update_bins(bands, bins, ratios, spans, averages, covers);
}
