/* What happens to spectra between the forward and the inverse FFT. */

typedef struct {
    int first, count, offset;
} span_t;

/* Bin n of one of a pair's two frames. */
float2 untangle(global const float2 *pair, int n, int side) {
    const float2 low = pair[n];
    const float2 high = conjugate(pair[n ? N_FFT - n : 0]);
    return side ? 0.5F * (float2)(low.y - high.y, high.x - low.x) : 0.5F * (low + high);
}

void tangle(global float2 *pair, int n, float2 a, float2 b) {
    if (n == 0 || 2 * n == N_FFT) {
        pair[n] = (float2)(a.x, b.x);
    } else {
        pair[n] = (float2)(a.x - b.y, a.y + b.x);
        pair[N_FFT - n] = (float2)(a.x + b.y, b.x - a.y);
    }
}

KERNEL gather_bins(STORE, global float2 *work, int plane) {
    const int n = get_global_id(0);
    const int pair = get_global_id(1);
    const int slot = wrap(first + 2 * pair, capacity);
    if (n < BINS)
        tangle(work + pair * WORK_SIZE, n, get_bin(PLANE(slot, plane), n),
               get_bin(PLANE(slot + 1, plane), n));
}

/* found[row][band] = the mel band of |X|. */
KERNEL sum_bands(STORE, global const float2 *work, global float *found, global const span_t *spans,
                 global const float *averages) {
    const int band = get_global_id(0);
    const int i = get_global_id(1);
    if (band >= MEL_BANDS)
        return;
    const span_t span = spans[band];
    float sum = TINY;
    for (int n = span.first; n < min(span.first + span.count, BINS); n++) {
        const float power = square(untangle(work + i / 2 * WORK_SIZE, n, i % 2)) + MEL_BIAS;
        sum += averages[span.offset + n - span.first] * (MEL_POWER == 2 ? power : sqrt(power));
    }
    found[i * MEL_BANDS + band] = MEL_POWER == 2 ? sqrt(sum) : sum;
}

/* `covers` holds, for each bin, the first band whose span has it and the one after the last. */
float mel_gain(int n, global const float *wanted, global const float *found,
               global const span_t *spans, global const float *shares, global const int2 *covers) {
    float gain = 0;
    for (int band = covers[n].x; band < covers[n].y; band++) {
        const span_t span = spans[band];
        if (n >= span.first && n < span.first + span.count)
            gain += shares[span.offset + n - span.first] * (wanted[band] / found[band]);
    }
    return gain;
}

KERNEL project(STORE, global float2 *work, global const float *found, global const span_t *spans,
               global const float *shares, global const int2 *covers, int plane, float self,
               int keep) {
    const int n = get_global_id(0);
    global float2 *pair = work + get_global_id(1) * WORK_SIZE;
    if (n >= BINS)
        return;
    float2 bins[2] = {0, 0};
    for (int side = 0; side < 2; side++) {
        const int i = 2 * get_global_id(1) + side;
        const int slot = wrap(first + i, capacity);
        global float *row = PLANE(slot, plane);
        float magnitude = MAGNITUDE(slot, n);
        if (is_gap(rows[slot]))
            continue;
        if (magnitude < 0) {
            bins[side] = get_bin(row, n);
            continue;
        }
        float2 x = untangle(pair, n, side);
        if (MEL_BANDS)
            magnitude = sqrt(square(x) + MEL_BIAS) *
                        mel_gain(n, MEL(slot), found + i * MEL_BANDS, spans, shares, covers);
        if (self != 0)
            x += self * get_bin(row, n);
        bins[side] = square(x) > TINY ? x * (magnitude * rsqrt(square(x))) : (float2)(magnitude, 0);
        if (keep)
            put_mirrored(row, n, bins[side]);
        if (keep && MEL_BANDS)
            MAGNITUDE(slot, n) = magnitude;
    }
    tangle(pair, n, bins[0], bins[1]);
}

/* One work-group sums one row, in float; the host adds the rows up in double. */
KERNEL measure(STORE, global const float2 *work, global const float *found, int plane) {
    local float4 partial[GROUP];
    const int lane = get_local_id(0);
    const int i = get_global_id(1);
    const int slot = wrap(first + i, capacity);
    float4 sums = 0;
    for (int n = lane; n < BINS; n += GROUP) {
        const float2 x = untangle(work + i / 2 * WORK_SIZE, n, i % 2);
        const float2 h = get_bin(PLANE(slot, plane), n);
        const float wanted = MEL_BANDS ? 0 : fabs(MAGNITUDE(slot, n));
        const float miss = MEL_BANDS ? 0 : sqrt(square(x)) - wanted;
        sums += (float4)(miss * miss, wanted * wanted, square(x - h), square(h));
    }
    for (int band = lane; band < MEL_BANDS; band += GROUP) {
        const float wanted = MEL(slot)[band];
        const float miss = found[i * MEL_BANDS + band] - wanted;
        sums += (float4)(miss * miss, wanted * wanted, 0, 0);
    }
    partial[lane] = sums;
    for (int width = GROUP / 2; width > 0; width /= 2) {
        barrier(CLK_LOCAL_MEM_FENCE);
        if (lane < width)
            partial[lane] += partial[lane + width];
    }
    if (lane == 0)
        vstore4(is_gap(rows[slot]) ? 0 : partial[0], 0, SUMS(slot));
}
