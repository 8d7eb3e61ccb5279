/* Between signals and the FFT's time side: cut_frames windows a signal into frames, and
 * overlap_add sums frames into a signal. Two real frames travel as the real and imaginary parts
 * of one complex transform, which suits any size, odd ones too. */

/* The analysis window, the synthesis window and their product, as in rp_geometry. */
#define ANALYSIS(n) windows[n]
#define SYNTHESIS(n) windows[WIN_LENGTH + (n)]
#define WEIGHT(n) windows[2 * WIN_LENGTH + (n)]

#define FRAMES global float *restrict frames_re, global float *restrict frames_im
#define FRAME(i) (((i) % 2 ? frames_im : frames_re) + (i) / 2 * N_FFT)

/* Which sample to read for sample n of the row's window, counted from the window's start. That
 * is n itself, unless it lies in padding that mirrors the signal. */
INLINE int reflect(row_t row, int n) {
    const int t = row.start + n;
    if (!REFLECT || row.length == 0 || (t >= 0 && t < row.length))
        return n;
    const int period = max(2 * (row.length - 1), 1);
    const int folded = (int)abs(t) % period;
    return (folded < row.length ? folded : period - folded) - row.start;
}

/* Where the window starts in the FFT's buffer, circularly. The delay gives the bins their
 * rotation. */
INLINE int delay_of(row_t row) {
    return wrap(OFFSET + row.shift, N_FFT);
}

#if WITH_ANALYSIS
/* FRAME(i) = the window times (source - momentum * previous), for row i of the range. A negative
 * `previous` is none. The first two loops are the fast case, in which the samples neither wrap
 * around the ring nor are mirrored. */
KERNEL cut_frames(STORE, FRAMES, global const float *restrict windows, int source, int previous,
                  float momentum) {
    global const float *now = SIGNAL(source);
    global const float *before = SIGNAL(previous < 0 ? source : previous);
    momentum = previous < 0 ? 0 : momentum;
    const int slot = wrap(first + TASK, capacity);
    const row_t row = rows[slot];
    const int delay = delay_of(row);
    const int at = slot * HOP;
    global float *frame = FRAME(TASK);
    const bool in_line = !is_gap(row) && at + WIN_LENGTH <= capacity * HOP &&
                         (!REFLECT || (row.start >= 0 && row.start + WIN_LENGTH <= row.length));
    const int head = min(WIN_LENGTH, N_FFT - delay);
    if (in_line) {
        EACH (n, head)
            frame[delay + n] = ANALYSIS(n) * (now[at + n] - momentum * before[at + n]);
        EACH_FROM (n, head, WIN_LENGTH)
            frame[delay + n - N_FFT] = ANALYSIS(n) * (now[at + n] - momentum * before[at + n]);
    }
    EACH_FROM (n, in_line ? WIN_LENGTH : 0, N_FFT) {
        const bool silent = is_gap(row) || n >= WIN_LENGTH;
        const int from = silent ? 0 : wrap(at + reflect(row, n), capacity * HOP);
        frame[wrap(delay + n, N_FFT)] =
            silent ? 0 : ANALYSIS(n) * (now[from] - momentum * before[from]);
    }
}
#endif

/* Finishes sample t of a row's own HOP samples. It is 0 outside the signal. Near an item's ends
 * fewer frames overlap, so there it is divided by their summed weight, or by `least_weight` if
 * that is more. */
INLINE float finished(float sample, row_t row, int t, global const float *windows,
                      float least_weight) {
    float weight = 0;
    for (int n = t, frame = row.frame; n < WIN_LENGTH && frame >= 0; n += HOP, frame--)
        weight += frame < row.frames ? WEIGHT(n) : 0;
    if (row.start + t < 0 || row.start + t >= row.length)
        return 0;
    return row.frame < OVERLAP - 1 || is_gap(row)
               ? sample / (fabs(weight) > least_weight ? weight : least_weight)
               : sample;
}

/* Adds the range's frames, times the synthesis window, to the signal `target`. A group takes one
 * row's HOP samples: there is one for each row of the range, and for each of the OVERLAP - 1
 * after it that the windows reach into. A sample adds its frames in their order, to what earlier
 * ranges left in it, so the bits do not depend on how ranges are cut. A work-item keeps to the
 * same samples throughout, so no barrier is needed. */
KERNEL overlap_add(STORE, FRAMES, global const float *restrict windows, int target,
                   float least_weight) {
    const int block = TASK;
    const int slot = wrap(first + block, capacity);
    const int samples = min(HOP, (count - 1 - block) * HOP + WIN_LENGTH);
    global float *restrict out = SIGNAL(target) + slot * HOP;
    EACH (t, samples)
        out[t] = block * HOP + t < WIN_LENGTH - HOP ? out[t] : 0;
    for (int i = max(block - OVERLAP + 1, 0); i <= min(block, count - 1); i++) {
        const row_t row = rows[wrap(first + i, capacity)];
        const int n = (block - i) * HOP;
        const int from = wrap(delay_of(row) + n, N_FFT);
        const int end = is_gap(row) ? 0 : min(samples, WIN_LENGTH - n);
        global const float *frame = FRAME(i);
        int t = LANE;
        for (; t < min(end, N_FFT - from); t += GROUP)
            out[t] += SYNTHESIS(n + t) * frame[from + t];
        for (; t < end; t += GROUP)
            out[t] += SYNTHESIS(n + t) * frame[from + t - N_FFT];
    }
    if (block >= count)
        return;
    const row_t row = rows[slot];
    const bool edge = row.frame < OVERLAP - 1 || is_gap(row);
    if (edge || row.start < 0 || row.start + HOP > row.length)
        EACH (t, HOP)
            out[t] = finished(out[t], row, t, windows, least_weight);
}
