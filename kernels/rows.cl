/* Moving rows into and out of the store. */

KERNEL load_records(STORE, global const float *records) {
    const int n = get_global_id(0);
    const int slot = wrap(first + get_global_id(1), capacity);
    global const float *record = records + get_global_id(1) * RECORD_SIZE;
    if (n == 0)
        rows[slot] = *(global const row_t *)record;
    if (n < BANDS)
        LEVELS(slot)[n] = record[RECORD_LEVEL + n];
    if (n < MEL_BANDS)
        MEL(slot)[n] = record[RECORD_MEL + n];
    if (n < BINS) {
        MAGNITUDE(slot, n) = record[RECORD_MAGNITUDE + n];
        put_mirrored(PLANE(slot, 0), n,
                     (float2)(record[RECORD_REAL + n], record[RECORD_IMAGINARY + n]));
    }
}

/* Each band's largest magnitude, which lets a sweep skip it after one load. */
KERNEL find_peaks(STORE) {
    const int band = get_global_id(0);
    const int slot = wrap(first + get_global_id(1), capacity);
    if (band >= BANDS)
        return;
    float peak = 0;
    for (int n = band * BAND; n < (band + 1) * BAND; n++)
        peak = max(peak, MAGNITUDE(slot, n));
    PEAKS(slot)[band] = peak;
}

/* `out` has room for all rows' samples, then their sums, then their bins. A negative signal or
 * plane is not wanted. */
KERNEL read_out(STORE, global float *out, int signal, int plane) {
    const int n = get_global_id(0);
    const int i = get_global_id(1);
    const int slot = wrap(first + i, capacity);
    if (signal >= 0 && n < HOP)
        out[i * HOP + n] = SIGNAL(signal)[slot * HOP + n];
    if (n < 4)
        out[count * HOP + 4 * i + n] = SUMS(slot)[n];
    if (plane >= 0 && n < BINS)
        vstore2(get_bin(PLANE(slot, plane), n), i * BINS + n, out + count * (HOP + 4));
}
