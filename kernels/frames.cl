/* Between signals and the FFT's time side: cut_frame windows a signal into a frame, and the kernel
 * overlap_add sums frames into a signal.
 *
 * A range's inverted frames wait for overlap_add in two buffers, `even_frames` and `odd_frames`, of
 * N_FFT floats each. For clFFT those are the real and the imaginary parts of its transforms. */

INLINE global float *frame_in(global float *even_frames, global float *odd_frames, int index) {
    return (index % 2 ? odd_frames : even_frames) + index / 2 * N_FFT;
}

/* Copies a frame's samples from a work buffer, once they are visible to the whole group. */
INLINE void store_frame(WORK_SPACE const float *UNSHARED samples, global float *UNSHARED frame) {
    for (int t = lane(); t < N_FFT; t += GROUP)
        frame[t] = samples[t];
}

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
/* The usual case of cut_frame, in which the samples neither wrap around the ring nor are mirrored.
 * `now` and `before` point at the window's first sample. */
INLINE void cut_in_line(global const float *UNSHARED now, global const float *UNSHARED before,
                        float momentum, global const stft_t *UNSHARED stft, int delay,
                        WORK_SPACE float *UNSHARED frame) {
#if GROUP == 1 /* the same, in loops that a CPU driver can vectorise */
    const int head = min(WIN_LENGTH, N_FFT - delay);
    for (int n = 0; n < head; n++)
        frame[delay + n] = stft->analysis[n] * (now[n] - momentum * before[n]);
    for (int n = head; n < WIN_LENGTH; n++)
        frame[delay + n - N_FFT] = stft->analysis[n] * (now[n] - momentum * before[n]);
#else
#pragma unroll 8
    for (int n = lane(); n < WIN_LENGTH; n += GROUP)
        frame[wrap(delay + n, N_FFT)] = stft->analysis[n] * (now[n] - momentum * before[n]);
#endif
}

/* Sets `frame` [N_FFT] to the window times (source - momentum * previous) for the row in `slot`,
 * or to zeros for a gap row. A negative `previous` is none. */
INLINE void cut_frame(global const float *signals, rp_cl_range range, int slot, row_t row,
                      rp_cl_analysis step, global const stft_t *stft, WORK_SPACE float *frame) {
    const bool has_previous = step.previous >= 0;
    global const float *now = signals + signal_start(range, step.source);
    global const float *before = has_previous ? signals + signal_start(range, step.previous) : now;
    const float momentum = has_previous ? step.momentum : 0;
    const int delay = delay_of(row);
    const int at = slot * HOP;
    const int ring_length = range.capacity * HOP;
    const bool is_mirrored = REFLECT && (row.start < 0 || row.start + WIN_LENGTH > row.length);
    const bool in_line = !is_gap(row) && !is_mirrored && at + WIN_LENGTH <= ring_length;
    if (in_line)
        cut_in_line(now + at, before + at, momentum, stft, delay, frame);
    const int heard = is_gap(row) ? 0 : WIN_LENGTH;
#pragma unroll 1
    for (int n = lane(); !in_line && n < heard; n += GROUP) {
        const int from = wrap(at + reflect(row, n), ring_length);
        frame[wrap(delay + n, N_FFT)] = stft->analysis[n] * (now[from] - momentum * before[from]);
    }
    for (int n = heard + lane(); n < N_FFT; n += GROUP)
        frame[wrap(delay + n, N_FFT)] = 0;
}
#endif

/* Finishes sample t of a row's own HOP samples. It is 0 outside the signal. Near an item's ends
 * fewer frames overlap, so there it is divided by their summed weight, or by `least_weight` if
 * that is more. */
INLINE float finished(float sample, row_t row, int t, global const stft_t *stft,
                      float least_weight) {
    float weight = 0;
    for (int n = t, frame = row.frame; n < WIN_LENGTH && frame >= 0; n += HOP, frame--)
        weight += frame < row.frames ? stft->weight[n] : 0;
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
KERNEL overlap_add(global const row_t *restrict rows, global float *restrict signals,
                   rp_cl_range range, global float *restrict even_frames,
                   global float *restrict odd_frames, global const stft_t *restrict stft,
                   int target, float least_weight) {
    const int block = group_number();
    const int slot = slot_of(range, block);
    const int samples = min(HOP, (range.count - 1 - block) * HOP + WIN_LENGTH);
    global float *out = signals + signal_start(range, target) + slot * HOP;
    for (int t = lane(); t < samples; t += GROUP)
        out[t] = block * HOP + t < WIN_LENGTH - HOP ? out[t] : 0;
    for (int i = max(block - OVERLAP + 1, 0); i <= min(block, range.count - 1); i++) {
        const row_t row = rows[slot_of(range, i)];
        const int n = (block - i) * HOP;
        const int from = wrap(delay_of(row) + n, N_FFT);
        const int end = is_gap(row) ? 0 : min(samples, WIN_LENGTH - n);
        global const float *frame = frame_in(even_frames, odd_frames, i);
        int t = lane();
        for (; t < min(end, N_FFT - from); t += GROUP)
            out[t] += stft->synthesis[n + t] * frame[from + t];
        for (; t < end; t += GROUP)
            out[t] += stft->synthesis[n + t] * frame[from + t - N_FFT];
    }
    if (block >= range.count)
        return;
    const row_t row = rows[slot];
    const bool is_edge = row.frame < OVERLAP - 1 || is_gap(row);
    if (is_edge || row.start < 0 || row.start + HOP > row.length)
        for (int t = lane(); t < HOP; t += GROUP)
            out[t] = finished(out[t], row, t, stft, least_weight);
}
