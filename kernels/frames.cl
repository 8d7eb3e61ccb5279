/* Between signals and the FFT's buffer `work`. Two real frames travel as the real and imaginary
 * parts of one complex transform, which suits any size, odd ones too. */

/* The analysis window, the synthesis window and their product, as in rp_geometry. */
#define ANALYSIS(n) windows[n]
#define SYNTHESIS(n) windows[WIN_LENGTH + (n)]
#define WEIGHT(n) windows[2 * WIN_LENGTH + (n)]

/* Where in the window's samples the sample n of the padded signal lies. */
int reflect(row_t row, int n) {
    const int t = row.start + n;
    if (!REFLECT || row.length == 0 || (t >= 0 && t < row.length))
        return n;
    const int period = max(2 * (row.length - 1), 1);
    const int folded = (int)abs(t) % period;
    return (folded < row.length ? folded : period - folded) - row.start;
}

int delay_of(row_t row) {
    return wrap(OFFSET + row.shift, N_FFT);
}

KERNEL cut_frames(STORE, global float2 *work, global const float *windows, int source, int previous,
                  float momentum) {
    const int t = get_global_id(0);
    const int pair = get_global_id(1);
    if (t >= N_FFT)
        return;
    float samples[2] = {0, 0};
    for (int side = 0; side < 2; side++) {
        const int slot = wrap(first + 2 * pair + side, capacity);
        const row_t row = rows[slot];
        const int n = wrap(t - delay_of(row), N_FFT);
        if (is_gap(row) || n >= WIN_LENGTH)
            continue;
        const int at = wrap(slot * HOP + reflect(row, n), capacity * HOP);
        const float before = previous < 0 ? 0 : SIGNAL(previous)[at];
        samples[side] = ANALYSIS(n) * (SIGNAL(source)[at] - momentum * before);
    }
    work[pair * WORK_SIZE + t] = (float2)(samples[0], samples[1]);
}

/* Each sample gathers its frames in their order, after what earlier ranges left in it. Dimension 1
 * runs over the range's rows and the OVERLAP - 1 that their windows reach into. */
KERNEL overlap_add(STORE, global const float *work, global const float *windows, int target,
                   float least_weight) {
    const int t = get_global_id(0);
    const int block = get_global_id(1);
    const int slot = wrap(first + block, capacity);
    if (t >= HOP || block * HOP + t >= (count - 1) * HOP + WIN_LENGTH)
        return;
    global float *out = SIGNAL(target) + slot * HOP + t;
    float sum = block * HOP + t < WIN_LENGTH - HOP ? *out : 0;
    for (int i = max(block - OVERLAP + 1, 0); i <= min(block, count - 1); i++) {
        const row_t row = rows[wrap(first + i, capacity)];
        const int n = (block - i) * HOP + t;
        if (!is_gap(row) && n < WIN_LENGTH)
            sum += SYNTHESIS(n) *
                   work[2 * (i / 2 * WORK_SIZE + wrap(delay_of(row) + n, N_FFT)) + i % 2];
    }
    if (block < count) {
        const row_t row = rows[slot];
        if (row.start + t < 0 || row.start + t >= row.length) {
            sum = 0;
        } else if (row.frame < OVERLAP - 1 || is_gap(row)) {
            float weight = 0;
            for (int n = t, frame = row.frame; n < WIN_LENGTH && frame >= 0; n += HOP, frame--)
                weight += frame < row.frames ? WEIGHT(n) : 0;
            sum /= fabs(weight) > least_weight ? weight : least_weight;
        }
    }
    *out = sum;
}
