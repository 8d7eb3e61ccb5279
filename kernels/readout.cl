/* Copies finished rows out of the ring, into the buffers that host/opencl/transfer.c downloads. */

/* `audio` has room for all rows' samples, and then their sums. A negative signal or plane is not
 * wanted. The spectrum loses its rotation and its scale. */
KERNEL read_out(STORE, global float *restrict audio, global float2 *restrict spectrum,
                global const float2 *restrict twiddles, int signal, int plane) {
    const int slot = wrap(first + TASK, capacity);
    const row_t row = rows[slot];
    if (signal >= 0)
        EACH (n, HOP)
            audio[TASK * HOP + n] = SIGNAL(signal)[slot * HOP + n];
    EACH (i, 4)
        audio[count * HOP + 4 * TASK + i] = SUMS(slot)[i];
    if (plane >= 0 && !is_gap(row))
        EACH (n, BINS)
            spectrum[TASK * BINS + n] =
                product(get_bin(PLANE(slot, plane), n), conjugate(rotation_of(twiddles, row, n))) *
                (1 / row.scale);
}
