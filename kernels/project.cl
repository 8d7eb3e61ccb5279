/* The transforms with the kernels' own FFT. A group takes one frame all the way, in local memory:
 * it cuts the frame, transforms it, constrains it and transforms it back. overlap_add (frames.cl)
 * then sums the frames. batched.cl does the same work around clFFT. */
#if OWN_FFT

/* RP_SYNTHESIZE. */
KERNEL invert_frames(global planes_t *planes, rp_cl_range range, global float *even_frames,
                     global float *odd_frames, global const stft_t *restrict stft, int plane) {
    local work_buffer_t buffers[2];
    work_t work = work_in(buffers);
    load_plane(strips_of(planes, slot_of(range, group_number()), plane), work.data);
    work = inverse_fft(work, stft);
    store_frame(work.data, frame_in(even_frames, odd_frames, group_number()));
}

#if WITH_ANALYSIS
/* Any analysis but RP_MEASURE. It inverts the frame even for the few steps that have no target, so
 * that no barrier lies in a branch. */
KERNEL project_frames(global const row_t *restrict rows, global magnitudes_t *UNSHARED magnitudes,
                      global levels_t *UNSHARED levels, global planes_t *UNSHARED planes,
                      global notes_t *UNSHARED notes, rp_cl_range range,
                      global const stft_t *restrict stft, global const mel_t *restrict mel,
                      rp_cl_analysis step, global const float *restrict signals,
                      global float *even_frames, global float *odd_frames) {
    local work_buffer_t buffers[2];
    const int slot = slot_of(range, group_number());
    const frame_t frame = frame_at(rows, magnitudes, levels, planes, notes, slot, step.plane);
    work_t work = work_in(buffers);
    cut_frame(signals, range, slot, frame.row, step, stft, work.data);
    work = forward_fft(work, stft);
    constrain(work.data, work.spare, &frame, step, stft, mel);
    work = inverse_fft(work, stft);
    store_frame(work.data, frame_in(even_frames, odd_frames, group_number()));
}
#endif

#if WITH_MEASURE
KERNEL measure_frames(global const row_t *rows, global magnitudes_t *magnitudes,
                      global levels_t *levels, global planes_t *planes, global notes_t *notes,
                      rp_cl_range range, global const stft_t *stft, global const mel_t *mel,
                      rp_cl_analysis step, global const float *signals) {
    local work_buffer_t buffers[2];
    const int slot = slot_of(range, group_number());
    const frame_t frame = frame_at(rows, magnitudes, levels, planes, notes, slot, step.plane);
    cut_frame(signals, range, slot, frame.row, step, stft, buffers[0].of);
    const work_t work = forward_fft(work_in(buffers), stft);
    measure(work.data, work.spare, &frame, mel);
}
#endif

#endif
