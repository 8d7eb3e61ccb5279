/* RP_SOLVE_ENDS, as in cpu/ends.c: iterations of RAAR on the first or last frames of an item,
 * while the other frames stay fixed.
 *
 * Each launch is one iteration on a list of ends (host/opencl/ends.c), with a group for each frame
 * of each end. Ends are few and far apart, so they always use the kernels' own FFT. */
#if END_FRAMES

/* The hops that an end's frames cover. */
#define END_HOPS (END_ROWS + OVERLAP - 1)

/* One end's scratch. Frames are counted from the first that it holds. */
typedef struct {
#if !LOCAL_WORK
    work_buffer_t buffers[END_ROWS][2];
#endif
    complex_t memory[END_FRAMES][PITCH]; /* RAAR's M, from the first frame that is solved */
    /* Windowed, for the overlap-add. An iteration reads one copy, and writes the other. */
    float frames[2][END_ROWS][RP_CL_ROOM(WIN_LENGTH)];
    float gains[RP_CL_ROOM(END_HOPS * HOP)]; /* what `finished` multiplies each sample by */
} end_scratch_t;

ASSERT_FLOATS(end_scratch_t, END_SIZE);

/* Which frames of its item an end has. */
typedef struct {
    int lowest, held; /* those that it reads: `held` frames from `lowest` on */
    int first, end;   /* those that it solves: from `first` to before `end` */
} end_t;

/* `last` is the last row that the end reads. */
INLINE end_t end_at(row_t last, bool is_front) {
    const int held = min(last.frames, END_ROWS);
    const end_t end = {.lowest = last.frame + 1 - held,
                       .held = held,
                       .first = is_front ? 0 : max(last.frames - END_FRAMES, 0),
                       .end = is_front ? min(END_FRAMES, last.frames) : last.frames};
    return end;
}

/* Sets the gains. The end's END_ROWS groups share its hops, and this one starts with `first_hop`.
 * `lowest` is the first row that the end holds. */
INLINE void set_gains(global end_scratch_t *scratch, row_t lowest, int first_hop,
                      global const stft_t *stft) {
    for (int hop = first_hop; hop < END_HOPS; hop += END_ROWS) {
        row_t row = lowest;
        row.frame += hop;
        row.start += hop * HOP;
        for (int t = lane(); t < HOP; t += GROUP)
            scratch->gains[hop * HOP + t] = finished(1, row, t, stft, as_float(FLOOR_BITS));
    }
}

/* The end's signal, t samples after the start of its first frame. */
INLINE float end_sample(global const end_scratch_t *scratch, int copy, end_t end, int t) {
    if (t < 0 || t >= END_HOPS * HOP)
        return 0;
    float sum = 0;
    for (int back = 0; back < OVERLAP; back++) {
        const int frame = t / HOP - back;
        const int n = t % HOP + back * HOP;
        if (frame >= 0 && frame < end.held && n < WIN_LENGTH)
            sum += scratch->frames[copy][frame][n];
    }
    return sum * scratch->gains[t];
}

/* As cut_frame, from the end's signal. */
INLINE void cut_end_frame(global const end_scratch_t *scratch, int copy, end_t end, row_t row,
                          global const stft_t *stft, WORK_SPACE float *samples) {
    for (int n = lane(); n < N_FFT; n += GROUP) {
        const int t = (row.frame - end.lowest) * HOP + reflect(row, n);
        samples[wrap(delay_of(row) + n, N_FFT)] =
            n < WIN_LENGTH ? stft->analysis[n] * end_sample(scratch, copy, end, t) : 0;
    }
}

/* RP_REFLECT on one frame's bins; or in the last iteration, RP_PROJECT into the plane. */
INLINE void constrain_end(WORK_SPACE float *bins, global const magnitudes_t *magnitudes,
                          global float *plane, global complex_t *memory, rp_cl_end_iteration step) {
    for (int n = lane(); n < BINS; n += GROUP) {
        complex_t x = scaled(step.gain, get_point(bins, n));
        if (step.number > 0 && !step.is_last)
            x = plus(x, memory[n]);
        const complex_t projected = with_magnitude(x, magnitudes->of[magnitude_index(n)]);
        if (step.is_last)
            put_bin(plane, n, projected);
        memory[n] = plus(scaled(step.beta, x), scaled(1 - 2 * step.beta, projected));
        put_point(bins, n, minus(scaled(2, projected), x));
    }
}

/* `listed` has an entry for each end: twice the slot of the last row that it reads, plus 1 if it is
 * an item's front. Iteration -1 has END_ROWS groups for each end, and fills the scratch from the
 * plane. The others have END_FRAMES. */
KERNEL solve_ends(global const row_t *restrict rows, global const magnitudes_t *restrict magnitudes,
                  global planes_t *planes, int capacity, global end_scratch_t *all_scratch,
                  global const int *restrict listed, global const stft_t *restrict stft,
                  rp_cl_end_iteration step) {
    const bool prepares = step.number < 0;
    const int groups_each = prepares ? END_ROWS : END_FRAMES;
    const int place = group_number() % groups_each;
    const int entry = listed[group_number() / groups_each];
    global end_scratch_t *scratch = all_scratch + group_number() / groups_each;
    const row_t last = rows[entry / 2];
    const end_t end = end_at(last, entry % 2);
    const int frame = (prepares ? end.lowest : end.first) + place;
    /* A short item leaves some groups without a frame. */
    const bool has_frame = prepares ? place < end.held : frame < end.end;
    const int slot = wrap(entry / 2 + min(frame - last.frame, 0), capacity);
    const row_t row = rows[slot];
    global float *plane = strips_of(planes, slot, step.plane);
    const int read_copy = step.number & 1;
#if LOCAL_WORK
    local work_buffer_t buffers[2];
#else
    global work_buffer_t *buffers = scratch->buffers[place];
#endif
    work_t work = work_in(buffers);

    /* A group with nothing to cut transforms zeros, so that no barrier lies in a branch. */
    if (has_frame && !prepares)
        cut_end_frame(scratch, read_copy, end, row, stft, work.data);
    else
        for (int t = lane(); t < N_FFT; t += GROUP)
            work.data[t] = 0;
    work = forward_fft(work, stft);
    if (prepares) {
        set_gains(scratch, rows[wrap(entry / 2 + 1 - end.held, capacity)], place, stft);
        load_plane(plane, work.data);
    } else if (has_frame) {
        constrain_end(work.data, magnitudes + slot, plane, scratch->memory[place], step);
    }
    sync_group();
    if (has_frame && step.is_last)
        mirror_margins(plane, lane(), GROUP);
    work = inverse_fft(work, stft);
    for (int n = lane(); n < (has_frame ? WIN_LENGTH : 0); n += GROUP) {
        const float sample = stft->synthesis[n] * work.data[wrap(delay_of(row) + n, N_FFT)];
        scratch->frames[1 - read_copy][frame - end.lowest][n] = sample;
        if (prepares) /* the frames that stay fixed are needed in both copies */
            scratch->frames[read_copy][frame - end.lowest][n] = sample;
    }
}

#endif
