/* Copies finished rows out of the ring, into the buffers that host/opencl/transfer.c downloads. A
 * group takes one row. */

#define SUMS_SIZE 4 /* the floats of an rp_sums */

/* `audio` has room for all rows' samples, and then their sums. A negative signal or plane is not
 * wanted. The spectrum loses its rotation and its scale. */
KERNEL read_out(global const row_t *restrict rows, global planes_t *restrict planes,
                global const float *restrict signals, global const notes_t *restrict notes,
                rp_cl_range range, global float *restrict audio,
                global complex_t *restrict spectrum, global const stft_t *restrict stft, int signal,
                int plane) {
    const int index = group_number();
    const int slot = slot_of(range, index);
    const row_t row = rows[slot];
    if (signal >= 0)
        for (int t = lane(); t < HOP; t += GROUP)
            audio[index * HOP + t] = signals[signal_start(range, signal) + slot * HOP + t];
    for (int i = lane(); i < SUMS_SIZE; i += GROUP)
        audio[range.count * HOP + index * SUMS_SIZE + i] = notes[slot].sums[i];
    if (plane >= 0 && !is_gap(row))
        for (int n = lane(); n < BINS; n += GROUP) {
            const complex_t rotated = get_bin(strips_of(planes, slot, plane), n);
            spectrum[index * BINS + n] =
                scaled(1 / row.scale, product(rotated, conjugate(rotation_of(stft, row, n))));
        }
}
